"""How a slot's outcome moves the state, and what it adds to a tally."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import replaced, where
from backhaul.core.kernels.records import Action, State, Tally
from backhaul.core.kernels.state.buffer import Buffer, backlog_of

MAX_MU_OFFSET = 0.5


@inner
def cell1_part(state: State, action: Action) -> float:
    """Cell 1's part of what is stored or drained. A beam carries the backlogs in proportion, or evenly if empty."""
    total_bits = state.backlog1_bits + state.backlog2_bits
    of_beam = where(total_bits > 0.0, state.backlog1_bits / total_bits, 0.5)
    return where(action.mode == 3.0, of_beam, where(action.mode == 1.0, 1.0, 0.0))


@inner
def after_sending(buffer: Buffer, state: State, action: Action) -> State:
    """The state if all of an action arrives."""
    backlog = backlog_of(buffer, state)
    left = where(action.drained > 0.0, max(0.0, backlog - action.drained) / backlog, 1.0)
    stored_bits = action.stored * buffer.slot_symbols
    bits1 = state.backlog1_bits * left + where(action.mode == 1.0, stored_bits, 0.0)
    bits2 = state.backlog2_bits * left + where(action.mode == 2.0, stored_bits, 0.0)
    mu_offset = drifted(buffer, state.mu_offset, bits1 + bits2)
    return replaced(state, backlog1_bits=bits1, backlog2_bits=bits2, mu_offset=mu_offset)


@inner
def drifted(buffer: Buffer, mu_offset: float, backlog_bits: float) -> float:
    """An adaptive policy steers the backlog towards half full."""
    if buffer.drift_step > 0.0:
        excess = min(backlog_bits / buffer.slot_symbols, buffer.limit) - 0.5 * buffer.limit
        mu_offset = min(MAX_MU_OFFSET, max(-MAX_MU_OFFSET, mu_offset + buffer.drift_step * excess))
    return mu_offset


@inner
def tally_of(action: Action, after: State) -> Tally:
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
        backlog_bits=after.backlog1_bits + after.backlog2_bits,
    )
