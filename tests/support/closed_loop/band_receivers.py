"""Which codewords are decoded on subbands, by a receiver that combines its antennas for the best SINR."""

from math import log2, sqrt
from typing import Any, NamedTuple

from tests.support.closed_loop.air import Body
from tests.support.closed_loop.data_sheet import DataSheet

_ROUNDING = 1e-7

Vector = tuple[complex, complex]
"""Two channels span a plane, however many antennas there are."""


class _Codeword(NamedTuple):
    name: str
    mcs: int
    subbands: range
    densities: tuple[float, float]
    """Of each cell's power."""


class BandReceivers:
    def __init__(self, sheet: DataSheet, band: Body, power_ratio: float, bandwidth_mhz: float) -> None:
        self._sheet, self._power_ratio, self._subbands = sheet, power_ratio, band.get("subbands", 13)
        self._mbps_per_subband = bandwidth_mhz * (1 - band.get("overhead", 0)) / self._subbands

    def lost(self, decision: Any, snr: Any, alignment: Any, spoiled: bool, correlation: Any = 1.0) -> list[str]:
        codewords = self._codewords(decision)
        alignments, correlations = (
            each if isinstance(each, list) else [each] * len(snr) for each in (alignment, correlation)
        )
        to_macro: list[tuple[Vector, Vector]] = [
            ((sqrt(x), 0), (sqrt(y) * rho * complex(cosine, sqrt(1 - cosine**2)), sqrt(y * (1 - rho**2))))
            for (_, x, y), cosine, rho in zip(snr, alignments, correlations, strict=True)
        ]
        lost = [name for name in self._undecoded(codewords, to_macro, spoiled) if name != "exchange"]
        if decision.mode != 3:
            across: list[tuple[Vector, Vector]] = [((sqrt(s), 0), (sqrt(s * self._power_ratio), 0)) for s, _, _ in snr]
            lost += [name for name in self._undecoded(codewords, across, False) if name == "exchange"]
        return lost

    def _codewords(self, decision: Any) -> list[_Codeword]:
        """In decoding order, and checked for what a radio can send."""
        cell1, cell2, rates = decision.power_split.cell1, decision.power_split.cell2, decision.rates_mbps
        assert max(cell1.u1 + cell1.u2 + cell1.v, cell2.u1 + cell2.u2 + cell2.v) <= 1 + _ROUNDING
        shared = cell1.u1 + cell1.u2, cell2.u1 + cell2.u2
        shares = {"beam": shared, "exchange": shared, "v1": (cell1.v, 0), "v2": (0, cell2.v)}
        mbps = {"beam": sum(rates.drained), "exchange": sum(rates.stored), "v1": rates.direct[0], "v2": rates.direct[1]}
        codewords = []
        for name in ("beam", *(f"v{cell}" for cell in decision.decode_order or (1, 2)), "exchange"):
            mcs, run = getattr(decision.mcs, name), getattr(decision.subbands, name)
            assert (mcs is None) == (run is None) == (mbps[name] == 0)
            if run:
                first, count = run
                assert 0 <= first < first + count <= self._subbands
                assert mbps[name] <= self._sheet.rates[mcs] * count * self._mbps_per_subband * (1 + _ROUNDING)
                density1, density2 = (share * self._subbands / count for share in shares[name])
                codewords.append(_Codeword(name, mcs, range(first, first + count), (density1, density2)))
        return codewords

    def _undecoded(self, codewords: list[_Codeword], channels: list[tuple[Vector, Vector]], spoiled: bool) -> list[str]:
        on_air = list(codewords)
        for codeword in codewords:
            rate, order = self._sheet.rates[codeword.mcs], self._sheet.orders[codeword.mcs]
            gap = self._sheet.needs[codeword.mcs] / (2**rate - 1)
            sinrs = (
                self._sinr(codeword, codewords, on_air, subband, channels[subband]) for subband in codeword.subbands
            )
            bits = sum(min(order, log2(1 + sinr / gap)) for sinr in sinrs) / len(codeword.subbands)
            if bits >= rate and not (spoiled and codeword.name == "beam"):
                on_air.remove(codeword)
        return [codeword.name for codeword in on_air]

    def _sinr(
        self,
        wanted: _Codeword,
        sent: list[_Codeword],
        on_air: list[_Codeword],
        subband: int,
        channel: tuple[Vector, Vector],
    ) -> float:
        """bᴴ·C⁻¹·b, by Cramer's rule."""
        power1, power2 = (abs(first) ** 2 + abs(second) ** 2 for first, second in channel)
        received = sum(
            each.densities[0] * power1 + each.densities[1] * power2 for each in sent if subband in each.subbands
        )
        top = bottom = 1 + self._sheet.evm * received
        corner = 0j
        for other in on_air:
            if other is not wanted and subband in other.subbands:
                first, second = _arriving(other, channel)
                top, bottom, corner = (
                    top + abs(first) ** 2,
                    bottom + abs(second) ** 2,
                    corner + first * second.conjugate(),
                )
        first, second = _arriving(wanted, channel)
        adjugate = bottom * abs(first) ** 2 + top * abs(second) ** 2 - 2 * (first.conjugate() * corner * second).real
        return adjugate / (top * bottom - abs(corner) ** 2)


def _arriving(codeword: _Codeword, channel: tuple[Vector, Vector]) -> Vector:
    (amplitude1, amplitude2), (h1, h2) = map(sqrt, codeword.densities), channel
    return amplitude1 * h1[0] + amplitude2 * h2[0], amplitude1 * h1[1] + amplitude2 * h2[1]
