"""The engine of the paper's rule. It replays in lanes, with the result that it would have had slot by slot.

Each slot needs the state that the last one left, so lanes have to be found elsewhere:

- A finite buffer soon forgets where it began. So each lane takes a stretch of the replay, from a guess at its
  first state. The result stands only if every lane ends where the next one began.
- An endless buffer never forgets, but mostly does not matter to the choice. So lanes take consecutive slots.

Where neither holds, a single lane does the work.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.engines import Replay, Shortcuts, examples
from backhaul.core.jit.compiler import specialised
from backhaul.core.jit.lanes import LANES, added
from backhaul.core.kernels import decisions
from backhaul.core.kernels.bulk.ideal_replay import replay_queue, replay_while_ample, try_each_ideal
from backhaul.core.kernels.bulk.steered_replay import NO_LOSSES, Losses
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.records import NO_SLOTS, Decision, Snr, Tally, Track
from backhaul.core.kernels.slots import Links, Slots
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.records import FRESH, Backlog, State
from backhaul.core.kernels.state.watch import NO_WATCH, Watch
from backhaul.core.kernels.steered_terms import Waiting

_LEAD_IN_SLOTS = 192  # A guess comes from a replay of so many slots before the stretch.
_PASSES = 2  # Each starts the lanes where the last left their neighbours. More would cost as much as one lane.
_ROUNDING_BITS = 1e-4
_CAREFUL_SLOTS = 256  # An endless queue that is nearly empty goes so far in one lane.
_decide = specialised(
    decisions.decide_ideal, examples.RULES.phy.radio, NO_WATCH, examples.BUFFER, FRESH, True, examples.SNR, 1.0
)


@dataclass(frozen=True, eq=False)
class IdealEngine:
    """It knows no subbands, no reports and no end of data."""

    radio: IdealRadio
    buffer: Buffer
    watch: Watch

    def decide(
        self, state: State, tracked: bool, snr: Snr, subbands: Records, waiting: Waiting, rate_scale: float
    ) -> tuple[Decision, State]:
        return _decide(self.radio, self.watch, self.buffer, state, tracked, snr, rate_scale)

    def decide_each(self, state: State, tracked: bool, reports: Links, rate_scale: float, table: Floats) -> State:
        return decisions.decide_each_ideal(
            self.radio, self.watch, self.buffer, state, tracked, reports.snr, rate_scale, table
        )

    def try_each(self, state: State, tracked: bool, slots: Slots, landing: Floats) -> tuple[Tally, Losses, float]:
        tally, worth = try_each_ideal(self.radio, self.buffer, state.backlog, tracked, slots.truth.snr, landing)
        return tally, NO_LOSSES, worth

    def replay(self, slots: Slots, start: State, shortcuts: Shortcuts) -> Replay:
        snr, track = slots.truth.snr, Track(*np.empty((len(Track._fields), slots.size)))
        slack_bits = _ROUNDING_BITS + shortcuts.slack * len(snr) * self.buffer.slot_symbols
        tally, held, done = NO_SLOTS, start.backlog, 0
        while done < len(snr):
            if self.buffer.limit == inf:
                quick, held = replay_while_ample(
                    self.radio, self.buffer, held, snr[done:], _cut(track, slice(done, None))
                )
                rest = slice(done + quick.slots, done + quick.slots + _CAREFUL_SLOTS)
            else:
                quick, held = self._in_stretches(snr, held, track, slack_bits)
                rest = slice(quick.slots, len(snr))
            careful, held = self._in_one_lane(snr[rest], held, _cut(track, rest))
            tally, done = added(tally, added(quick, careful)), rest.stop
        return Replay(tally, track, start._replace(backlog=held))

    def _in_one_lane(self, snr: Records, start: Backlog, track: Track) -> tuple[Tally, Backlog]:
        if not len(snr):
            return NO_SLOTS, start
        mu_offset = np.empty(1)
        return replay_queue(self.radio, self.buffer, start, snr, track, mu_offset), _end_of(track, mu_offset)

    def _in_stretches(self, snr: Records, start: Backlog, track: Track, slack_bits: float) -> tuple[Tally, Backlog]:
        """As many slots as divide among the lanes, or none if the lanes will not join up."""
        length = len(snr) // LANES
        if length < 2 * _LEAD_IN_SLOTS:
            return NO_SLOTS, start
        snr, track = snr[: length * LANES], _cut(track, slice(length * LANES))
        snr_by_lane, by_lane = snr.reshape(LANES, -1).T, Track(*(each.reshape(LANES, -1).T for each in track))
        bits1, bits2, mu_offsets = (np.full(LANES, value) for value in (*start.bits, start.mu_offset))
        starts, last_mu_offsets = start._replace(bits=(bits1, bits2), mu_offset=mu_offsets), np.empty(LANES)  # type: ignore[arg-type]
        # Views of where each lane starts, of where the lane before it ends, and what a gap between them is in bits.
        seams = (
            (bits1[1:], by_lane.backlog1_bits[-1, :-1], 1.0),
            (bits2[1:], by_lane.backlog2_bits[-1, :-1], 1.0),
            (mu_offsets[1:], last_mu_offsets[:-1], self.buffer.limit * self.buffer.slot_symbols),
        )

        def replay_lanes(some: slice) -> Tally:
            return replay_queue(
                self.radio, self.buffer, starts, snr_by_lane[some], _cut(by_lane, some), last_mu_offsets
            )

        replay_lanes(slice(-_LEAD_IN_SLOTS, None))
        for _ in range(_PASSES):
            for firsts, lasts, _bits in seams:
                firsts[:] = lasts
            tally = replay_lanes(slice(None))
            if sum(np.abs(lasts - firsts).sum() * bits for firsts, lasts, bits in seams) <= slack_bits:
                return tally, _end_of(track, last_mu_offsets)
        return NO_SLOTS, start


def _cut(track: Track, some: slice) -> Track:
    return Track(*(each[some] for each in track))


def _end_of(track: Track, mu_offsets: Floats) -> Backlog:
    bits = float(track.backlog1_bits[-1]), float(track.backlog2_bits[-1])
    return Backlog(bits=bits, mu_offset=float(mu_offsets[-1]))
