"""Which codewords are decoded on subbands, by a receiver that combines its antennas for the best SINR."""

from collections.abc import Collection, Iterable
from math import isclose, log2, sqrt
from typing import Any, NamedTuple

from tests.support.closed_loop.air import Body, grid_of
from tests.support.closed_loop.data_sheet import DataSheet

_ROUNDING = 1e-7

Vector = tuple[complex, complex]
"""Two channels span a plane, however many antennas there are."""


class Codeword(NamedTuple):
    name: str
    mcs: int
    subbands: Collection[int]
    densities: tuple[float, float]
    """Of each cell's power."""


def blocks_in(ranges: Iterable[tuple[int, int]]) -> set[int]:
    return {block for first, count in ranges for block in range(first, first + count)}


def blocks_of(grant: Any) -> set[int]:
    return blocks_in(grant.block_ranges or [(grant.first_block, grant.blocks)])


class BandReceivers:
    checks_hardware = True
    """Whether it is a fault to be sent what the radios cannot do."""

    def __init__(self, sheet: DataSheet, body: Body, power_ratio: float) -> None:
        self._sheet, self._power_ratio, self._grid = sheet, power_ratio, grid_of(body)
        self._subbands = self._grid.subbands
        self._mbps_per_subband = self._grid.subband_mhz * (1 - body["band"].get("overhead", 0))
        self._hardware = {"superposition": True, "beam": True} | body.get("hardware", {})
        self._is_contiguous = body.get("carrier", {}).get("contiguous", True)

    def lost(self, decision: Any, snr: Any, alignment: Any, spoiled: bool, correlation: Any = 1.0) -> list[str]:
        codewords = self._granted(decision) if self._grid.blocks_per_subband else self._codewords(decision)
        if self.checks_hardware:
            self._check_hardware(codewords)
        return self.lost_of(codewords, snr, alignment, spoiled, correlation)

    def lost_of(
        self, codewords: list[Codeword], snr: Any, alignment: Any, spoiled: bool, correlation: Any
    ) -> list[str]:
        alignments, correlations = (
            each if isinstance(each, list) else [each] * len(snr) for each in (alignment, correlation)
        )
        to_macro: list[tuple[Vector, Vector]] = [
            ((sqrt(x), 0), (sqrt(y) * rho * complex(cosine, sqrt(1 - cosine**2)), sqrt(y * (1 - rho**2))))
            for (_, x, y), cosine, rho in zip(snr, alignments, correlations, strict=True)
        ]
        lost = [name for name in self._undecoded(codewords, to_macro, spoiled) if name != "exchange"]
        if any(codeword.name == "exchange" for codeword in codewords):
            across: list[tuple[Vector, Vector]] = [((sqrt(s), 0), (sqrt(s * self._power_ratio), 0)) for s, _, _ in snr]
            lost += [name for name in self._undecoded(codewords, across, False) if name == "exchange"]
        return lost

    def _check_hardware(self, codewords: list[Codeword]) -> None:
        most = 2 if self._hardware["superposition"] else 1
        assert all(sum(codeword.densities[cell] > 0 for codeword in codewords) <= most for cell in (0, 1))
        assert self._hardware["beam"] or not any(all(codeword.densities) for codeword in codewords)

    def _granted(self, decision: Any) -> list[Codeword]:
        """The grants alone say what is sent. Their bits must be those of the rates, which the ledger goes by."""
        grid, rates, codewords = self._grid, decision.rates_mbps, []
        assert grid.blocks_per_subband
        mbps = {"beam": rates.drained, "exchange": rates.stored, "v1": (rates.direct[0], 0), "v2": (0, rates.direct[1])}
        assert sorted(grant.codeword for grant in decision.grants) == [name for name in sorted(mbps) if any(mbps[name])]
        for grant in decision.grants:
            bits = {data.cell: data.bits for data in grant.data}
            assert 0 < min(bits.values()) <= sum(bits.values()) <= grant.block_bits
            for cell, rate in enumerate(mbps[grant.codeword], 1):
                assert isclose(bits.get(cell, 0), rate * grid.slot_ms * 1e3, abs_tol=1e-6)
            subbands = self._subbands_of(grant)
            shares, density = (
                dict(zip(grant.senders, grant.power_share, strict=True)),
                grid.bandwidth_mhz / grid.subband_mhz,
            )
            densities = shares.get(1, 0) * density / len(subbands), shares.get(2, 0) * density / len(subbands)
            codewords.append(Codeword(grant.codeword, grant.mcs, subbands, densities))
        for cell in (0, 1):
            used_mhz = sum(each.densities[cell] * len(each.subbands) for each in codewords) * grid.subband_mhz
            assert used_mhz <= grid.bandwidth_mhz * (1 + _ROUNDING)
        return codewords

    def _subbands_of(self, grant: Any) -> set[int]:
        assert (grant.block_ranges is None) == self._is_contiguous
        size, blocks = self._grid.blocks_per_subband, blocks_of(grant)
        assert size
        subbands = {block // size for block in blocks}
        assert (min(blocks), len(blocks), len(subbands) * size) == (grant.first_block, grant.blocks, grant.blocks)
        assert subbands <= set(range(self._subbands))
        return subbands

    def _codewords(self, decision: Any) -> list[Codeword]:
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
                codewords.append(Codeword(name, mcs, range(first, first + count), (density1, density2)))
        return codewords

    def _undecoded(self, codewords: list[Codeword], channels: list[tuple[Vector, Vector]], spoiled: bool) -> list[str]:
        undecoded = list(codewords)
        on_air = undecoded if self._hardware["superposition"] else codewords
        for codeword in codewords:
            rate, order = self._sheet.rates[codeword.mcs], self._sheet.orders[codeword.mcs]
            gap = self._sheet.needs[codeword.mcs] / (2**rate - 1)
            sinrs = (
                self._sinr(codeword, codewords, on_air, subband, channels[subband]) for subband in codeword.subbands
            )
            bits = sum(min(order, log2(1 + sinr / gap)) for sinr in sinrs) / len(codeword.subbands)
            if bits >= rate and not (spoiled and codeword.name == "beam"):
                undecoded.remove(codeword)
        return [codeword.name for codeword in undecoded]

    def _sinr(
        self,
        wanted: Codeword,
        sent: list[Codeword],
        on_air: list[Codeword],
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


def _arriving(codeword: Codeword, channel: tuple[Vector, Vector]) -> Vector:
    (amplitude1, amplitude2), (h1, h2) = map(sqrt, codeword.densities), channel
    return amplitude1 * h1[0] + amplitude2 * h2[0], amplitude1 * h1[1] + amplitude2 * h2[1]
