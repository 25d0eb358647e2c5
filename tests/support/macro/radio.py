"""The channels of a plan's body, and what arrives over them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from tests.support.closed_loop.air import Body, Floats, grid_of
from tests.support.closed_loop.data_sheet import DataSheet

_CELL_DBI, _MACRO_DBI, _POWER_DBM, _NOISE_DBM_PER_HZ = 5, 10, 23, -169


class Radio:
    """`truth` and `reports` are by slot, cell, subband and antenna, and `between` by slot and two cells."""

    def __init__(self, body: Body, slots: int, seed: int = 0) -> None:
        self.body, self.grid, self.sheet = body, grid_of(body), DataSheet.of(body["modem"])
        self.layers, self._rng = body.get("layers", 1), np.random.default_rng(seed)
        self.snr_per_gain = 10 ** ((_POWER_DBM - _NOISE_DBM_PER_HZ) / 10) / (self.grid.bandwidth_mhz * 1e6)
        self.span = self.grid.bandwidth_mhz / self.grid.subband_mhz
        names, reports = [cell["name"] for cell in body["cells"]] + ["macro"], body.get("reports", {})
        gains = np.zeros((len(names), len(names)))
        for link in body["links"]:
            ends = [names.index(link["from"]), names.index(link["to"])]
            antennas_dbi = _CELL_DBI + (_MACRO_DBI if len(names) - 1 in ends else _CELL_DBI)
            gains[ends, ends[::-1]] = 10 ** ((antennas_dbi - link["path_loss_db"]) / 10)

        laws = body["fading"] if isinstance(body["fading"], list) else [body["fading"]] * 3
        waves = np.exp(1j * np.pi * np.outer(np.sin(_bearings_rad(body)), np.arange(body.get("antennas", 1))))
        self.truth = np.sqrt(gains[-1, :-1, None, None]) * self._faded(laws[1], waves, slots, self.grid.subbands)
        fades = abs(self._faded(laws[0], np.ones_like(gains[:-1, :-1]), slots, 1)[:, :, 0]) ** 2
        self.between = gains[:-1, :-1] * (np.triu(fades) + np.triu(fades).swapaxes(1, 2))
        errors_db = self._rng.normal(0, reports.get("error_db", 0), (*self.truth.shape[:3], 1))
        self.reports = np.roll(self.truth, reports.get("age_slots", 0), axis=0) * 10 ** (errors_db / 20)
        self.phase_error_rad = np.radians(reports.get("phase_error_deg", 0))

    def lost(self, slot: int, grants: Sequence[Any]) -> list[int]:
        """Their positions. Codewords that share a subband must share all."""
        by_run, lost = defaultdict(list), []
        for at, grant in enumerate(grants):
            by_run[grant.first_block, grant.blocks].append(at)
        for positions in by_run.values():
            sinrs = self.sinrs(self.truth[slot], self.between[slot], [grants[at] for at in positions])
            lost += [at for at, each in zip(positions, sinrs, strict=True) if not self.arrives(grants[at].mcs, each)]
        return lost

    def arrives(self, mcs: int, sinrs: Floats) -> bool:
        rate, order = self.sheet.rates[mcs], self.sheet.orders[mcs]
        bits = np.log2(1 + sinrs * (2**rate - 1) / self.sheet.needs[mcs])
        return bool(np.minimum(bits, order).mean() >= rate)

    def sinrs(self, h: Any, between: Any, grants: Sequence[Any]) -> Floats:
        """By grant and subband."""
        first, count = (blocks // self.grid.blocks_per_subband for blocks in (grants[0].first_block, grants[0].blocks))
        density = self.snr_per_gain * self.span / count
        if grants[0].kind == "exchange":
            (grant,) = grants
            snr = density * grant.power_share[0] * min(between[grant.senders[0] - 1, at - 1] for at in grant.receivers)
            return np.array([[snr / (1 + self.sheet.evm * snr)]])
        vectors, received = np.zeros((count, h.shape[2], len(grants)), complex), np.zeros(count)
        for column, grant in enumerate(grants):
            for at, sender in enumerate(grant.senders):
                own = h[sender - 1, first : first + count] * np.sqrt(density * grant.power_share[at])
                if grant.kind == "beam":
                    phases_rad = np.resize(grant.phase_rad[at], self.grid.subbands)[first : first + count, None]
                    own = own * np.exp(1j * (phases_rad + self._rng.normal(0, self.phase_error_rad / np.sqrt(2))))
                vectors[:, :, column] += own
                received += np.square(abs(own)).sum(axis=1)
        gram = vectors.conj().swapaxes(1, 2) @ vectors / (1 + self.sheet.evm * received)[:, None, None]
        return np.asarray(1 / np.linalg.inv(np.eye(len(grants)) + gram).diagonal(0, 1, 2).real.T - 1)

    def _faded(self, law: Body, steady: Any, slots: int, subbands: int) -> Any:
        shape = slots, len(steady), subbands, steady.shape[1]
        if law["model"] == "none":
            return np.broadcast_to(steady[:, None], shape)
        field = self._rng.normal(0, np.sqrt(0.5), (*shape[:3], 2 * shape[3])).view(complex)
        if cycles := self.body.get("doppler_hz", 0) * self.grid.slot_ms / 1e3:
            edges = (np.fft.fftfreq(slots)[:, None] + np.array([-0.5, 0.5]) / slots) / cycles
            powers = np.diff(np.arcsin(edges.clip(-1, 1)), axis=1) * slots / np.pi
            field = np.fft.ifft(np.sqrt(powers)[..., None, None] * field / abs(field), axis=0, norm="ortho")
        apart_hz = np.subtract.outer(range(subbands), range(subbands)) * self.grid.subband_mhz * 1e6
        alike = 1 / (1 + 2j * np.pi * apart_hz * self.body.get("delay_spread_ns", 0) * 1e-9)
        field = np.linalg.cholesky(alike + 1e-9 * np.eye(subbands)) @ field
        k = 10 ** (law["k_db"] / 10) if law["model"] == "rician" else 0
        return (field + np.sqrt(k) * steady[:, None]) / np.sqrt(k + 1)


def _bearings_rad(body: Body) -> Floats:
    macro = body["macro"]
    lat, across = np.radians([[cell["lat"], cell["lon"] - macro["lon"]] for cell in body["cells"]]).T
    here = np.radians(macro["lat"])
    north = np.cos(here) * np.sin(lat) - np.sin(here) * np.cos(lat) * np.cos(across)
    return np.asarray(np.arctan2(np.sin(across) * np.cos(lat), north) - np.radians(macro.get("azimuth_deg", 0)))
