"""A slot-by-slot run with real queues, in steps that can be paused, pickled and carried on anywhere."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import stdtrit

from backhaul.core.channel import Channel, TraceChannel
from backhaul.core.kernels import replay, waiting
from backhaul.core.policy import EMPTY, Policy
from backhaul.core.rates import Benchmarks, Rates, mean_delay_slots

_CHUNK_SLOTS = 2**16  # The draws are seeded by chunk, so changing this changes every result.
_BATCHES = 32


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


class Simulation:
    """The channel is passed to each step, not kept, so that a paused run stays small beside a long trace."""

    def __init__(self, policy: Policy, channel: Channel, slots: int, seed: int) -> None:
        self.slots, self.slots_done = slots, 0
        self._policy, self._seed, self._state = policy, seed, EMPTY
        self._tally = np.zeros(replay.TALLY_WIDTH)
        self._benchmark_sums = np.zeros(3)
        self._peak_bits = 0.0
        self._waiting = [np.empty((0, 2)), np.empty((0, 2))]
        self._delay_histogram = np.zeros(waiting.BINS)
        # Long batches are nearly independent even where slots are not. Repeating a trace tells nothing new.
        fresh_slots = min(slots, len(channel.snr)) if isinstance(channel, TraceChannel) else slots
        batches = min(_BATCHES, fresh_slots)
        self._batch_ends = np.arange(1, batches + 1) * fresh_slots // batches
        self._batch_sums = np.zeros(batches)

    @property
    def finished(self) -> bool:
        return self.slots_done == self.slots

    def step(self, channel: Channel) -> None:
        """Run the next chunk of slots."""
        start = self.slots_done
        snr = channel.stretch(self._seed, start, min(_CHUNK_SLOTS, self.slots - start))
        self._benchmark_sums += replay.sum_benchmarks(snr)
        ends = self._batch_ends - start
        for part in np.split(snr, ends[(ends > 0) & (ends < len(snr))]):
            before = self._state
            tally, history_bits, self._state = self._policy.run(part, before)
            self._tally += tally
            self._peak_bits = max(self._peak_bits, float((history_bits[0] + history_bits[1]).max()))
            for cell in (0, 1):
                self._waiting[cell] = waiting.count_delays(
                    self._waiting[cell], before[cell], history_bits[cell], self._delay_histogram
                )
            if self.slots_done < self._batch_ends[-1]:
                batch = np.searchsorted(self._batch_ends, self.slots_done, side="right")
                self._batch_sums[batch] += Rates.of(tally).capacity * len(part)
            self.slots_done += len(part)

    def outcome(self) -> Outcome:
        rates = Rates.of(self._tally)
        cell1_rate = float(self._tally[replay.CELL_1]) / self.slots_done
        return Outcome(
            rates=rates,
            ci95=self._ci95(),
            cell_rates=(cell1_rate, max(0.0, rates.capacity - cell1_rate)),
            benchmarks=Benchmarks(*(self._benchmark_sums / self.slots_done).tolist()),
            mean_backlog_bits=float(self._tally[replay.BACKLOG_BITS]) / self.slots_done,
            peak_backlog_bits=self._peak_bits,
            mean_delay_slots=mean_delay_slots(self._tally, self._policy.link.slot_symbols),
            median_decoding_delay_slots=self._decoding_delay_slots(0.5),
            p99_decoding_delay_slots=self._decoding_delay_slots(0.99),
        )

    def _ci95(self) -> float:
        means = self._batch_sums / np.diff(self._batch_ends, prepend=0)
        if len(means) < 2:
            return 0.0
        return float(stdtrit(len(means) - 1, 0.975) * means.std(ddof=1) / sqrt(len(means)))

    def _decoding_delay_slots(self, quantile: float) -> int:
        """Over the codewords that were completed; 0 if there were none."""
        counts = np.cumsum(self._delay_histogram)
        found = int(np.searchsorted(counts, quantile * counts[-1]))
        doublings = max(0, found // waiting.OCTAVE - 1)
        return (found - doublings * waiting.OCTAVE) << doublings
