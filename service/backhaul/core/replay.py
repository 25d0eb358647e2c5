"""One queue, run over many slots in lanes, with the result that it would have had slot by slot.

Each slot needs the state that the last one left, so lanes have to be found elsewhere:

- A finite buffer soon forgets where it began. So each lane takes a stretch of the run, from a guess at its
  first state. The result stands only if every lane ends where the next one began.
- An endless buffer never forgets, but mostly does not matter to the choice. So lanes take consecutive slots.

Where neither holds, a single lane does the work.
"""

from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels import replay
from backhaul.core.kernels.lanes import LANES, added
from backhaul.core.kernels.records import NO_SLOTS, State, Tally, Track
from backhaul.core.kernels.value import HEADROOM
from backhaul.core.policy import Policy

RANDOM_SLACK = 1e-3
"""Harmless where the slots are a random sample anyway: the seams fall either way, and mostly cancel."""

_LEAD_IN_SLOTS = 192  # A guess comes from a run over so many slots before the stretch.
_SWEEPS = 2  # Each starts the lanes where the last left their neighbours. More would cost as much as one lane.
_ROUNDING_BITS = 1e-4
_CAREFUL_SLOTS = 256  # An endless queue that is nearly empty runs so far in one lane.


class Replay(NamedTuple):
    tally: Tally
    track: Track
    end: State


class Tried(NamedTuple):
    """Means over slots that all start from the same backlog."""

    tally: Tally
    metric: float
    landing: Floats
    """The chance of ending at each knot."""


def try_each_slot(policy: Policy, snr: Floats, backlog: float | None = None) -> Tried:
    """`backlog` is in slots of 1 bit/s/Hz. Without one it never runs short, as in Theorem 1."""
    state, landing = State((backlog or 0.0) * HEADROOM * policy.link.slot_symbols), np.zeros(len(policy.mu))
    tally, metric = replay.try_each_slot(policy.radio, policy.buffer, state, backlog is not None, snr, landing)
    return Tried(Tally(*(sums / len(snr) for sums in tally)), metric / len(snr), landing / len(snr))


def run(policy: Policy, snr: Floats, start: State, slack: float = 0.0) -> Replay:
    """`slack` is how much the lanes may make or lose at their seams, in bit/s/Hz. Some is quicker than none."""
    slack_bits = _ROUNDING_BITS + slack * len(snr) * policy.link.slot_symbols
    rows = np.empty((len(snr), len(Track._fields)))
    tally, state, done = NO_SLOTS, start, 0
    while done < len(snr):
        if policy.limit_bits is None:
            quick, state = replay.run_while_ample(policy.radio, policy.buffer, state, snr[done:], _track(rows[done:]))
            rest = slice(done + quick.slots, done + quick.slots + _CAREFUL_SLOTS)
        else:
            quick, state = _in_stretches(policy, snr, state, rows, slack_bits)
            rest = slice(quick.slots, len(snr))
        careful, state = _in_one_lane(policy, snr[rest], state, rows[rest])
        tally, done = added(tally, added(quick, careful)), rest.stop
    return Replay(tally, _track(rows), state)


def _track(rows: Floats) -> Track:
    return Track(*rows.swapaxes(0, 1))


def _in_one_lane(policy: Policy, snr: Floats, start: State, rows: Floats) -> tuple[Tally, State]:
    if not len(snr):
        return NO_SLOTS, start
    end = np.empty(len(start))
    return replay.run_queues(policy.radio, policy.buffer, start, snr, _track(rows), end), State(*end.tolist())


def _in_stretches(policy: Policy, snr: Floats, start: State, rows: Floats, slack_bits: float) -> tuple[Tally, State]:
    """As many slots as divide among the lanes, or none if the lanes will not join up."""
    length = len(snr) // LANES
    if length < 2 * _LEAD_IN_SLOTS:
        return NO_SLOTS, start
    snr, rows = (array[: length * LANES].reshape(LANES, length, -1).transpose(1, 2, 0) for array in (snr, rows))
    starts = np.repeat(np.array(start)[:, None], LANES, axis=1)
    ends = np.empty_like(starts)

    def sweep(slots: slice) -> Tally:
        return replay.run_queues(policy.radio, policy.buffer, State(*starts), snr[slots], _track(rows[slots]), ends)

    sweep(slice(-_LEAD_IN_SLOTS, None))
    for _ in range(_SWEEPS):
        starts[:, 1:] = ends[:, :-1]
        tally = sweep(slice(None))
        seams = State(*np.abs(ends[:, :-1] - starts[:, 1:]).sum(axis=1))
        if seams.backlog1_bits + seams.backlog2_bits + seams.mu_offset * (policy.limit_bits or 0) <= slack_bits:
            return tally, State(*ends[:, -1].tolist())
    return NO_SLOTS, start
