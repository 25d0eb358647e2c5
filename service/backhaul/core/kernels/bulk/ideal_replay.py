"""The ideal radio's policy over many slots, in lanes, summed as it goes."""

from math import sqrt

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import (
    LANE_NUMBERS,
    LANES,
    added,
    anywhere,
    lane_of,
    load,
    replaced,
    spread,
    store,
    total,
    where,
)
from backhaul.core.jit.logarithm import log2
from backhaul.core.kernels.choice.ideal import choose_ideal
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.records import NO_SLOTS, Action, Snr, State, Tally, Track
from backhaul.core.kernels.state.backlog import after_sending, tally_of
from backhaul.core.kernels.state.buffer import TIE, Buffer, backlog_of

_FACTORS = 12  # One logarithm of a product serves so many slots, which at 250 dB still fit in a float.


@kernel
def run_queues(radio: IdealRadio, buffer: Buffer, start: State, snr: Floats, track: Track, end: Floats) -> Tally:
    """Run one queue over rows of SNRs, writing its track and its last state.

    To run several side by side, give every array one more axis, with an entry for each lane.
    """
    state = load(start)
    sums = spread(NO_SLOTS, state.backlog1_bits)
    for slot in range(len(snr)):
        channel = load(Snr(snr[slot, 0], snr[slot, 1], snr[slot, 2]))
        action = choose_ideal(radio, buffer, state, True, channel).action
        state = after_sending(buffer, state, action)
        sums = added(sums, tally_of(action, state))
        note(track, slot, action, state)
    for field, value in enumerate(state):
        store(end, field, value)
    return total(sums)


@kernel
def run_while_ample(radio: IdealRadio, buffer: Buffer, state: State, snr: Floats, track: Track) -> tuple[Tally, State]:
    """Run one endless queue, for as long as its backlog does not matter to the choice.

    With μ constant it matters only where it runs short or breaks a tie. Until then, consecutive slots can be
    chosen side by side. The tally tells how many slots were run.
    """
    sums = NO_SLOTS
    for first in range(0, len(snr) - LANES + 1, LANES):
        choice = choose_ideal(radio, buffer, state, True, _consecutive(snr, first))
        tied = (abs(choice.metric1 - choice.metric2) <= TIE) & (choice.action.stored > 0.0)
        if anywhere(tied) or total(choice.action.drained) >= backlog_of(buffer, state):
            break
        for lane in range(LANES):
            action = lane_of(choice.action, lane)
            state = after_sending(buffer, state, action)
            sums = added(sums, tally_of(action, state))
            note(track, first + lane, action, state)
    return sums, state


@kernel
def try_each_slot(
    radio: IdealRadio, buffer: Buffer, state: State, tracked: bool, snr: Floats, landing: Floats
) -> tuple[Tally, float]:
    """Decide every slot from the same state: the tally, and the sum of the best metrics.

    If `tracked`, also add to `landing` how often the backlog ends at each knot.
    """
    sums, metrics = spread((NO_SLOTS, 0.0), load(LANE_NUMBERS))
    for first in range(0, len(snr), LANES):
        choice = choose_ideal(radio, buffer, state, tracked, _consecutive(snr, first))
        action, counts = choice.action, load(LANE_NUMBERS) < len(snr) - first
        tally = tally_of(action, state)
        # With real backlogs, tied cells take turns.
        turns = where((action.mode == 1.0) & (choice.metric1 == choice.metric2), 0.5, 0.0)
        tally = replaced(
            tally,
            mode1_slots=tally.mode1_slots - turns,
            mode2_slots=tally.mode2_slots + turns,
            sent1=tally.sent1 * (1.0 - turns),
        )
        sums = added(sums, where(counts, tally, NO_SLOTS))
        metric = where(action.mode == 3.0, choice.metric3, max(choice.metric1, choice.metric2))
        metrics += where(counts, metric, 0.0)
        if tracked:
            after = backlog_of(buffer, state) + action.stored - action.drained
            for lane in range(min(LANES, len(snr) - first)):
                land(buffer, lane_of(after, lane), landing)
    return total((sums, metrics))


@kernel
def sum_benchmarks(snr: Floats) -> tuple[float, float, float, float, float]:
    """Sums over the slots of these rates: cell 1 alone, cell 2 alone, the better alone, both at once, the genie's."""
    sums = spread((0.0, 0.0, 0.0, 0.0, 0.0), load(LANE_NUMBERS))
    for group in range(0, len(snr), _FACTORS * LANES):
        alone1, alone2, better, at_once, beamed = spread((1.0, 1.0, 1.0, 1.0, 1.0), load(LANE_NUMBERS))
        for first in range(group, min(group + _FACTORS * LANES, len(snr)), LANES):
            _, x, y = where(load(LANE_NUMBERS) < len(snr) - first, _consecutive(snr, first), Snr(0.0, 0.0, 0.0))
            alone1 *= 1.0 + x
            alone2 *= 1.0 + y
            better *= 1.0 + max(x, y)
            at_once *= 1.0 + x + y
            beamed *= 1.0 + x + y + 2.0 * sqrt(x * y)
        sums = added(sums, (log2(alone1), log2(alone2), log2(better), log2(at_once), log2(beamed)))
    return total(sums)


@inner
def _consecutive(snr: Floats, first: int) -> Snr:
    return Snr(load(snr[first:, 0]), load(snr[first:, 1]), load(snr[first:, 2]))


@inner
def note(track: Track, slot: int, action: Action, after: State) -> None:
    store(track.backlog1_bits, slot, after.backlog1_bits)
    store(track.backlog2_bits, slot, after.backlog2_bits)
    store(track.delivered, slot, action.direct1 + action.direct2 + action.drained)


@inner
def land(buffer: Buffer, backlog: float, landing: Floats) -> None:
    """Share a landing between the knots on either side."""
    position = backlog * buffer.knots_per_unit
    below = min(int(position), len(landing) - 2)
    landing[below] += below + 1 - position
    landing[below + 1] += position - below
