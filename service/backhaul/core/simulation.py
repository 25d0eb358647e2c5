"""A slot-by-slot run with real queues, in pieces that can be paused, pickled and carried on anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import ceil, sqrt

import numpy as np
from scipy.special import stdtrit

from backhaul.core import Floats, replay
from backhaul.core.channel import Channel, TraceChannel
from backhaul.core.delays import DecodingDelays, delay_quantiles
from backhaul.core.kernels.lanes import added
from backhaul.core.kernels.records import NO_SLOTS, State, Tally
from backhaul.core.kernels.replay import sum_benchmarks
from backhaul.core.policy import Policy
from backhaul.core.rates import Benchmarks, Rates, mean_delay_slots

_CHUNK_SLOTS = 125_008  # The draws are seeded by chunk, so changing this changes every result.
_BATCHES = 32
_PIECE_CHUNKS = 64  # At least, so that the chunk which leads into a piece costs little.
_MAX_PIECES = 32
_FORGETFUL_LIMIT = 4096  # Slots of 1 bit/s/Hz. Such a buffer has forgotten its start long before a chunk ends.


@dataclass(frozen=True)
class Outcome:
    rates: Rates
    ci95: float
    """Half the width of the capacity's 95% interval."""
    cell_rates: tuple[float, float]
    benchmarks: Benchmarks
    mean_backlog_bits: float
    peak_backlog_bits: float
    mean_delay_slots: float
    median_decoding_delay_slots: int
    p99_decoding_delay_slots: int


@dataclass(frozen=True)
class Simulation:
    """The channel is passed where it is needed, not kept, so that a paused run stays small beside a long trace."""

    policy: Policy
    slots: int
    seed: int
    batch_ends: tuple[int, ...]
    """Long batches are nearly independent even where slots are not, and so give the interval."""

    @classmethod
    def of(cls, policy: Policy, channel: Channel, slots: int, seed: int) -> "Simulation":
        # Repeating a trace tells nothing new.
        fresh_slots = min(slots, len(channel.snr)) if isinstance(channel, TraceChannel) else slots
        batches = min(_BATCHES, fresh_slots)
        return cls(policy, slots, seed, tuple(fresh_slots * (batch + 1) // batches for batch in range(batches)))

    def pieces(self) -> list["Piece"]:
        """Consecutive parts of the run. There is only one unless the run is long and its buffer forgetful."""
        chunks, count = ceil(self.slots / _CHUNK_SLOTS), 1
        if self.policy.buffer.limit <= _FORGETFUL_LIMIT:
            while count < _MAX_PIECES and chunks >= 2 * count * _PIECE_CHUNKS:
                count *= 2
        ends = [min(self.slots, chunks * part // count * _CHUNK_SLOTS) for part in range(count + 1)]
        return [Piece(self, first, end - first) for first, end in pairwise(ends)]

    def outcome(self, pieces: Sequence["Piece"]) -> Outcome:
        """From all the pieces, finished and in order."""
        tally: Tally = reduce(added, (piece.tally for piece in pieces))
        rates, cell1_rate = Rates.of(tally), tally.cell1 / self.slots
        batch_means = np.sum([piece.batch_sums for piece in pieces], axis=0) / np.diff(self.batch_ends, prepend=0)
        median_slots, p99_slots = delay_quantiles([piece.delays for piece in pieces], (0.5, 0.99))
        return Outcome(
            rates=rates,
            ci95=_ci95(batch_means.tolist()),
            cell_rates=(cell1_rate, max(0.0, rates.capacity - cell1_rate)),
            benchmarks=Benchmarks(*(np.sum([piece.benchmark_sums for piece in pieces], axis=0) / self.slots).tolist()),
            mean_backlog_bits=tally.backlog_bits / self.slots,
            peak_backlog_bits=max(piece.peak_backlog_bits for piece in pieces),
            mean_delay_slots=mean_delay_slots(tally, self.policy.link.slot_symbols),
            median_decoding_delay_slots=median_slots,
            p99_decoding_delay_slots=p99_slots,
        )


class Piece:
    """Some of a simulation's slots, and their sums so far."""

    def __init__(self, simulation: Simulation, first_slot: int, slots: int) -> None:
        self.slots, self.slots_done = slots, 0
        self.tally, self.peak_backlog_bits = NO_SLOTS, 0.0
        self.benchmark_sums = np.zeros(len(Benchmarks._fields))
        self.batch_sums = np.zeros(len(simulation.batch_ends))
        self.delays = DecodingDelays()
        self._simulation, self._first_slot, self._state = simulation, first_slot, State()

    @property
    def finished(self) -> bool:
        return self.slots_done == self.slots

    def step(self, channel: Channel) -> None:
        """Run the next chunk of slots."""
        start = self._first_slot + self.slots_done
        if start > 0 and self.slots_done == 0:
            # The chunk before brings the queues to where the last piece leaves them. It is not counted twice.
            self._run(channel, channel.stretch(self._simulation.seed, start - _CHUNK_SLOTS, _CHUNK_SLOTS))
            self.delays.forget_counts()
        snr = channel.stretch(self._simulation.seed, start, min(_CHUNK_SLOTS, self.slots - self.slots_done))
        tally, track, _ = self._run(channel, snr)
        self.tally = added(self.tally, tally)
        self.benchmark_sums += sum_benchmarks(snr)
        self.peak_backlog_bits = max(self.peak_backlog_bits, float((track.backlog1_bits + track.backlog2_bits).max()))
        for batch, (first, end) in enumerate(pairwise((0, *self._simulation.batch_ends))):
            if first < start + len(snr) and end > start:
                self.batch_sums[batch] += track.delivered[max(0, first - start) : end - start].sum()
        self.slots_done += len(snr)

    def _run(self, channel: Channel, snr: Floats) -> replay.Replay:
        slack = 0.0 if isinstance(channel, TraceChannel) else replay.RANDOM_SLACK
        run = replay.run(self._simulation.policy, snr, self._state, slack)
        self.delays.follow(self._state, run.track)
        self._state = run.end
        return run


def _ci95(means: list[float]) -> float:
    if len(means) < 2:
        return 0.0
    return float(stdtrit(len(means) - 1, 0.975) * np.std(means, ddof=1) / sqrt(len(means)))
