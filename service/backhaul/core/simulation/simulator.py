"""A slot-by-slot simulation with real queues, in pieces that can be paused, pickled and carried on anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import ceil
from typing import Self

import numpy as np

from backhaul.core.benchmarks import BenchmarkPolicies, shannon_means
from backhaul.core.channel.sources import Channel
from backhaul.core.engines import FOR_SIMULATING, NO_SHORTCUTS, Replay
from backhaul.core.jit.lanes import added
from backhaul.core.kernels.bulk.steered_replay import NO_LOSSES, Losses, Queues
from backhaul.core.kernels.records import NO_SLOTS, Tally
from backhaul.core.kernels.slots import Slots
from backhaul.core.kernels.state.records import FRESH
from backhaul.core.policy import Policy
from backhaul.core.rates import BenchmarkMeans, Benchmarks, Rates, ci95_of, mean_delay_slots
from backhaul.core.simulation.delays import DecodingDelays, DelayHistogram
from backhaul.core.simulation.traffic import Carried, PacketQueue, Traffic

CHUNK_SLOTS = 125_008  # The draws are seeded by chunk, so changing this changes every result.
_BATCHES = 32  # That give the interval.
_PIECE_CHUNKS = 64  # At least, so that the chunk which leads into a piece costs little.
_MAX_PIECES = 32
_FORGETFUL_LIMIT = 4096  # Slots of 1 bit/s/Hz. Such a buffer has forgotten its start long before a chunk ends.
# Benchmarks that are policies would take several times as long as the rest. So they are tried on about this many slots
# in all, or on every so many if that is more.
_BENCHMARK_SLOTS, _BENCHMARK_STRIDE = 50_000, 37


@dataclass(frozen=True)
class Measured:
    rates: Rates
    ci95: float
    """Half the width of the capacity's 95% interval."""
    benchmarks: Benchmarks
    losses: Losses
    mean_backlog_bits: float
    peak_backlog_bits: float
    mean_delay_slots: float
    median_decoding_delay_slots: int
    p99_decoding_delay_slots: int
    carried: list[Carried]
    """For each cell, if there was traffic."""
    batch_means: list[float]
    """What arrived, over time."""


@dataclass(frozen=True)
class Simulation:
    """The channel is passed where it is needed, not kept, so that a paused one stays small beside a long trace."""

    policy: Policy
    slots: int
    seed: int
    chunk_slots: int
    batch_ends: tuple[int, ...]
    benchmark_policies: BenchmarkPolicies
    traffic: Traffic | None
    """None for data without end."""

    @classmethod
    def of(
        cls,
        policy: Policy,
        channel: Channel,
        slots: int,
        seed: int,
        benchmark_policies: BenchmarkPolicies | None = None,
        traffic: Traffic | None = None,
        chunk_slots: int = CHUNK_SLOTS,
        batches: int = _BATCHES,
    ) -> Self:
        # Repeating a trace tells nothing new, unless the packets differ.
        fresh_slots = slots if traffic else min(slots, channel.exact_rows or slots)
        batches = min(batches, fresh_slots)
        batch_ends = tuple(fresh_slots * (batch + 1) // batches for batch in range(batches))
        return cls(
            policy,
            slots,
            seed,
            chunk_slots,
            batch_ends,
            benchmark_policies or BenchmarkPolicies(),
            traffic,
        )

    def pieces(self) -> list["Piece"]:
        """They are consecutive. There is only one unless the simulation is long and its queues forgetful."""
        chunks, count = ceil(self.slots / self.chunk_slots), 1
        if self.policy.buffer.limit <= _FORGETFUL_LIMIT and self.traffic is None:
            while count < _MAX_PIECES and chunks >= 2 * count * _PIECE_CHUNKS:
                count *= 2
        ends = [min(self.slots, chunks * part // count * self.chunk_slots) for part in range(count + 1)]
        return [Piece(self, first, end - first) for first, end in pairwise(ends)]

    def measured(self, pieces: Sequence["Piece"]) -> Measured:
        """From all the pieces, finished and in order."""
        last, symbols = pieces[-1], self.policy.air.slot_symbols
        tally: Tally = reduce(added, (piece.tally for piece in pieces))
        benchmark_sums: BenchmarkMeans = reduce(added, (piece.benchmark_sums for piece in pieces))
        batch_means = np.sum([piece.batch_sums for piece in pieces], axis=0) / np.diff(self.batch_ends, prepend=0)
        delays = DelayHistogram()
        for piece in pieces:
            delays += piece.delays.histogram
        return Measured(
            rates=Rates.of(tally, last.state.backlog.bits[0] / symbols),
            ci95=ci95_of([float(some.mean()) for some in np.array_split(batch_means, min(_BATCHES, len(batch_means)))]),
            benchmarks=self.benchmark_policies.benchmarks(
                BenchmarkMeans(*(total / self.slots for total in benchmark_sums))
            ),
            losses=reduce(added, (piece.losses for piece in pieces)),
            mean_backlog_bits=tally.backlog_bits / self.slots,
            peak_backlog_bits=max(piece.peak_backlog_bits for piece in pieces),
            mean_delay_slots=mean_delay_slots(tally, symbols),
            median_decoding_delay_slots=delays.quantile(0.5),
            p99_decoding_delay_slots=delays.quantile(0.99),
            carried=[
                queue.carried(self.slots, bits)
                for queue, bits in zip(last.packets, last.waiting_bits[0].tolist(), strict=False)
            ],
            batch_means=batch_means.tolist(),
        )


class Piece:
    """Some of a simulation's slots, and their sums so far."""

    def __init__(self, simulation: Simulation, first_slot: int, slots: int) -> None:
        self.slots, self.slots_done = slots, 0
        self.state, self.tally, self.losses, self.peak_backlog_bits = FRESH, NO_SLOTS, NO_LOSSES, 0.0
        self.benchmark_sums = BenchmarkMeans(*[0.0] * len(BenchmarkMeans._fields))
        self.batch_sums = np.zeros(len(simulation.batch_ends))
        self.delays = DecodingDelays()
        traffic, self.waiting_bits = simulation.traffic, np.zeros((1, 2))
        self.packets = (
            [PacketQueue(traffic, cell, simulation.seed, simulation.chunk_slots) for cell in (0, 1)] if traffic else []
        )
        self._simulation, self._first_slot = simulation, first_slot

    @property
    def finished(self) -> bool:
        return self.slots_done == self.slots

    def simulate_chunk(self, channel: Channel) -> None:
        seed, start = self._simulation.seed, self._first_slot + self.slots_done
        chunk_slots = self._simulation.chunk_slots
        if start > 0 and self.slots_done == 0:
            # The chunk before brings the queues to where the last piece leaves them. It is not counted twice.
            self._replay(channel, start - chunk_slots, channel.stretch(seed, start - chunk_slots, chunk_slots))
            self.delays.histogram = DelayHistogram()
        slots = channel.stretch(seed, start, min(chunk_slots, self.slots - self.slots_done))
        tally, track, _, losses = self._replay(channel, start, slots)
        self.tally, self.losses = added(self.tally, tally), added(self.losses, losses)
        self.benchmark_sums = added(self.benchmark_sums, self._sum_benchmarks(channel, slots))
        self.peak_backlog_bits = max(self.peak_backlog_bits, float((track.backlog1_bits + track.backlog2_bits).max()))
        for batch, (first, end) in enumerate(pairwise((0, *self._simulation.batch_ends))):
            if first < start + slots.size and end > start:
                self.batch_sums[batch] += track.delivered[max(0, first - start) : end - start].sum()
        self.slots_done += slots.size

    def _replay(self, channel: Channel, start: int, slots: Slots) -> Replay:
        policy, before_bits = self._simulation.policy, self.state.backlog.bits
        if self.packets:
            arriving_bits = np.column_stack([queue.arriving_bits(start, slots.size) for queue in self.packets])
            queues = Queues(arriving_bits, np.empty_like(arriving_bits), self.waiting_bits)
            replay = policy.replay(slots, self.state, queues=queues)
            self.packets[0].follow(start, queues.leaving_bits[:, 0], before_bits[0], replay.track.backlog1_bits)
            self.packets[1].follow(start, queues.leaving_bits[:, 1], before_bits[1], replay.track.backlog2_bits)
        else:
            replay = policy.replay(slots, self.state, NO_SHORTCUTS if channel.exact_rows else FOR_SIMULATING)
        self.delays.follow(before_bits, replay.track)
        self.state = replay.end
        return replay

    def _sum_benchmarks(self, channel: Channel, slots: Slots) -> BenchmarkMeans:
        benchmark_policies = self._simulation.benchmark_policies
        stride = min(_BENCHMARK_STRIDE, self._simulation.slots // _BENCHMARK_SLOTS)
        if benchmark_policies.are_formulas or channel.exact_rows or stride <= 1:
            return BenchmarkMeans(*(mean * slots.size for mean in benchmark_policies.measure(slots)))
        # Shannon's formulas tell how much luckier than the sample the whole chunk was.
        sample = slots.taken(slice(None, None, stride))
        figures = zip(benchmark_policies.measure(sample), shannon_means(slots), shannon_means(sample), strict=True)
        return BenchmarkMeans(*(mean * slots.size * (whole / part if part else 1.0) for mean, whole, part in figures))
