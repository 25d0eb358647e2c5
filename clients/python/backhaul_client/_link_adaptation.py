"""The step, and with a band the subbands, for one cell that sends alone."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import exp, inf, log1p, log2
from typing import NamedTuple

from backhaul_client._report import from_db
from backhaul_client._results import Band, Modem, ModemStep

_RUNS_TRIED = 3  # The likeliest. All of them would take longer than a slot.
_USUAL_GAP = 2.0


class Grant(NamedTuple):
    rate: float
    """What it can carry, in bit/s/Hz of the whole band."""
    mcs: int | None
    first: int
    subbands: int


NO_GRANT = Grant(0.0, None, 0, 0)


class LinkAdaptation:
    def __init__(self, modem: Modem, band: Band | None, cell: int) -> None:
        self._steps, self._evm, self._band = modem.steps, from_db(modem.evm_db), band
        self._least_sinrs = [self._least_sinr(step.alone_snr_db[cell]) for step in modem.steps]

    def grant(self, snrs: Sequence[float], margin: float, waiting: float) -> Grant:
        """The run that carries most, at the lowest step that then takes what is `waiting`, in bit/s/Hz."""
        if waiting <= 0:
            return NO_GRANT
        best = NO_GRANT
        for first, count in self._likely_runs(snrs):
            density = len(snrs) / count
            sinrs = [self._sinr(density * snr) / margin for snr in snrs[first : first + count]]
            if step := self._step_for(sinrs, waiting / self.width(count)):
                grant = Grant(step.bits_per_symbol * self.width(count), step.mcs, first, count)
                best = grant if min(grant.rate, waiting) > best.rate else best
        return best

    def width(self, subbands: int) -> float:
        """The part of all symbols that carry data on so many subbands."""
        return subbands / self._band.subbands * (1 - self._band.overhead) if self._band else 1.0

    def _likely_runs(self, snrs: Sequence[float]) -> list[tuple[int, int]]:
        """The best of each length, ranked as if rates had no steps."""
        sums, ranked = [0.0, *accumulate(log1p(snr / _USUAL_GAP) for snr in snrs)], []
        for count in range(1, len(snrs) + 1):
            windows = [end - start for start, end in zip(sums, sums[count:], strict=False)]
            snr = _USUAL_GAP * (exp(max(windows) / count) - 1) * len(snrs) / count
            ranked.append((count * log1p(self._sinr(snr) / _USUAL_GAP), windows.index(max(windows)), count))
        # One subband alone is the last hope of a link that reaches no step on more.
        runs = [*sorted(ranked, reverse=True)[:_RUNS_TRIED], ranked[0]]
        return list(dict.fromkeys((first, count) for _, first, count in runs))

    def _step_for(self, sinrs: Sequence[float], rate: float) -> ModemStep | None:
        """The lowest that arrives and has this rate, or else the highest that arrives."""
        enough = bisect_left(self._steps, rate, key=lambda step: step.bits_per_symbol)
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
