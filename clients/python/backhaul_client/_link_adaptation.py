"""The step, and with a band the subbands, for one cell that sends alone."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate
from math import exp, inf, log1p, log2
from typing import NamedTuple

from backhaul_client._report import from_db
from backhaul_client._results import Band, Carrier, Modem, ModemStep

_RUNS_TRIED = 3  # The likeliest. All of them would take longer than a slot.
_USUAL_GAP = 2.0
_CLOSED = -1e4  # The worth of a subband that may not be granted: more than all the others could make up for.


class Allocation(NamedTuple):
    rate: float
    """What it can carry, in bit/s/Hz of the whole band."""
    mcs: int | None
    first: int
    subbands: int


NO_ALLOCATION = Allocation(0.0, None, 0, 0)


class LinkAdaptation:
    def __init__(
        self, modem: Modem, band: Band | None, carrier: Carrier | None, slot_symbols: float, cell: int
    ) -> None:
        self._steps, self._evm, self._band, self._slot_symbols = modem.steps, from_db(modem.evm_db), band, slot_symbols
        self._least_sinrs = [self._least_sinr(step.alone_snr_db[cell]) for step in modem.steps]
        self._span = carrier.blocks / carrier.blocks_per_subband if carrier else band.subbands if band else 1

    def allocate(self, snrs: Sequence[float], closed: Collection[int], margin: float, waiting: float) -> Allocation:
        """The open run that carries most, at the lowest step that then takes what is `waiting`, in bit/s/Hz."""
        if waiting <= 0:
            return NO_ALLOCATION
        best = NO_ALLOCATION
        for first, count in self._likely_runs(snrs, closed):
            sinrs = [self._sinr(self._span / count * snr) / margin for snr in snrs[first : first + count]]
            if step := self._step_for(sinrs, waiting):
                found = Allocation(self.rate(step, count), step.mcs, first, count)
                best = found if min(found.rate, waiting) > best.rate else best
        return best

    def rate(self, step: ModemStep, subbands: int) -> float:
        """What a step carries on so many, in bit/s/Hz of the whole band."""
        if step.block_bits:
            return step.block_bits[subbands - 1] / self._slot_symbols
        return step.bits_per_symbol * (subbands / self._band.subbands * (1 - self._band.overhead) if self._band else 1)

    def _likely_runs(self, snrs: Sequence[float], closed: Collection[int]) -> list[tuple[int, int]]:
        """The best of each length, ranked as if rates had no steps."""
        worths = (_CLOSED if subband in closed else log1p(snr / _USUAL_GAP) for subband, snr in enumerate(snrs))
        sums, ranked = [0.0, *accumulate(worths)], []
        for count in range(1, len(snrs) + 1):
            windows = [end - start for start, end in zip(sums, sums[count:], strict=False)]
            if (most := max(windows)) < _CLOSED / 2:
                break
            snr = _USUAL_GAP * (exp(most / count) - 1) * self._span / count
            ranked.append((count * log1p(self._sinr(snr) / _USUAL_GAP), windows.index(most), count))
        # One subband alone is the last hope of a link that reaches no step on more.
        runs = [*sorted(ranked, reverse=True)[:_RUNS_TRIED], *ranked[:1]]
        return list(dict.fromkeys((first, count) for _, first, count in runs))

    def _step_for(self, sinrs: Sequence[float], rate: float) -> ModemStep | None:
        """The lowest that arrives and has this rate, or else the highest that arrives."""
        enough = bisect_left(self._steps, rate, key=lambda step: self.rate(step, len(sinrs)))
        positions = [*range(enough, len(self._steps)), *reversed(range(enough))]
        return next(self._arriving(positions, sinrs), None)

    def _arriving(self, positions: Sequence[int], sinrs: Sequence[float]) -> Iterator[ModemStep]:
        mean = sum(sinrs) / len(sinrs)
        for position in positions:
            step, least = self._steps[position], self._least_sinrs[position]
            if mean > 0 and mean >= least and (len(sinrs) == 1 or not least or _arrives(step, least, sinrs)):
                yield step

    def _sinr(self, snr: float) -> float:
        return snr / (1 + self._evm * snr)

    def _least_sinr(self, least_snr_db: float | None) -> float:
        return inf if least_snr_db is None else self._sinr(from_db(least_snr_db))


def _arrives(step: ModemStep, least_sinr: float, sinrs: Sequence[float]) -> bool:
    per_gap, order = (2**step.bits_per_symbol - 1) / least_sinr, step.modulation_order or inf
    return sum(min(order, log2(1 + sinr * per_gap)) for sinr in sinrs) >= step.bits_per_symbol * len(sinrs)
