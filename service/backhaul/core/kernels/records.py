"""The named records that kernels and their callers pass around. In a kernel, a float may be lanes of them."""

from typing import NamedTuple

from backhaul.core import Floats


class Snr(NamedTuple):
    """One slot's channel: linear SNRs at full power."""

    between: float
    """Cell 1 at cell 2."""
    cell1: float
    """At the macro: the paper's x."""
    cell2: float
    """At the macro: the paper's y."""


class State(NamedTuple):
    """All that one slot leaves for the next."""

    backlog1_bits: float = 0.0
    backlog2_bits: float = 0.0
    mu_offset: float = 0.0
    """What an adaptive policy has added to μ."""
    owed1_bits: float = 0.0
    """Drained before their exchange was known to be lost. The cell's next exchanges make up for them."""
    owed2_bits: float = 0.0
    exchange_margin_db: float = 0.0
    """What the outer loop has added to the SINR that this kind of codeword needs."""
    beam_margin_db: float = 0.0
    v_margin_db: float = 0.0
    exchange_clean_slots: float = 0.0
    """Since this kind of codeword was last lost."""
    beam_clean_slots: float = 0.0
    v_clean_slots: float = 0.0
    lead_bits: float = 0.0
    """How far cell 1 is ahead of its share. Below 0 if cell 2 is."""
    tilt: float = 0.0
    """How often a lasting lead has doubled cell 2's weight beside cell 1's."""
    starved_slots: float = 0.0
    """Since the cell that is behind last sent anything to speak of."""
    traffic_mu_offset: float = 0.0
    """What is added to μ while a cell's queue is short, so that the cells send in other proportions than calibrated."""
    passed_over_bits: float = 0.0
    """How far a short queue has fallen behind its share beside a long one, since it was last empty."""
    overdue_bit_slots: float = 0.0
    """How much longer the stored bits have waited, all told, than a delay target allows. Below 0 if less."""
    listening_slots: float = 0.0
    """For how many more slots feedback is expected. 0 where none is coming."""
    unconfirmed1_bits: float = 0.0
    """Of the backlog, what has been exchanged and not yet acknowledged."""
    unconfirmed2_bits: float = 0.0
    exchange_settled_db: float = 0.0
    """The part of the margin that has lasted. The rest may be due to an outage, and is soon given back."""
    beam_settled_db: float = 0.0
    v_settled_db: float = 0.0
    exchange_floor_db: float = 0.0
    """How low a success may take the margin, going by what the latest slots asked of this kind of codeword."""
    beam_floor_db: float = 0.0
    v_floor_db: float = 0.0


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


class Codewords(NamedTuple):
    """A number for each of a modem's codewords."""

    exchange: float
    beam: float
    v1: float
    v2: float


NO_CODEWORDS = Codewords(0.0, 0.0, 0.0, 0.0)
NOT_SENT = -1.0  # In place of an MCS.


class Grant(NamedTuple):
    """Where one codeword goes: an unbroken run of subbands. With no band, the whole of it is one subband."""

    first: float
    subbands: float
    """0 if the codeword is not sent."""
    rate: float
    """What the codeword can carry, in bit/s/Hz of the whole band. That settles its step."""


class Grants(NamedTuple):
    exchange: Grant
    beam: Grant
    v1: Grant
    v2: Grant


NO_GRANT = Grant(0.0, 0.0, 0.0)
NO_GRANTS = Grants(NO_GRANT, NO_GRANT, NO_GRANT, NO_GRANT)


class Outcome(NamedTuple):
    """What became of a slot: its rates as they were sent, and 1 for each codeword that was lost."""

    direct1: float
    direct2: float
    stored1: float
    stored2: float
    drained1: float
    drained2: float
    exchange_lost: float
    beam_lost: float
    v1_lost: float
    v2_lost: float


class Choice(NamedTuple):
    """The best action, and the best that each mode would have scored."""

    action: Action
    metric1: float
    metric2: float
    metric3: float


class Decision(NamedTuple):
    """An action as a controller is told it. Rates are in the caller's unit; a 1 or 2 names a cell."""

    mode: float
    region: float
    """1 to 4 for the paper's K1 to K4; 0 in modes 1 and 2."""
    mu: float
    alpha: float
    beta: float
    cell1_u1: float
    cell1_u2: float
    cell1_v: float
    cell2_u1: float
    cell2_u2: float
    cell2_v: float
    metric1: float
    metric2: float
    metric3: float
    direct1: float
    direct2: float
    stored1: float
    stored2: float
    drained1: float
    drained2: float
    first_decoded: float
    exchange_mcs: float
    beam_mcs: float
    v1_mcs: float
    v2_mcs: float
    exchange_first: float
    """This and the rest are each codeword's first subband and their number."""
    exchange_subbands: float
    beam_first: float
    beam_subbands: float
    v1_first: float
    v1_subbands: float
    v2_first: float
    v2_subbands: float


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
    """A run, with an entry for each slot."""

    backlog1_bits: Floats
    """At the end of the slot."""
    backlog2_bits: Floats
    delivered: Floats
