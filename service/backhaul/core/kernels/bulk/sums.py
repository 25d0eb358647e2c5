"""What both engines write down of a slot."""

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import store
from backhaul.core.kernels.records import Action, Track
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.records import Backlog


@inner
def note(track: Track, slot: int, action: Action, after: Backlog) -> None:
    store(track.backlog1_bits, slot, after.bits[0])
    store(track.backlog2_bits, slot, after.bits[1])
    store(track.delivered, slot, action.direct1 + action.direct2 + action.drained)


@inner
def land(buffer: Buffer, backlog: float, landing: Floats) -> None:
    """Share a landing between the knots on either side."""
    position = backlog * buffer.knots_per_unit
    below = min(int(position), len(landing) - 2)
    landing[below] += below + 1 - position
    landing[below + 1] += position - below
