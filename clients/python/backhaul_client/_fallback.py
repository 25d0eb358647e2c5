"""What a modem can send with no word from the service: the better cell alone, at full power."""

from bisect import bisect_left
from collections.abc import Mapping
from math import inf, isfinite, log10
from typing import Any

from backhaul_client._results import CellSplit, LostShare, Mcs, Modem, Pair, PowerSplit, Rates, SafeDecision, State

_MOST_SNR = 1e15 * (1 + 1e-9)  # The service's limit of 150 dB.
_SILENT, _FULL_POWER = CellSplit(0.0, 0.0, 0.0), CellSplit(0.0, 0.0, 1.0)
_NOTHING = (0.0, 0.0)
# Its own outer loop. With no losses the margin falls with the square of the slots since the last: by one rise in
# 200 slots, and from the top in 700.
_RISE_DB, _MOST_MARGIN_DB, _PROBE_DB = 0.25, 12.0, 1e-7
_MOST_BLER = 0.5


class Fallback:
    """It learns from its own slots' outcomes. They say nothing of the policy's, so the service never hears of them."""

    def __init__(self, modem: Modem, radio: Mapping[str, Any], lost_share: LostShare | None) -> None:
        bandwidth_mhz = radio["bandwidth_mhz"]
        noise_dbm = radio["noise_density_dbm_per_hz"] + 10 * log10(bandwidth_mhz * 1e6) + radio["noise_figure_db"]
        self._snr_per_gain = [_from_db(power_dbm - noise_dbm) for power_dbm in radio["tx_power_dbm"]]
        self._bits_per_mbps = radio["slot_ms"] * 1e3
        self._evm = _from_db(modem.evm_db)
        self._mcs = [step.mcs for step in modem.steps]
        self._rates_mbps = [step.bits_per_symbol * bandwidth_mhz for step in modem.steps]
        self._least_sinrs = [[self._least_sinr(step.alone_snr_db[cell]) for step in modem.steps] for cell in (0, 1)]
        # With poor reports some losses are the price of the best rate.
        bler = min(lost_share.v1, lost_share.v2, _MOST_BLER) if lost_share else 0.0
        self._fall_db = _RISE_DB * bler / (1 - bler)
        self._margin_db, self._policy_margin_db, self._clean_slots = 0.0, 0.0, 0

    def decide(self, slot: int, state: State, reason: str, csi: Mapping[str, Any], waiting_bits: Any) -> SafeDecision:
        """The service has not checked `csi` or `waiting_bits`, so a fault in either is a ValueError."""
        # What the policy has learnt counts too. But a margin below 0 is a bet that only prompt feedback keeps safe.
        if (policy_margin_db := state.get("margins_db", (0.0, 0.0, 0.0))[2]) != self._policy_margin_db:
            self._margin_db, self._policy_margin_db = max(self._margin_db, policy_margin_db), policy_margin_db
        margin = _from_db(self._margin_db)
        snrs, waiting = self._snrs_to_macro(csi), _checked(waiting_bits)
        mbps1, mbps2 = (
            min(self._top_rate_mbps(cell, self._sinr(snrs[cell]) / margin), waiting[cell] / self._bits_per_mbps)
            for cell in (0, 1)
        )
        mbps1, mbps2 = (mbps1, 0.0) if (mbps1, snrs[0]) >= (mbps2, snrs[1]) else (0.0, mbps2)
        return SafeDecision(
            slot=slot,
            state=state,
            reason=reason,
            power_split=PowerSplit(_FULL_POWER if mbps1 else _SILENT, _FULL_POWER if mbps2 else _SILENT),
            rates_mbps=Rates(direct=(mbps1, mbps2), stored=_NOTHING, drained=_NOTHING),
            mcs=Mcs(exchange=None, beam=None, v1=self._lowest_mcs_for(mbps1), v2=self._lowest_mcs_for(mbps2)),
            margin_db=self._margin_db,
        )

    def learn(self, decision: SafeDecision, was_lost: bool) -> None:
        sent_mbps = sum(decision.rates_mbps.direct) if decision.rates_mbps else 0.0
        if was_lost:  # From the margin that it had, so that the losses still in flight do not pile up.
            self._margin_db = max(self._margin_db, min(decision.margin_db + _RISE_DB, _MOST_MARGIN_DB))
            self._clean_slots = 0
        elif not sent_mbps or sent_mbps in self._rates_mbps:  # A padded codeword had power to spare.
            self._clean_slots += 1
            self._margin_db = max(0.0, self._margin_db - self._fall_db - _PROBE_DB * self._clean_slots**2)

    def _sinr(self, snr: float) -> float:
        return snr / (1 + self._evm * snr)

    def _least_sinr(self, least_snr_db: float | None) -> float:
        return inf if least_snr_db is None else self._sinr(_from_db(least_snr_db))

    def _top_rate_mbps(self, cell: int, sinr: float) -> float:
        steps = zip(self._rates_mbps, self._least_sinrs[cell], strict=True)
        return max((mbps for mbps, least in steps if least <= sinr), default=0.0) if sinr else 0.0

    def _lowest_mcs_for(self, mbps: float) -> int | None:
        return self._mcs[bisect_left(self._rates_mbps, mbps)] if mbps else None

    def _snrs_to_macro(self, csi: Mapping[str, Any]) -> Pair:
        if len(csi) != 1 or not csi.keys() <= {"gain", "gain_db", "h", "snr_db"}:
            raise ValueError(f"Give exactly one of gain, gain_db, h, snr_db; found {' and '.join(csi) or 'none'}.")
        ((form, links),) = csi.items()
        try:
            _, snr1, snr2 = (_power(form, link) for link in links)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{form}: Give three links, each None or finite, and no gain below 0.") from None
        if form != "snr_db":
            snr1, snr2 = snr1 * self._snr_per_gain[0], snr2 * self._snr_per_gain[1]
        if max(snr1, snr2) > _MOST_SNR:
            raise ValueError(f"{form}: This gives an SNR above the limit of 150 dB. Check the units.")
        return snr1, snr2


def _from_db(level_db: float) -> float:
    return float(10 ** (level_db / 10))


def _power(form: str, link: Any) -> float:
    if link is None:
        return 0.0
    if form == "h":
        real, imaginary = (link.real, link.imag) if isinstance(link, complex) else link
        link = abs(complex(real, imaginary)) ** 2
    if not isfinite(link) or (form == "gain" and link < 0):
        raise ValueError
    return _from_db(link) if form.endswith("_db") else float(link)


def _checked(waiting_bits: Any) -> Pair:
    if waiting_bits is None:
        return inf, inf
    try:
        bits1, bits2 = waiting_bits
        if 0 <= bits1 < inf and 0 <= bits2 < inf:
            return float(bits1), float(bits2)
    except (TypeError, ValueError):
        pass
    raise ValueError("waiting_bits: Give two finite numbers, each at least 0.")
