"""Waiting times in a queue that is first in, first out."""

from math import inf

import numpy as np

from backhaul.core import Floats
from backhaul.core.jit.compiler import allocating, inner, kernel
from backhaul.core.jit.lanes import LANES, count, load

# A histogram of delays: exact below 2·_OCTAVE slots, then _OCTAVE bins for each doubling.
_OCTAVE = 2048
BINS = 32 * _OCTAVE
DUST_BITS = 1e-3  # Draining in proportion leaves ever smaller remains, which are no longer a bit.
_SLOT, _BITS = 0, 1


@inner
def _bin_of(delay_slots: int) -> int:
    doublings = 0
    while delay_slots >= 2 * _OCTAVE:
        delay_slots, doublings = delay_slots // 2, doublings + 1
    return delay_slots + doublings * _OCTAVE


def delay_of(bin_number: int) -> int:
    doublings = max(0, bin_number // _OCTAVE - 1)
    return (bin_number - doublings * _OCTAVE) << doublings


@kernel
def add_delays(delays_slots: Floats, counts: Floats, histogram: Floats) -> None:
    for row in range(len(counts)):
        histogram[_bin_of(max(0, int(delays_slots[row])))] += counts[row]


@kernel
@allocating
def count_delays(waiting: Floats, backlog_bits: float, track_bits: Floats, histogram: Floats) -> Floats:
    """Follow one cell's backlog on from `backlog_bits`, and return the codewords still waiting at the end.

    A row of `waiting` is a codeword: its slot, and the bits stored up to and including its own. Both are
    counted from the start of the track, so they are negative or zero.
    """
    queue, served_bits = np.empty((len(waiting) + len(track_bits) + 1, 2)), np.empty(len(track_bits) + LANES)
    for row in range(len(waiting)):
        queue[row, _SLOT], queue[row, _BITS] = waiting[row, _SLOT], waiting[row, _BITS]
    tail, stored_bits = np.uint64(len(waiting)), 0.0
    for slot, bits in enumerate(track_bits):
        # Always written and kept only after an exchange: a branch here would be mispredicted.
        stored_bits += max(bits - backlog_bits, 0.0)
        queue[tail, _SLOT], queue[tail, _BITS] = slot, stored_bits
        tail += np.uint64(bits > backlog_bits)
        served_bits[slot], backlog_bits = stored_bits - bits + DUST_BITS, bits
    served_bits[len(track_bits) :] = inf

    head = scanned = 0
    while head < tail:
        slot = max(scanned, int(queue[head, _SLOT]) + 1)
        while served_bits[slot + LANES - 1] < queue[head, _BITS]:
            slot = scanned = slot + LANES
        slot += count(load(served_bits[slot:]) < queue[head, _BITS])
        if slot >= len(track_bits):
            break
        histogram[_bin_of(slot - int(queue[head, _SLOT]))] += 1
        head += 1

    left = queue[head:tail].copy()
    for codeword in left:
        codeword[_SLOT] -= len(track_bits)
        codeword[_BITS] -= stored_bits
    return left
