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
from backhaul.core.channel.sources import Channel
from backhaul.core.channel.subbands import link_snrs
from backhaul.core.jit.lanes import LANES, added
from backhaul.core.kernels.bulk import ideal_replay, steered_replay
from backhaul.core.kernels.bulk.steered_replay import NO_LOSSES, Losses, Queues
from backhaul.core.kernels.records import NO_SLOTS, Outcome, State, Tally, Track
from backhaul.core.kernels.state.buffer import HEADROOM
from backhaul.core.policy import Policy, SteeredPolicy

RANDOM_SLACK = 1e-3
"""Harmless where the slots are a random sample anyway: the seams fall either way, and mostly cancel."""

_LEAD_IN_SLOTS = 192  # A guess comes from a run over so many slots before the stretch.
_SWEEPS = 2  # Each starts the lanes where the last left their neighbours. More would cost as much as one lane.
_ROUNDING_BITS = 1e-4
_CAREFUL_SLOTS = 256  # An endless queue that is nearly empty runs so far in one lane.
_LOPSIDED_WEIGHT = 0.02  # Of the other cell's.
_NO_QUEUES = Queues(*[np.empty((0, 2))] * len(Queues._fields))


class Replay(NamedTuple):
    tally: Tally
    track: Track
    end: State
    losses: Losses = NO_LOSSES


class Tried(NamedTuple):
    """Means over slots that all start from the same backlog."""

    tally: Tally
    metric: float
    landing: Floats
    """The chance of ending at each knot."""
    losses: Losses


def try_each_slot(policy: Policy, slots: Floats, backlog: float | None = None) -> Tried:
    """`backlog` is in slots of 1 bit/s/Hz. Without one it never runs short, as in Theorem 1."""
    state, tracked = State((backlog or 0.0) * HEADROOM * policy.air.slot_symbols), backlog is not None
    landing, losses = np.zeros(len(policy.mu)), NO_LOSSES
    if isinstance(policy, SteeredPolicy):
        tally, losses, metric = steered_replay.try_each_steered(
            policy.rules, policy.buffer, state, tracked, slots, landing
        )
    else:
        tally, metric = ideal_replay.try_each_slot(policy.radio, policy.buffer, state, tracked, slots, landing)
    return Tried(Tally(*(sums / len(slots) for sums in tally)), metric / len(slots), landing / len(slots), losses)


def mean_weight(policy: Policy) -> float:
    """What a bit is worth, if the cells send in their shares."""
    fairness = policy.rules.fairness
    return fairness.share1 * fairness.weight1 + (1 - fairness.share1) * fairness.weight2


def rate_of(policy: Policy, slots: Floats) -> float:
    """What an endless policy carries over some slots, where its prices keep the shares and the balance."""
    return rate_from(try_each_slot(policy, slots).metric, policy, slots)


def rate_from(metric: float, policy: Policy, slots: Floats) -> float:
    """The rate that a policy's mean metric over these slots stands for."""
    rate, fairness = max(0.0, metric / mean_weight(policy)), policy.rules.fairness
    if min(fairness.weight1, fairness.weight2) > _LOPSIDED_WEIGHT:
        return rate
    # The best prices may be too small to resolve, and others overstate. No cell sends more than its best link takes.
    best_snr = link_snrs(slots, policy.rules.band.subbands).max(axis=2)
    to_each_other = best_snr[:, :1] * (1.0, policy.radio.power_ratio) * policy.rules.cooperates
    outflows = np.log2(1 + np.maximum(best_snr[:, 1:], to_each_other)).mean(axis=0).tolist()
    shares = fairness.share1, 1 - fairness.share1
    return float(min(rate, *(outflow / share for outflow, share in zip(outflows, shares, strict=True) if share)))


def run_steered(
    policy: Policy,
    channel: Channel,
    slots: Floats,
    start: State,
    queues: Queues = _NO_QUEUES,
    finest_split: bool = True,
) -> Replay:
    """Slot by slot: margins, leads and queues remember too long for stretches, and the lanes serve the choice."""
    track = _track(np.empty((len(slots), len(Track._fields))))
    in_flight = np.zeros((channel.feedback_slots, len(Outcome._fields)))
    tally, losses, end = steered_replay.run_steered(
        policy.rules, policy.buffer, start, slots, queues, in_flight, track, finest_split
    )
    return Replay(tally, track, end, losses)


def run(
    policy: Policy, channel: Channel, snr: Floats, start: State, slack: float = 0.0, finest_split: bool = True
) -> Replay:
    """Run some of a channel's slots.

    `slack` is how much the lanes may make or lose at their seams, in bit/s/Hz. Some is quicker than none.
    For `finest_split`, see `Detail`.
    """
    if isinstance(policy, SteeredPolicy):
        return run_steered(policy, channel, snr, start, finest_split=finest_split)
    slack_bits = _ROUNDING_BITS + slack * len(snr) * policy.air.slot_symbols
    rows = np.empty((len(snr), len(Track._fields)))
    tally, state, done = NO_SLOTS, start, 0
    while done < len(snr):
        if policy.limit_bits is None:
            quick, state = ideal_replay.run_while_ample(
                policy.radio, policy.buffer, state, snr[done:], _track(rows[done:])
            )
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
    return ideal_replay.run_queues(policy.radio, policy.buffer, start, snr, _track(rows), end), State(*end.tolist())


def _in_stretches(policy: Policy, snr: Floats, start: State, rows: Floats, slack_bits: float) -> tuple[Tally, State]:
    """As many slots as divide among the lanes, or none if the lanes will not join up."""
    length = len(snr) // LANES
    if length < 2 * _LEAD_IN_SLOTS:
        return NO_SLOTS, start
    snr, rows = (array[: length * LANES].reshape(LANES, length, -1).transpose(1, 2, 0) for array in (snr, rows))
    starts = np.repeat(np.array(start)[:, None], LANES, axis=1)
    ends = np.empty_like(starts)

    def sweep(slots: slice) -> Tally:
        return ideal_replay.run_queues(
            policy.radio, policy.buffer, State(*starts), snr[slots], _track(rows[slots]), ends
        )

    sweep(slice(-_LEAD_IN_SLOTS, None))
    for _ in range(_SWEEPS):
        starts[:, 1:] = ends[:, :-1]
        tally = sweep(slice(None))
        seams = State(*np.abs(ends[:, :-1] - starts[:, 1:]).sum(axis=1))
        if seams.backlog1_bits + seams.backlog2_bits + seams.mu_offset * (policy.limit_bits or 0) <= slack_bits:
            return tally, State(*ends[:, -1].tolist())
    return NO_SLOTS, start
