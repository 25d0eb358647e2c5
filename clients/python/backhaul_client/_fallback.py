"""What a modem can send with no word from the service: the better cell alone, at full power."""

from collections.abc import Mapping
from math import isclose, log10
from typing import Any

from backhaul_client._common.parts import CellSplit, Mcs, PowerSplit, Rates, Subbands
from backhaul_client._link_adaptation import NO_GRANT, Grant, LinkAdaptation
from backhaul_client._margin import Margin
from backhaul_client._report import checked_waiting, from_db, snrs_to_macro
from backhaul_client._results import Band, LostShare, Modem, SafeDecision, State

_SILENT, _FULL_POWER = CellSplit(0.0, 0.0, 0.0), CellSplit(0.0, 0.0, 1.0)
_NOTHING = (0.0, 0.0)


class Fallback:
    """It learns from its own slots' outcomes. They say nothing of the policy's, so the service never hears of them."""

    def __init__(self, modem: Modem, band: Band | None, radio: Mapping[str, Any], lost_share: LostShare | None) -> None:
        bandwidth_mhz = radio["bandwidth_mhz"]
        noise_dbm = radio["noise_density_dbm_per_hz"] + 10 * log10(bandwidth_mhz * 1e6) + radio["noise_figure_db"]
        self._snr_per_gain = [from_db(power_dbm - noise_dbm) for power_dbm in radio["tx_power_dbm"]]
        self._bandwidth_mhz, self._band = bandwidth_mhz, band
        self._slot_symbols = bandwidth_mhz * radio["slot_ms"] * 1e3
        self._cells = [LinkAdaptation(modem, band, cell) for cell in (0, 1)]
        self._rate_of_mcs = {step.mcs: step.bits_per_symbol for step in modem.steps}
        self._margin = Margin(bler=min(lost_share.v1, lost_share.v2) if lost_share else 0.0)

    def decide(self, slot: int, state: State, reason: str, csi: Mapping[str, Any], waiting_bits: Any) -> SafeDecision:
        """The service has not checked `csi` or `waiting_bits`, so a fault in either is a ValueError."""
        self._margin.follow(state.get("margins_db", (0.0, 0.0, 0.0))[2])
        snrs = snrs_to_macro(csi, self._snr_per_gain, self._band)
        waiting = [bits / self._slot_symbols for bits in checked_waiting(waiting_bits)]
        v1, v2 = (self._cells[cell].grant(snrs[cell], from_db(self._margin.db), waiting[cell]) for cell in (0, 1))
        if (min(v1.rate, waiting[0]), sum(snrs[0])) >= (min(v2.rate, waiting[1]), sum(snrs[1])):
            v2 = NO_GRANT
        else:
            v1 = NO_GRANT
        direct = min(v1.rate, waiting[0]) * self._bandwidth_mhz, min(v2.rate, waiting[1]) * self._bandwidth_mhz
        return SafeDecision(
            slot=slot,
            state=state,
            reason=reason,
            power_split=PowerSplit(_FULL_POWER if v1.rate else _SILENT, _FULL_POWER if v2.rate else _SILENT),
            rates_mbps=Rates(direct=direct, stored=_NOTHING, drained=_NOTHING),
            mcs=Mcs(exchange=None, beam=None, v1=v1.mcs, v2=v2.mcs),
            subbands=Subbands(exchange=None, beam=None, v1=_run(v1), v2=_run(v2)) if self._band else None,
            margin_db=self._margin.db,
        )

    def learn(self, decision: SafeDecision, was_lost: bool) -> None:
        if was_lost:
            self._margin.note_loss(decision.margin_db)
        elif not self._was_padded(decision):  # A padded codeword had power to spare.
            self._margin.note_success()

    def _was_padded(self, decision: SafeDecision) -> bool:
        mcs, runs = decision.mcs, decision.subbands
        if not (mcs and decision.rates_mbps and (sent_mbps := sum(decision.rates_mbps.direct))):
            return False
        _, subbands = (runs and (runs.v1 or runs.v2)) or (0, 1)
        rate = self._rate_of_mcs[mcs.v1 or mcs.v2 or 0] * self._cells[0].width(subbands)
        return not isclose(sent_mbps, rate * self._bandwidth_mhz)


def _run(grant: Grant) -> tuple[int, int] | None:
    return (grant.first, grant.subbands) if grant.rate else None
