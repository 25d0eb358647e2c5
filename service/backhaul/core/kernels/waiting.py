"""How long each exchanged codeword waits for its last stored bit to be drained, first in, first out."""

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels import inner, kernel

# A histogram of delays: exact below 2·OCTAVE slots, then OCTAVE bins for each doubling.
OCTAVE = 2048
BINS = 32 * OCTAVE
_DUST_BITS = 1e-3  # Draining in proportion leaves ever smaller remains, which are no longer a bit.


@inner
def _bin(delay_slots: int) -> int:
    doublings = 0
    while delay_slots >= 2 * OCTAVE:
        delay_slots, doublings = delay_slots // 2, doublings + 1
    return delay_slots + doublings * OCTAVE


@kernel
def count_delays(waiting: Floats, backlog_bits: float, history_bits: Floats, histogram: Floats) -> Floats:
    """Follow one cell's backlog on from `backlog_bits`, and return the codewords still waiting at the end.

    A row of `waiting` is a codeword: its slot, and the bits stored up to and including its own. Both are
    counted from the start of the history, so they are negative or zero.
    """
    queue = np.empty((len(waiting) + len(history_bits) + 1, 2))
    for row in range(len(waiting)):
        queue[row, 0], queue[row, 1] = waiting[row, 0], waiting[row, 1]
    served_bits = np.empty(len(history_bits))
    tail, stored_bits = len(waiting), 0.0
    for slot in range(len(history_bits)):
        # Always written and kept only after an exchange: a branch here would be mispredicted.
        rise = history_bits[slot] - backlog_bits
        stored_bits += max(rise, 0.0)
        queue[tail, 0], queue[tail, 1] = slot, stored_bits
        tail += rise > 0.0
        backlog_bits = history_bits[slot]
        served_bits[slot] = stored_bits - backlog_bits + _DUST_BITS

    head = slot = 0
    while head < tail:
        slot = max(slot, int(queue[head, 0]) + 1)
        while slot < len(served_bits) and served_bits[slot] < queue[head, 1]:
            slot += 1
        if slot >= len(served_bits):
            break
        histogram[_bin(slot - int(queue[head, 0]))] += 1
        head += 1

    left = np.empty((tail - head, 2))
    for row in range(len(left)):
        left[row, 0], left[row, 1] = (queue[head + row, 0] - len(history_bits), queue[head + row, 1] - stored_bits)
    return left
