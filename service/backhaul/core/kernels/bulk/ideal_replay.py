"""The ideal radio's policy over many slots, in lanes, summed as it goes."""

from math import sqrt

from backhaul.core import Floats, Records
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
from backhaul.core.kernels.bulk.sums import land, note
from backhaul.core.kernels.choice.ideal import choose_ideal
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.records import NO_SLOTS, Snr, Tally, Track
from backhaul.core.kernels.slots import snr_at
from backhaul.core.kernels.state.backlog import after_sending, tally_of
from backhaul.core.kernels.state.buffer import TIE, Buffer, backlog_of
from backhaul.core.kernels.state.records import Backlog

_FACTORS = 12  # One logarithm of a product serves so many slots, which at 250 dB still fit in a float.


@kernel
def replay_queue(
    radio: IdealRadio, buffer: Buffer, start: Backlog, snr: Records, track: Track, last_mu_offset: Floats
) -> Tally:
    """Replay one queue, writing its track and the offset that it ends with.

    To replay several side by side, give every array one more axis, with an entry for each lane.
    """
    held = load(start)
    sums = spread(NO_SLOTS, held.mu_offset)
    for slot in range(len(snr)):
        action = choose_ideal(radio, buffer, held, True, load(snr_at(snr, slot))).action
        held = after_sending(buffer, held, action)
        sums = added(sums, tally_of(action, held))
        note(track, slot, action, held)
    store(last_mu_offset, 0, held.mu_offset)
    return total(sums)


@kernel
def replay_while_ample(
    radio: IdealRadio, buffer: Buffer, held: Backlog, snr: Records, track: Track
) -> tuple[Tally, Backlog]:
    """Replay one endless queue, for as long as its backlog does not matter to the choice.

    With μ constant it matters only where it runs short or breaks a tie. Until then, consecutive slots can be
    chosen side by side. The tally tells how many slots were replayed.
    """
    sums = NO_SLOTS
    for first in range(0, len(snr) - LANES + 1, LANES):
        choice = choose_ideal(radio, buffer, held, True, _consecutive(snr, first))
        tied = (abs(choice.metric1 - choice.metric2) <= TIE) & (choice.action.stored > 0.0)
        if anywhere(tied) or total(choice.action.drained) >= backlog_of(buffer, held):
            break
        for lane in range(LANES):
            action = lane_of(choice.action, lane)
            held = after_sending(buffer, held, action)
            sums = added(sums, tally_of(action, held))
            note(track, first + lane, action, held)
    return sums, held


@kernel
def try_each_ideal(
    radio: IdealRadio, buffer: Buffer, held: Backlog, tracked: bool, snr: Records, landing: Floats
) -> tuple[Tally, float]:
    """Decide every slot from the same backlog: the tally, and the sum of the best metrics.

    If `tracked`, also add to `landing` how often the backlog ends at each knot.
    """
    sums, metrics = spread((NO_SLOTS, 0.0), load(LANE_NUMBERS))
    for first in range(0, len(snr), LANES):
        choice = choose_ideal(radio, buffer, held, tracked, _consecutive(snr, first))
        action, counts = choice.action, load(LANE_NUMBERS) < len(snr) - first
        tally = tally_of(action, held)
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
            after = backlog_of(buffer, held) + action.stored - action.drained
            for lane in range(min(LANES, len(snr) - first)):
                land(buffer, lane_of(after, lane), landing)
    return total((sums, metrics))


@kernel
def sum_benchmarks(snr: Records) -> tuple[float, float, float, float, float]:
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
def _consecutive(snr: Records, first: int) -> Snr:
    lanes: Snr = load(snr_at(snr, slice(first, None)))
    return lanes
