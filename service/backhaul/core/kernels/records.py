"""The named records that kernels and their callers pass around. In a kernel, a float may be lanes of them."""

from typing import Generic, NamedTuple, TypeVar

from backhaul.core import Floats

T = TypeVar("T")

Pair = tuple[float, float]
"""For cell 1 and for cell 2."""

NEITHER: Pair = (0.0, 0.0)


class Snr(NamedTuple):
    """One slot's channel: linear SNRs at full power."""

    between: float
    """Cell 1 at cell 2."""
    cell1: float
    """At the macro: the paper's x."""
    cell2: float
    """At the macro: the paper's y."""


class Action(NamedTuple):
    """What the cells send in a slot. Rates are in bit/s/Hz, and shares are of a cell's full power."""

    mode: float
    alpha: float
    """Cell 1's share for the beam or, in mode 1, for its exchange."""
    beta: float
    private_share1: float
    private_share2: float
    direct1: float
    """Of cell 1's new data, what reaches the macro at once."""
    direct2: float
    stored: float
    drained: float
    first_decoded: float
    """The cell whose private codeword the macro decodes first; 0 if there is no order."""


SILENCE = Action(3.0, *[0.0] * (len(Action._fields) - 1))


class Codewords(NamedTuple, Generic[T]):
    """One of something for each of a modem's codewords."""

    exchange: T
    beam: T
    v1: T
    v2: T


NO_CODEWORDS = Codewords(0.0, 0.0, 0.0, 0.0)
NOT_SENT = -1.0  # In place of an MCS.


class Allocation(NamedTuple):
    """Where one codeword goes: as a rule, a run of subbands. With no band, the whole of it is one subband."""

    first: float
    subbands: float
    """0 if the codeword is not sent."""
    rate: float
    """What the codeword can carry, in bit/s/Hz of the whole band. That settles its step."""
    picked: float
    """0 for a run. Otherwise it has a bit for each of the subbands, the band's first lowest."""


Allocations = Codewords[Allocation]
NO_ALLOCATION = Allocation(0.0, 0.0, 0.0, 0.0)
NO_ALLOCATIONS = Codewords(NO_ALLOCATION, NO_ALLOCATION, NO_ALLOCATION, NO_ALLOCATION)


class SlotRates(NamedTuple):
    """Where each cell's data goes in a slot."""

    direct: Pair
    stored: Pair
    drained: Pair


class Outcome(NamedTuple):
    """What became of a slot."""

    sent: SlotRates
    lost: Codewords[float]
    """1 for each codeword that was."""


NO_OUTCOME = Outcome(SlotRates(NEITHER, NEITHER, NEITHER), NO_CODEWORDS)


class Choice(NamedTuple):
    """The best action, and the best that each mode would have scored."""

    action: Action
    metric1: float
    metric2: float
    metric3: float


class PowerShares(NamedTuple):
    """Of one cell's full power: for the beams of cell 1's and of cell 2's data, and for its private codeword."""

    u1: float
    u2: float
    v: float


class Decision(NamedTuple):
    """An action as a controller is told it. Rates are in the caller's unit."""

    mode: float
    region: float
    """1 to 4 for the paper's K1 to K4; 0 in modes 1 and 2."""
    mu: float
    alpha: float
    beta: float
    cell1: PowerShares
    cell2: PowerShares
    metrics: tuple[float, float, float]
    """By mode."""
    rates: SlotRates
    first_decoded: float
    mcs: Codewords[float]
    allocations: Allocations


NO_DECISION = Decision(
    mode=0.0,
    region=0.0,
    mu=0.0,
    alpha=0.0,
    beta=0.0,
    cell1=PowerShares(0.0, 0.0, 0.0),
    cell2=PowerShares(0.0, 0.0, 0.0),
    metrics=(0.0, 0.0, 0.0),
    rates=NO_OUTCOME.sent,
    first_decoded=0.0,
    mcs=NO_CODEWORDS,
    allocations=NO_ALLOCATIONS,
)


class Tally(NamedTuple):
    """Sums over slots, or their means. Rates are in bit/s/Hz."""

    mode1_slots: float
    mode2_slots: float
    mode3_slots: float
    exchanged: float
    """What reached the macro directly in modes 1 and 2."""
    stored: float
    private: float
    """What reached it directly in mode 3."""
    drained: float
    sent1: float
    """What left cell 1, directly or into the backlog."""
    backlog_bits: float
    """At the end of each slot."""

    @property
    def slots(self) -> int:
        return round(self.mode1_slots + self.mode2_slots + self.mode3_slots)

    @property
    def sent2(self) -> float:
        return self.exchanged + self.stored + self.private - self.sent1


NO_SLOTS = Tally(*[0.0] * len(Tally._fields))


class Track(NamedTuple):
    """A replay, with an entry for each slot."""

    backlog1_bits: Floats
    """At the end of the slot."""
    backlog2_bits: Floats
    delivered: Floats
