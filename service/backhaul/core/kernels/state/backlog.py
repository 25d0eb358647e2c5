"""How a slot's action moves the backlog, and what it adds to a tally."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced, where
from backhaul.core.kernels.records import Action, Pair, SlotRates, Tally
from backhaul.core.kernels.state.buffer import Buffer, backlog_of
from backhaul.core.kernels.state.records import Backlog

MAX_MU_OFFSET = 0.5


@inner
def cell1_fraction(held_bits: Pair, action: Action) -> float:
    """Of what is stored or drained. A beam carries the backlogs in proportion, or evenly if empty."""
    total_bits = held_bits[0] + held_bits[1]
    of_beam = where(total_bits > 0.0, held_bits[0] / total_bits, 0.5)
    return where(action.mode == 3.0, of_beam, where(action.mode == 1.0, 1.0, 0.0))


@inner
def rates_by_cell(action: Action, fraction1: float, scale: float) -> SlotRates:
    fraction2 = 1.0 - fraction1
    return SlotRates(
        direct=(action.direct1 * scale, action.direct2 * scale),
        stored=(action.stored * fraction1 * scale, action.stored * fraction2 * scale),
        drained=(action.drained * fraction1 * scale, action.drained * fraction2 * scale),
    )


@inner
def after_sending(buffer: Buffer, held: Backlog, action: Action) -> Backlog:
    """If all of an action arrives."""
    backlog = backlog_of(buffer, held)
    left = where(action.drained > 0.0, max(0.0, backlog - action.drained) / backlog, 1.0)
    stored_bits = action.stored * buffer.slot_symbols
    bits1 = held.bits[0] * left + where(action.mode == 1.0, stored_bits, 0.0)
    bits2 = held.bits[1] * left + where(action.mode == 2.0, stored_bits, 0.0)
    return replaced(held, bits=(bits1, bits2), mu_offset=drifted(buffer, held.mu_offset, bits1 + bits2))


@inner
def drifted(buffer: Buffer, mu_offset: float, backlog_bits: float) -> float:
    """An adaptive policy steers the backlog towards half full."""
    if buffer.drift_step > 0.0:
        excess = min(backlog_bits / buffer.slot_symbols, buffer.limit) - 0.5 * buffer.limit
        mu_offset = min(MAX_MU_OFFSET, max(-MAX_MU_OFFSET, mu_offset + buffer.drift_step * excess))
    return mu_offset


@inner
def tally_of(action: Action, after: Backlog) -> Tally:
    together, direct = action.mode == 3.0, action.direct1 + action.direct2
    return Tally(
        mode1_slots=where(action.mode == 1.0, 1.0, 0.0),
        mode2_slots=where(action.mode == 2.0, 1.0, 0.0),
        mode3_slots=where(together, 1.0, 0.0),
        exchanged=where(together, 0.0, direct),
        stored=action.stored,
        private=where(together, direct, 0.0),
        drained=action.drained,
        sent1=action.direct1 + where(action.mode == 1.0, action.stored, 0.0),
        backlog_bits=after.bits[0] + after.bits[1],
    )
