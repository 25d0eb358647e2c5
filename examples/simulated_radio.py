"""Stands in for the hardware: multipath fading, estimates with errors, and receivers that cancel nothing."""

import cmath
import math
import random
from collections.abc import Sequence

from backhaul_client import Calibration, Codeword, Grant

DELAY_SPREAD_NS, ERROR_DB, PHASE_ERROR_DEG = 100, 0.5, 10

_PATHS = 12


class Radio:
    def __init__(self, calibration: Calibration, seed: int) -> None:
        modem, band, carrier = calibration.modem, calibration.band, calibration.carrier
        if not (modem and band and carrier):
            raise ValueError("This radio sends grants, so its calibration needs a carrier.")
        self._mean_snrs = [10 ** (mean_db / 10) for mean_db in calibration.mean_snr_db]
        self._steps = {step.mcs: step for step in modem.steps}
        self._evm, self._draws = 10 ** (modem.evm_db / 10), random.Random(seed)
        self._carrier, self._subbands = carrier, band.subbands
        self._spread_cycles = DELAY_SPREAD_NS * 1e-6 * carrier.blocks_per_subband * 12 * carrier.spacing_khz

    def measure(self) -> list[list[float]]:
        """Begin a slot, and estimate each subband's SNRs in dB: cell to cell, cell 1 to macro, cell 2 to macro."""
        self._snrs = list(zip(*map(self._faded, self._mean_snrs), strict=True))
        self._alignment = math.cos(math.radians(self._draws.gauss(0, PHASE_ERROR_DEG)))
        return [[10 * math.log10(snr) + self._draws.gauss(0, ERROR_DB) for snr in row] for row in self._snrs]

    def transmit(self, grants: Sequence[Grant]) -> list[Codeword]:
        """The codewords that are lost."""
        return [grant.codeword for grant in grants if not self._arrives(grant, grants)]

    def _faded(self, mean_snr: float) -> list[float]:
        draws, deviation = self._draws, math.sqrt(mean_snr / (2 * _PATHS))
        gains = [complex(draws.gauss(0, deviation), draws.gauss(0, deviation)) for _ in range(_PATHS)]
        turns = [cmath.rect(1, -2 * math.pi * self._spread_cycles * draws.expovariate(1)) for _ in range(_PATHS)]
        paths = list(zip(gains, turns, strict=True))
        return [abs(sum(gain * turn**subband for gain, turn in paths)) ** 2 for subband in range(self._subbands)]

    def _arrives(self, grant: Grant, on_air: Sequence[Grant]) -> bool:
        step, subbands = self._steps[grant.mcs], self._subbands_of(grant)
        gap, bits = 10 ** (step.snr_db / 10) / (2**step.bits_per_symbol - 1), 0.0
        for subband in subbands:
            between, snr1, snr2 = self._snrs[subband]
            links = (between, between) if grant.receivers else (snr1, snr2)
            power = self._power(grant, links)
            heard = sum(self._power(each, links) for each in on_air if subband in self._subbands_of(each))
            sinr = power / (1 + self._evm * heard + heard - power)
            bits += min(step.modulation_order or math.inf, math.log2(1 + sinr / gap))
        return bits >= step.bits_per_symbol * len(subbands)

    def _power(self, grant: Grant, links: tuple[float, float]) -> float:
        powers = [share * links[cell - 1] for cell, share in zip(grant.senders, grant.power_share, strict=True)]
        in_phase = 2 * self._alignment * math.sqrt(math.prod(powers)) if grant.kind == "beam" else 0.0
        return (sum(powers) + in_phase) * self._carrier.blocks / grant.blocks

    def _subbands_of(self, grant: Grant) -> range:
        size = self._carrier.blocks_per_subband
        return range(grant.first_block // size, (grant.first_block + grant.blocks) // size)
