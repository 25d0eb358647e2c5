"""What a controller carries from slot to slot: the state, and the outcomes that move it."""

from collections.abc import Callable
from types import MethodType
from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import Field

from backhaul.core.kernels.records import NO_CODEWORDS, Outcome, SlotRates, Snr
from backhaul.core.kernels.state import records
from backhaul.core.kernels.state.backlog import MAX_MU_OFFSET
from backhaul.core.kernels.state.fairness import MOST_TILT, STARVED_SLOTS
from backhaul.core.kernels.state.feedback import MOST_FEEDBACK_SLOTS, patience_slots
from backhaul.core.kernels.state.outer_loop import LEAST_MARGIN_DB, MOST_CLEAN_SLOTS, MOST_MARGIN_DB
from backhaul.core.kernels.state.records import FRESH
from backhaul.core.kernels.state.trust import LONGEST_REST, MOST_DOUBT
from backhaul.schemas.base import Input, Pair, Triple

MAX_FEEDBACK = 256

Maker = TypeVar("Maker", bound=Callable[..., Any])
Bits = Annotated[float, Field(ge=0, le=1e18)]
MarginDb = Annotated[float, Field(ge=LEAST_MARGIN_DB, le=MOST_MARGIN_DB)]
RateMbps = Annotated[float, Field(ge=0, le=1e7)]
RestSlots = Annotated[float, Field(ge=0, le=LONGEST_REST * patience_slots(MOST_FEEDBACK_SLOTS))]
Codeword = Literal["exchange", "beam", "v1", "v2"]


def _maker_of(record: Maker) -> Maker:
    """The same as calling the class with keywords, in half the time."""
    return cast(Maker, MethodType(cast(Any, record).__new__, record))


_state, _backlog, _acks = _maker_of(records.State), _maker_of(records.Backlog), _maker_of(records.Acks)
_per_kind, _margin = _maker_of(records.PerKind), _maker_of(records.Margin)
_lead, _short_queue, _trust = _maker_of(records.Lead), _maker_of(records.ShortQueue), _maker_of(records.Trust)


class State(Input):
    """What one slot leaves for the next. Pass it back whole. A policy leaves out the fields that it does not use."""

    backlog_bits: Pair[Bits]
    """Each cell's data that both cells hold, and that has yet to reach the macro."""
    mu_offset: float = Field(0.0, ge=-MAX_MU_OFFSET, le=MAX_MU_OFFSET)
    """How far an adaptive policy has moved μ."""
    owed_bits: Pair[Bits] = (0.0, 0.0)
    """Drained before their exchange was known to be lost. The cell's next exchanges make up for them."""
    margins_db: Triple[MarginDb] = (0.0, 0.0, 0.0)
    """What feedback has added to the SINR that is needed by an exchange, a beam and a private codeword."""
    clean_slots: Triple[Annotated[float, Field(ge=0, le=MOST_CLEAN_SLOTS)]] = (0.0, 0.0, 0.0)
    """For the same three, the slots told of since one was last lost. Under poor reports a loss only takes some off."""
    settled_margins_db: Triple[MarginDb] = (0.0, 0.0, 0.0)
    """The part of each margin that has lasted. The rest may be due to an outage, and is soon given back."""
    margin_floors_db: Triple[MarginDb] = (0.0, 0.0, 0.0)
    """How low a success may take each margin, going by what the latest slots asked of the radio."""
    listening_slots: float = Field(0.0, ge=0, le=patience_slots(MOST_FEEDBACK_SLOTS))
    """For how many more slots feedback is expected."""
    unconfirmed_bits: Pair[Bits] = (0.0, 0.0)
    """Of each backlog, what is kept out of the beam until its exchange is acknowledged."""
    lead_bits: float = Field(0.0, ge=-1e18, le=1e18)
    """How far cell 1 is ahead of its share, or without shares of cell 2. Below 0 if it is behind."""
    tilt: float = Field(0.0, ge=-MOST_TILT, le=MOST_TILT)
    """How often a lasting lead has doubled cell 2's weight beside cell 1's."""
    starved_slots: float = Field(0.0, ge=0, le=STARVED_SLOTS)
    """Since the cell that is behind last sent anything to speak of."""
    traffic_mu_offset: float = Field(0.0, ge=-1, le=1)
    """How far μ has moved to suit the traffic."""
    passed_over_bits: Bits = 0.0
    """How far a short queue has fallen behind its share beside a long one."""
    overdue_bit_slots: float = Field(0.0, ge=-1e18, le=1e18)
    """How much longer the stored bits have waited, all told, than the delay target allows. Below 0 if less."""
    doubts: Pair[Annotated[float, Field(ge=0, le=MOST_DOUBT)]] = (0.0, 0.0)
    """For exchanges and for beams: their recent losses, beyond those that are tolerated."""
    rest_slots: Pair[RestSlots] = (0.0, 0.0)
    """For how much longer each of the two is given up."""
    last_rest_slots: Pair[RestSlots] = (0.0, 0.0)
    """For how long each last was, unless it has worked since."""
    mean_amplitudes: Triple[Annotated[float, Field(ge=0, le=1e9)]] = (0.0, 0.0, 0.0)
    """For each link, a running mean of the root of its reported SNR."""

    def for_core(self) -> records.State:
        """A slot has no time to spare, so a concern that was left out is not made anew."""
        given = self.model_fields_set
        acks = FRESH.acks
        margins = FRESH.margins
        lead = FRESH.lead
        short_queue = FRESH.short_queue
        exchange_trust = beam_trust = FRESH.beam_trust
        if "listening_slots" in given or "unconfirmed_bits" in given:
            acks = _acks(listening_slots=self.listening_slots, unconfirmed_bits=self.unconfirmed_bits)
        if not given.isdisjoint(("margins_db", "settled_margins_db", "margin_floors_db", "clean_slots")):
            now = self.margins_db
            settled = self.settled_margins_db
            floors = self.margin_floors_db
            clean = self.clean_slots
            margins = _per_kind(
                exchange=_margin(now_db=now[0], settled_db=settled[0], floor_db=floors[0], clean_slots=clean[0]),
                beam=_margin(now_db=now[1], settled_db=settled[1], floor_db=floors[1], clean_slots=clean[1]),
                v=_margin(now_db=now[2], settled_db=settled[2], floor_db=floors[2], clean_slots=clean[2]),
            )
        if "lead_bits" in given or "tilt" in given or "starved_slots" in given:
            lead = _lead(bits=self.lead_bits, tilt=self.tilt, starved_slots=self.starved_slots)
        if "traffic_mu_offset" in given or "passed_over_bits" in given:
            short_queue = _short_queue(mu_offset=self.traffic_mu_offset, passed_over_bits=self.passed_over_bits)
        if "doubts" in given or "rest_slots" in given or "last_rest_slots" in given:
            doubts, rests, last_rests = self.doubts, self.rest_slots, self.last_rest_slots
            exchange_trust = _trust(doubt=doubts[0], rest_slots=rests[0], last_rest_slots=last_rests[0])
            beam_trust = _trust(doubt=doubts[1], rest_slots=rests[1], last_rest_slots=last_rests[1])
        return _state(
            backlog=_backlog(bits=self.backlog_bits, owed_bits=self.owed_bits, mu_offset=self.mu_offset),
            acks=acks,
            margins=margins,
            lead=lead,
            short_queue=short_queue,
            overdue_bit_slots=self.overdue_bit_slots,
            exchange_trust=exchange_trust,
            beam_trust=beam_trust,
            seen=tuple.__new__(Snr, self.mean_amplitudes),
        )


class SentRates(Input):
    """A decision's rates_mbps, as they came."""

    direct: Pair[RateMbps]
    stored: Pair[RateMbps]
    drained: Pair[RateMbps]


class Feedback(Input):
    """The outcome of one earlier slot."""

    rates_mbps: SentRates
    lost: list[Codeword] = Field(max_length=4)
    """Empty if everything arrived. A forwarded codeword is the beam."""

    def for_core(self, symbol_rate_mhz: float) -> Outcome:
        direct, stored, drained = self.rates_mbps.direct, self.rates_mbps.stored, self.rates_mbps.drained
        sent = SlotRates(
            direct=(direct[0] / symbol_rate_mhz, direct[1] / symbol_rate_mhz),
            stored=(stored[0] / symbol_rate_mhz, stored[1] / symbol_rate_mhz),
            drained=(drained[0] / symbol_rate_mhz, drained[1] / symbol_rate_mhz),
        )
        return Outcome(sent, NO_CODEWORDS._replace(**dict.fromkeys(self.lost, 1.0)) if self.lost else NO_CODEWORDS)

    def never_sent(self) -> list[Codeword]:
        """Those that are said to be lost, and carried nothing."""
        rates = self.rates_mbps
        sent = {"exchange": sum(rates.stored), "beam": sum(rates.drained), "v1": rates.direct[0], "v2": rates.direct[1]}
        return [codeword for codeword in self.lost if not sent[codeword]]
