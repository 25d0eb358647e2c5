"""Stands in for a macro and its cells: multipath fading on each antenna, noisy estimates, and a linear receiver."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from backhaul_client import Grant, Plan

DELAY_SPREAD_NS, ERROR_DB = 100, 0.5

_PATHS = 24


class Macro:
    """The links between the cells are steady, so every exchange arrives."""

    def __init__(self, plan: Plan, seed: int) -> None:
        if not plan.uplink:
            raise ValueError("This radio sends grants, so its plan must be a scheduled one.")
        self._uplink, self._rng = plan.uplink, np.random.default_rng(seed)
        self._steps = {step.mcs: step for step in plan.uplink.modem.steps}
        self._mean_snrs = 10 ** (np.array([cell["mean_snr_db"] for cell in plan.cells]) / 10)
        self._snr_per_gain = 10 ** (np.array(plan.uplink.snr_per_gain_db) / 10)

    def measure(self) -> NDArray[np.complex128]:
        """Begin a slot, and estimate its channel by cell, subband and antenna."""
        uplink, cells = self._uplink, len(self._mean_snrs)
        subband_khz = uplink.carrier.blocks_per_subband * 12 * uplink.carrier.spacing_khz
        delays_ns = self._rng.exponential(DELAY_SPREAD_NS, (cells, 1, _PATHS))
        turns = np.exp(-2j * np.pi * 1e-6 * delays_ns * subband_khz * np.arange(uplink.subbands)[:, None])
        paths = self._rng.normal(0, np.sqrt(0.5 / _PATHS), (cells, _PATHS, 2 * uplink.antennas)).view(complex)
        self._roots_of_snr = np.sqrt(self._mean_snrs)[:, None, None] * (turns @ paths)
        errors = 10 ** (self._rng.normal(0, ERROR_DB, (cells, uplink.subbands, 1)) / 20)
        return np.asarray(self._roots_of_snr * errors / np.sqrt(self._snr_per_gain)[:, None, None])

    def transmit(self, grants: Sequence[Grant]) -> list[Grant]:
        """Those that are lost."""
        lost = []
        for _, group in groupby((grant for grant in grants if not grant.receivers), lambda grant: grant.first_block):
            layers = list(group)
            lost += [
                grant for grant, sinrs in zip(layers, self._sinrs(layers), strict=True) if self._fails(grant, sinrs)
            ]
        return lost

    def _sinrs(self, layers: list[Grant]) -> NDArray[np.float64]:
        """By layer and subband, after an MMSE receiver."""
        carrier, first_block, blocks = self._uplink.carrier, layers[0].first_block, layers[0].blocks
        subbands = (
            np.arange(first_block, first_block + blocks, carrier.blocks_per_subband) // carrier.blocks_per_subband
        )
        arriving = np.zeros((len(subbands), self._uplink.antennas, len(layers)), complex)
        power = np.zeros(len(subbands))
        for layer, grant in enumerate(layers):
            for at, cell in enumerate(grant.senders):
                signal = self._roots_of_snr[cell - 1, subbands] * np.sqrt(
                    grant.power_share[at] * carrier.blocks / blocks
                )
                if grant.phase_rad:
                    signal *= np.exp(1j * np.take(grant.phase_rad[at], subbands))[:, None]
                arriving[:, :, layer] += signal
                power += np.square(abs(signal)).sum(axis=1)
        noise = 1 + 10 ** (self._uplink.modem.evm_db / 10) * power
        gram = arriving.conj().swapaxes(1, 2) @ arriving / noise[:, None, None]
        return np.asarray(1 / np.linalg.inv(np.eye(len(layers)) + gram).diagonal(0, 1, 2).real.T - 1)

    def _fails(self, grant: Grant, sinrs: NDArray[np.float64]) -> bool:
        step = self._steps[grant.mcs]
        gap = 10 ** (step.snr_db / 10) / (2**step.bits_per_symbol - 1)
        return bool(np.log2(1 + sinrs / gap).clip(max=step.modulation_order or np.inf).mean() < step.bits_per_symbol)
