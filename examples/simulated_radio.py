"""Stands in for the hardware: multipath fading, estimates with errors, and receivers that decode and cancel."""

import cmath
import math
import random

from nr_grants import BAND, BLOCKS_PER_SUBBAND, RADIO, Grant

from backhaul_client import Calibration, Codeword

DELAY_SPREAD_NS, ERROR_DB, PHASE_ERROR_DEG = 100, 0.5, 10

_SUBBANDS, _PATHS = int(BAND["subbands"]), 12
_SPREAD_CYCLES = DELAY_SPREAD_NS * 1e-3 * RADIO["bandwidth_mhz"] / _SUBBANDS


class Radio:
    def __init__(self, calibration: Calibration, seed: int) -> None:
        assert calibration.modem is not None
        self._mean_snrs = [10 ** (mean_db / 10) for mean_db in calibration.mean_snr_db]
        self._steps = {step.mcs: step for step in calibration.modem.steps}
        self._evm, self._draws = 10 ** (calibration.modem.evm_db / 10), random.Random(seed)

    def measure(self) -> list[list[float]]:
        """Begin a slot, and estimate each subband's SNRs in dB: cell to cell, cell 1 to macro, cell 2 to macro."""
        self._snrs = list(zip(*map(self._faded, self._mean_snrs), strict=True))
        self._alignment = math.cos(math.radians(self._draws.gauss(0, PHASE_ERROR_DEG)))
        return [[10 * math.log10(snr) + self._draws.gauss(0, ERROR_DB) for snr in row] for row in self._snrs]

    def transmit(self, grants: list[Grant]) -> list[Codeword]:
        """The codewords that are lost. The exchange is for the other cell, and the rest for the macro."""
        at_the_macro = self._undecoded(grants, [(snr1, snr2) for _, snr1, snr2 in self._snrs])
        at_the_other_cell = self._undecoded(grants, [(between, between) for between, _, _ in self._snrs])
        return [
            grant.codeword
            for grant in grants
            if grant in (at_the_other_cell if grant.codeword == "exchange" else at_the_macro)
        ]

    def _faded(self, mean_snr: float) -> list[float]:
        draws, deviation = self._draws, math.sqrt(mean_snr / (2 * _PATHS))
        gains = [complex(draws.gauss(0, deviation), draws.gauss(0, deviation)) for _ in range(_PATHS)]
        turns = [cmath.rect(1, -2 * math.pi * _SPREAD_CYCLES * draws.expovariate(1)) for _ in range(_PATHS)]
        paths = list(zip(gains, turns, strict=True))
        return [abs(sum(gain * turn**subband for gain, turn in paths)) ** 2 for subband in range(_SUBBANDS)]

    def _undecoded(self, grants: list[Grant], links: list[tuple[float, float]]) -> list[Grant]:
        """At one receiver. What is not decoded is not cancelled."""
        on_air = list(grants)
        for grant in grants:
            step, subbands = self._steps[grant.mcs], _subbands_of(grant)
            gap, bits = 10 ** (step.snr_db / 10) / (2**step.bits_per_symbol - 1), 0.0
            for subband in subbands:
                powers = {each: self._power(each, *links[subband]) for each in grants if subband in _subbands_of(each)}
                noise = (
                    1 + self._evm * sum(powers.values()) + sum(powers.get(each, 0) for each in on_air if each != grant)
                )
                bits += min(step.modulation_order or math.inf, math.log2(1 + powers[grant] / noise / gap))
            if bits >= step.bits_per_symbol * len(subbands):
                on_air.remove(grant)
        return on_air

    def _power(self, grant: Grant, snr1: float, snr2: float) -> float:
        power1, power2 = grant.power_shares[0] * snr1, grant.power_shares[1] * snr2
        return (
            (power1 + power2 + 2 * self._alignment * math.sqrt(power1 * power2)) * _SUBBANDS / len(_subbands_of(grant))
        )


def _subbands_of(grant: Grant) -> range:
    return range(grant.first_block // BLOCKS_PER_SUBBAND, (grant.first_block + grant.blocks) // BLOCKS_PER_SUBBAND)
