"""All that one slot leaves for the next, by concern. The modules beside this one move a concern each."""

from typing import Generic, NamedTuple

from backhaul.core.kernels.records import NEITHER, Pair, Snr, T

UNSEEN = Snr(0.0, 0.0, 0.0)


class Backlog(NamedTuple):
    """All of the state that the paper's rule reads."""

    bits: Pair = NEITHER
    """Each cell's data that both hold, and that has yet to reach the macro."""
    owed_bits: Pair = NEITHER
    """Drained before their exchange was known to be lost. The cell's next exchanges make up for them."""
    mu_offset: float = 0.0
    """What an adaptive policy has added to μ, to keep the buffer half full."""


class Acks(NamedTuple):
    listening_slots: float = 0.0
    """For how many more slots feedback is expected. 0 where none is coming."""
    unconfirmed_bits: Pair = NEITHER
    """Of the backlog, what has been exchanged and not yet acknowledged."""


class Margin(NamedTuple):
    """The outer loop's, for one kind of codeword."""

    now_db: float = 0.0
    """What is added to the SINR that the codeword needs."""
    settled_db: float = 0.0
    """How much of that has lasted. The rest may be due to an outage, and is soon given back."""
    floor_db: float = 0.0
    """How low a success may take it, going by what the latest slots asked of this kind."""
    clean_slots: float = 0.0
    """Since one was last lost."""


class PerKind(NamedTuple, Generic[T]):
    """One of something for each kind of codeword that has a margin of its own."""

    exchange: T
    beam: T
    v: T


ZERO_PER_KIND = PerKind(0.0, 0.0, 0.0)


class Lead(NamedTuple):
    """How the cells stand against their shares."""

    bits: float = 0.0
    """How far cell 1 is ahead. Below 0 if cell 2 is."""
    tilt: float = 0.0
    """How often a lasting lead has doubled cell 2's weight beside cell 1's."""
    starved_slots: float = 0.0
    """Since the cell that is behind last sent anything to speak of."""


class ShortQueue(NamedTuple):
    """What is learnt while a cell has little to send."""

    mu_offset: float = 0.0
    """Added to μ, since the cells then send in other proportions than calibrated."""
    passed_over_bits: float = 0.0
    """How far it has fallen behind its share beside a long queue, since it was last empty."""


class Trust(NamedTuple):
    """Whether one kind of codeword, exchanges or beams, is worth sending at all."""

    doubt: float = 0.0
    """Its recent losses, beyond those that are tolerated."""
    rest_slots: float = 0.0
    """For how much longer it is given up."""
    last_rest_slots: float = 0.0
    """For how long it last was, unless it has worked since."""


class State(NamedTuple):
    backlog: Backlog = Backlog()
    acks: Acks = Acks()
    margins: PerKind[Margin] = PerKind(Margin(), Margin(), Margin())
    lead: Lead = Lead()
    short_queue: ShortQueue = ShortQueue()
    overdue_bit_slots: float = 0.0
    """How much longer the stored bits have waited, all told, than a delay target allows. Below 0 if less."""
    exchange_trust: Trust = Trust()
    beam_trust: Trust = Trust()
    seen: Snr = UNSEEN
    """The view of the reports: running means of the roots of the reported SNRs."""


FRESH = State()
