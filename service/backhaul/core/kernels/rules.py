"""A steered policy as its kernels read it: one whose margins and weights move with its state."""

from typing import NamedTuple

from backhaul.core.kernels.radio.band import Band
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.radio.modem import Modem
from backhaul.core.kernels.state.fairness import Fairness
from backhaul.core.kernels.state.outer_loop import OuterLoop
from backhaul.core.kernels.state.watch import Watch


class Phy(NamedTuple):
    """What can be sent."""

    radio: IdealRadio
    has_modem: bool
    modem: Modem
    band: Band
    band_search: int
    """With a band, the address of its search. A copy of that in each kernel would slow the first start."""
    one_at_a_time: bool


class Harq(NamedTuple):
    """What is made of feedback."""

    loop: OuterLoop
    feedback_slots: float
    patience_slots: float
    awaits_acks: bool
    """Whether exchanged bits stay out of the beam until they are known to have crossed."""
    awaits_in_doubt: bool
    """Whether they do all the same while exchanges are failing."""
    gives_up: bool
    """Whether exchanges or beams are stopped if they keep failing."""


class Steering(NamedTuple):
    """What is worth sending."""

    cooperates: bool
    """Whether the cells may exchange data."""
    helps_a_queue: bool
    """Whether they may all the same while a queue is short, when they send in other proportions than calibrated."""
    beams: bool
    """Whether the radios can form one."""
    forwards: bool
    """Whether one cell may carry the backlog alone, with the margin of a private codeword."""
    keeps_a_reserve: bool
    """Whether an endless buffer's backlog is steered to a working level."""
    fairness: Fairness
    harq: Harq
    delay_target_slots: float
    """0 for none."""
    watch: Watch


class Rules(NamedTuple):
    phy: Phy
    steering: Steering
