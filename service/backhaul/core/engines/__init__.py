"""What carries a policy out: `ideal` for the paper's rule, and `steered` for any other. `Policy` picks one."""

from typing import NamedTuple, Protocol

from backhaul.core import Floats, Records
from backhaul.core.kernels.bulk.steered_replay import NO_LOSSES, Losses
from backhaul.core.kernels.records import Decision, Snr, Tally, Track
from backhaul.core.kernels.slots import Links, Slots
from backhaul.core.kernels.state.records import State
from backhaul.core.kernels.steered_terms import Waiting


class Shortcuts(NamedTuple):
    """What a replay may do to be quick."""

    slack: float
    """How much it may make or lose where stretches of it are joined, in bit/s/Hz."""
    finest_split: bool
    """As in `Detail`."""


NO_SHORTCUTS = Shortcuts(slack=0.0, finest_split=True)
# Where the slots are a random sample anyway, the seams fall either way and mostly cancel.
FOR_PREDICTING = Shortcuts(slack=1e-3, finest_split=True)
FOR_RANKING = Shortcuts(slack=1e-2, finest_split=True)
FOR_SIMULATING = Shortcuts(slack=1e-3, finest_split=False)  # What these cost is far below the spread between seeds.


class Replay(NamedTuple):
    tally: Tally
    track: Track
    end: State
    losses: Losses = NO_LOSSES


class Engine(Protocol):
    """Unless a state is `tracked`, its backlog is taken never to run short, and it stays as it is."""

    def decide(
        self, state: State, tracked: bool, snr: Snr, subbands: Records, waiting: Waiting, rate_scale: float
    ) -> tuple[Decision, State]: ...

    def decide_each(self, state: State, tracked: bool, reports: Links, rate_scale: float, table: Floats) -> State:
        """Fill a table with the decisions of consecutive slots."""

    def try_each(self, state: State, tracked: bool, slots: Slots, landing: Floats) -> tuple[Tally, Losses, float]:
        """Decide every slot from the same state: the sums of what arrives, of what is lost, and of its worth.

        If `tracked`, also add to `landing` how often the backlog ends at each knot.
        """

    def replay(self, slots: Slots, start: State, shortcuts: Shortcuts) -> Replay:
        """Each slot from the state that the last one left."""
