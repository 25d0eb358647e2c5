"""How HARQ feedback moves the state: the backlog is put right, and the outer loop (OLLA) moves the margins."""

from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced
from backhaul.core.kernels.records import Outcome, State

LEAST_MARGIN_DB, MOST_MARGIN_DB = -6.0, 12.0

# With no losses at all, the modem may be better than was said. So a margin also falls with the square of the
# slots since its last loss: hardly at all at first, by 0.15 dB after 2,000 slots, and by 2 dB after 4,800.
_PROBE_DB = 5.6e-11
MOST_CLEAN_SLOTS = 10_000.0
_SAME_RATE = 1 - 1e-6


class PerKind(NamedTuple):
    """A number for each kind of codeword that has a margin of its own."""

    exchange: float
    beam: float
    v: float


ZERO_PER_KIND = PerKind(0.0, 0.0, 0.0)


class OuterLoop(NamedTuple):
    up_db: PerKind
    """A margin's rise on a loss."""
    down_db: PerKind
    """Its fall on a success, which balances the rises at the calibrated BLER."""
    top_rate: float
    """Of the modem's highest step. 0 holds the margins still."""


@inner
def evidence_in(outcome: Outcome) -> tuple[PerKind, PerKind]:
    """1 for each kind that the slot tested, and 1 for each that failed the test.

    A private codeword under a lost beam had no chance, and so tells nothing.
    """
    exchange = 1.0 if outcome.stored1 + outcome.stored2 > 0.0 else 0.0
    beam = 1.0 if outcome.drained1 + outcome.drained2 > 0.0 else 0.0
    v = (1.0 - beam * outcome.beam_lost) if outcome.direct1 + outcome.direct2 > 0.0 else 0.0
    v_lost = 1.0 if outcome.v1_lost * outcome.direct1 + outcome.v2_lost * outcome.direct2 > 0.0 else 0.0
    return PerKind(exchange, beam, v), PerKind(exchange * outcome.exchange_lost, beam * outcome.beam_lost, v * v_lost)


@inner
def with_margins(loop: OuterLoop, state: State, outcome: Outcome) -> State:
    if loop.top_rate == 0.0:
        return state
    tested, failed = evidence_in(outcome)
    rates = PerKind(
        outcome.stored1 + outcome.stored2, outcome.drained1 + outcome.drained2, max(outcome.direct1, outcome.direct2)
    )
    margins_db = state.exchange_margin_db, state.beam_margin_db, state.v_margin_db
    clean_slots = state.exchange_clean_slots, state.beam_clean_slots, state.v_clean_slots

    def moved(kind: int) -> tuple[float, float]:
        margin_db = margins_db[kind]
        if failed[kind]:
            return min(margin_db + loop.up_db[kind], MOST_MARGIN_DB), 0.0
        # An untested margin comes down too, or one that keeps its kind from being sent would stay for ever.
        fall_db = tested[kind] * loop.down_db[kind] + _PROBE_DB * clean_slots[kind] * clean_slots[kind]
        # Only a success below the top step earns a margin under the calibrated one. Any other would wind it up.
        earned = tested[kind] > 0.0 and rates[kind] < loop.top_rate * _SAME_RATE
        least_db = LEAST_MARGIN_DB if earned else min(margin_db, 0.0)
        return max(margin_db - fall_db, least_db), min(clean_slots[kind] + 1.0, MOST_CLEAN_SLOTS)

    exchange, beam, v = moved(0), moved(1), moved(2)
    state = replaced(state, exchange_margin_db=exchange[0], beam_margin_db=beam[0], v_margin_db=v[0])
    return replaced(state, exchange_clean_slots=exchange[1], beam_clean_slots=beam[1], v_clean_slots=v[1])


@inner
def with_losses(slot_symbols: float, state: State, outcome: Outcome) -> State:
    """A lost beam's bits return to the backlog, and a lost exchange's leave it."""
    change1 = outcome.beam_lost * outcome.drained1 - outcome.exchange_lost * outcome.stored1
    change2 = outcome.beam_lost * outcome.drained2 - outcome.exchange_lost * outcome.stored2
    return settled(state, change1 * slot_symbols, change2 * slot_symbols)


@inner
def settled(state: State, change1_bits: float, change2_bits: float) -> State:
    """Change each backlog, and set it against what is owed. A cell either has a backlog or owes."""
    bits1 = state.backlog1_bits - state.owed1_bits + change1_bits
    bits2 = state.backlog2_bits - state.owed2_bits + change2_bits
    state = replaced(state, backlog1_bits=max(0.0, bits1), owed1_bits=max(0.0, -bits1))
    return replaced(state, backlog2_bits=max(0.0, bits2), owed2_bits=max(0.0, -bits2))
