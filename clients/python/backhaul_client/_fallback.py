"""What a modem can send with no word from the service: the better cell alone, at full power."""

from collections.abc import Mapping
from math import floor, inf, isclose, log10
from typing import Any

from backhaul_client._common.parts import CellBits, CellSplit, Grant, Mcs, PowerSplit, Rates, Subbands
from backhaul_client._link_adaptation import NO_ALLOCATION, Allocation, LinkAdaptation
from backhaul_client._margin import Margin
from backhaul_client._report import SlotInputs, checked_waiting, from_db, snrs_to_macro, taken_subbands
from backhaul_client._results import Band, Carrier, LostShare, Modem, SafeDecision, State

_SILENT, _FULL_POWER = CellSplit(0.0, 0.0, 0.0), CellSplit(0.0, 0.0, 1.0)
_NOTHING = (0.0, 0.0)


class Fallback:
    """It learns from its own slots' outcomes. They say nothing of the policy's, so the service never hears of them."""

    def __init__(
        self,
        modem: Modem,
        band: Band | None,
        radio: Mapping[str, Any],
        lost_share: LostShare | None,
        carrier: Carrier | None,
    ) -> None:
        bandwidth_mhz = radio["bandwidth_mhz"]
        noise_dbm = radio["noise_density_dbm_per_hz"] + 10 * log10(bandwidth_mhz * 1e6) + radio["noise_figure_db"]
        self._snr_per_gain = [from_db(power_dbm - noise_dbm) for power_dbm in radio["tx_power_dbm"]]
        self._bandwidth_mhz, self._band, self._carrier = bandwidth_mhz, band, carrier
        self._slot_symbols = bandwidth_mhz * radio["slot_ms"] * 1e3
        self._cells = [LinkAdaptation(modem, band, carrier, self._slot_symbols, cell) for cell in (0, 1)]
        self._step_of_mcs = {step.mcs: step for step in modem.steps}
        self._margin = Margin(bler=min(lost_share.v1, lost_share.v2) if lost_share else 0.0)

    def decide(self, slot: int, state: State, reason: str, inputs: SlotInputs) -> SafeDecision:
        """The service has not checked the inputs, so a fault in them is a ValueError."""
        self._margin.follow(state.get("margins_db", (0.0, 0.0, 0.0))[2])
        snrs = snrs_to_macro(inputs.csi, self._snr_per_gain, self._band)
        waiting = [self._sendable(bits) / self._slot_symbols for bits in checked_waiting(inputs.waiting_bits)]
        taken = taken_subbands(inputs.busy_blocks, self._carrier)
        v1, v2 = (self._allocate(cell, snrs[cell], taken, waiting[cell]) for cell in (0, 1))
        if (min(v1.rate, waiting[0]), sum(snrs[0])) >= (min(v2.rate, waiting[1]), sum(snrs[1])):
            v2 = NO_ALLOCATION
        else:
            v1 = NO_ALLOCATION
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
            grants=(*self._grants(1, v1, waiting[0]), *self._grants(2, v2, waiting[1])) if self._carrier else None,
        )

    def learn(self, decision: SafeDecision, was_lost: bool) -> None:
        if was_lost:
            self._margin.note_loss(decision.margin_db)
        elif not self._was_padded(decision):  # A padded codeword had power to spare.
            self._margin.note_success()

    def _sendable(self, bits: float) -> float:
        return floor(bits) if self._carrier and bits < inf else bits

    def _allocate(self, cell: int, snrs: list[float], taken: set[int], waiting: float) -> Allocation:
        down = {subband for subband, snr in enumerate(snrs) if not snr} if self._carrier else set()
        return self._cells[cell].allocate(snrs, taken | down, from_db(self._margin.db), waiting)

    def _grants(self, cell: int, run: Allocation, waiting: float) -> tuple[Grant, ...]:
        if self._carrier is None or run.mcs is None:
            return ()
        size, data_bits = self._carrier.blocks_per_subband, round(min(run.rate, waiting) * self._slot_symbols)
        grant = Grant(
            kind="own",
            senders=(cell,),
            receivers=None,
            first_block=run.first * size,
            blocks=run.subbands * size,
            mcs=run.mcs,
            block_bits=round(run.rate * self._slot_symbols),
            power_share=(1.0,),
            data=(CellBits(cell, data_bits),),
            block_ranges=None if self._carrier.contiguous else ((run.first * size, run.subbands * size),),
        )
        return (grant,)

    def _was_padded(self, decision: SafeDecision) -> bool:
        mcs, runs = decision.mcs, decision.subbands
        if not (mcs and decision.rates_mbps and (sent_mbps := sum(decision.rates_mbps.direct))):
            return False
        _, subbands = (runs and (runs.v1 or runs.v2)) or (0, 1)
        rate = self._cells[0].rate(self._step_of_mcs[mcs.v1 or mcs.v2 or 0], subbands)
        return not isclose(sent_mbps, rate * self._bandwidth_mhz)


def _run(allocation: Allocation) -> tuple[int, int] | None:
    return (allocation.first, allocation.subbands) if allocation.rate else None
