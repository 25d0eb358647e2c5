"""Which of a decision's codewords the macro and the other cell decode."""

from math import log2, sqrt
from typing import Any, Protocol

from tests.support.closed_loop.air import Body
from tests.support.closed_loop.band_receivers import BandReceivers
from tests.support.closed_loop.data_sheet import DataSheet

_ROUNDING = 1e-7

Snr = tuple[float, float, float]


class Receivers(Protocol):
    def lost(self, decision: Any, snr: Any, alignment: Any, spoiled: bool, correlation: Any = 1.0) -> list[str]:
        """A beam is `spoiled` if one cell lacks some of its bits. With a band, the rest is for each subband."""


def receivers_of(body: Body, worse_db: float = 0.0) -> Receivers:
    """`worse_db` is how much more SINR the modem truly needs."""
    radio = body.get("radio", {})
    power1_dbm, power2_dbm = radio.get("tx_power_dbm", (0, 0))
    power_ratio, bandwidth_mhz = 10 ** ((power2_dbm - power1_dbm) / 10), radio.get("bandwidth_mhz", 20)
    if body.get("modem") is None:
        return _Ideal(power_ratio, bandwidth_mhz)
    sheet = DataSheet.of(body["modem"], worse_db)
    if "band" in body:
        return BandReceivers(sheet, body, power_ratio)
    return _Modem(sheet, power_ratio, bandwidth_mhz)


def _at_the_macro(decision: Any, snr: Snr, alignment: float) -> tuple[float, float, float, float]:
    """The powers of the beam and of each private codeword, and all that the two cells put out."""
    cell1, cell2 = decision.power_split.cell1, decision.power_split.cell2
    assert max(cell1.u1 + cell1.u2 + cell1.v, cell2.u1 + cell2.u2 + cell2.v) <= 1 + _ROUNDING
    half1, half2, v1, v2 = (
        (cell1.u1 + cell1.u2) * snr[1],
        (cell2.u1 + cell2.u2) * snr[2],
        cell1.v * snr[1],
        cell2.v * snr[2],
    )
    return half1 + half2 + 2 * alignment * sqrt(half1 * half2), v1, v2, half1 + half2 + v1 + v2


class _Ideal:
    """Shannon's codes."""

    def __init__(self, power_ratio: float, bandwidth_mhz: float) -> None:
        self._power_ratio, self._bandwidth_mhz = power_ratio, bandwidth_mhz

    def lost(self, decision: Any, snr: Snr, alignment: float, spoiled: bool, correlation: float = 1.0) -> list[str]:
        rates, sender = decision.rates_mbps, decision.mode - 1
        if decision.mode == 3:
            beam, v1, v2, _ = _at_the_macro(decision, snr, alignment)
            under1, under2 = (v2, 0) if decision.decode_order == (1, 2) else (0, v1)
            sinrs = {"beam": beam / (1 + v1 + v2), "v1": v1 / (1 + under1), "v2": v2 / (1 + under2)}
            sent = {"beam": sum(rates.drained), "v1": rates.direct[0], "v2": rates.direct[1]}
        else:
            sinrs = {"exchange": snr[0] * self._power_ratio**sender, f"v{decision.mode}": snr[decision.mode]}
            sent = {"exchange": rates.direct[sender] + rates.stored[sender], f"v{decision.mode}": rates.direct[sender]}
        return [name for name, mbps in sent.items() if mbps / self._bandwidth_mhz > log2(1 + sinrs[name]) + _ROUNDING]


class _Modem:
    def __init__(self, sheet: DataSheet, power_ratio: float, bandwidth_mhz: float) -> None:
        self._most_mbps = [rate * bandwidth_mhz * (1 + _ROUNDING) for rate in sheet.rates]
        self._needs, self._evm, self._power_ratio = sheet.needs, sheet.evm, power_ratio

    def lost(self, decision: Any, snr: Snr, alignment: float, spoiled: bool, correlation: float = 1.0) -> list[str]:
        mcs, rates = decision.mcs, decision.rates_mbps
        if decision.mode == 3:
            beam, v1, v2, received = _at_the_macro(decision, snr, alignment)
            private = [("v1", mcs.v1, rates.direct[0], v1), ("v2", mcs.v2, rates.direct[1], v2)]
            in_order = private[::-1] if decision.decode_order == (2, 1) else private
            return self._undecoded([("beam", mcs.beam, sum(rates.drained), beam), *in_order], received, spoiled)

        sender = decision.mode - 1
        split, name = (decision.power_split.cell1, decision.power_split.cell2)[sender], f"v{decision.mode}"

        def undecoded_over(link: float) -> list[str]:
            private = name, (mcs.v1, mcs.v2)[sender], rates.direct[sender], split.v * link
            exchange = "exchange", mcs.exchange, rates.stored[sender], (split.u1 + split.u2) * link
            return self._undecoded([private, exchange], private[3] + exchange[3], False)

        at_the_macro, at_the_other_cell = map(undecoded_over, (snr[decision.mode], snr[0] * self._power_ratio**sender))
        return [name] * (name in at_the_macro) + ["exchange"] * ("exchange" in at_the_other_cell)

    def _undecoded(
        self, codewords: list[tuple[str, int | None, float, float]], received: float, spoiled: bool
    ) -> list[str]:
        """Of names, steps, rates and powers, in decoding order. What is not decoded is not cancelled."""
        lost, on_air = [], sum(codeword[3] for codeword in codewords)
        for name, mcs, mbps, power in codewords:
            if mcs is None:
                continue
            assert mbps <= self._most_mbps[mcs]
            if power < self._needs[mcs] * (1 + self._evm * received + on_air - power) or (spoiled and name == "beam"):
                lost.append(name)
            else:
                on_air -= power
        return lost
