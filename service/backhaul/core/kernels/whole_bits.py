"""A grant carries whole bits, so on a carrier all that bounds or splits a codeword is rounded to them."""

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import floor, replaced
from backhaul.core.kernels.records import Pair
from backhaul.core.kernels.state.records import State

_DUST_BITS = 1e-3  # What a sum of whole bits may lack once it has been a rate.


@inner
def whole_rate(rate: float, slot_symbols: float) -> float:
    """Rounded down."""
    return floor(rate * slot_symbols) / slot_symbols


@inner
def whole_fraction(fraction: float, bits: float) -> float:
    """The nearest that splits so many bits into whole ones."""
    return floor(fraction * bits + 0.5) / floor(bits + 0.5) if bits else fraction


@inner
def whole_state(state: State) -> State:
    held = replaced(state.backlog, bits=_whole(state.backlog.bits), owed_bits=_whole(state.backlog.owed_bits))
    acks = replaced(state.acks, unconfirmed_bits=_whole(state.acks.unconfirmed_bits))
    return replaced(state, backlog=held, acks=acks)


@inner
def _whole(bits: Pair) -> Pair:
    return floor(bits[0] + _DUST_BITS), floor(bits[1] + _DUST_BITS)
