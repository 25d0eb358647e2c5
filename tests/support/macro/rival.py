"""An ordinary uplink scheduler for many cells, written apart from the product, with an outer loop and MU-MIMO.

It fills the band from one end. For each next run it tries some widths, adds the best cells to each one by one, and
takes the width that earns most beyond a price for the band. Cells aim at one received power, as in 5G.
"""

from typing import Any, NamedTuple

import numpy as np

from backhaul.library.common.parts import CellBits, Grant
from tests.support.closed_loop.air import Floats
from tests.support.macro.controller import Controller
from tests.support.macro.radio import Radio

_WIDTHS, _SAMPLED_SUBBANDS = np.array([1, 2, 3, 5, 8, 12, 17]), 3
_TARGETS_DB = (18, 24, 30)
_RISE_DB, _TARGET_BLER = 0.2, 0.1
_FAIRNESS_STEP, _PRICE_STEP, _MEMORY_SLOTS = 0.02, 0.02, 50


class Slot(NamedTuple):
    grants: list[Grant]


def rival_headroom(radio: Radio, block_bits: Floats, slots: int, to_beat: float) -> float:
    """At the best of some targets of power. Its cells' rates are averaged at its own weights, which flatters it.

    A short run can be lucky, so one that beats `to_beat` goes on through all of the radio's slots.
    """

    def headroom(rival: Rival, count: int) -> float:
        each, stakes = Controller(rival, radio).drive(count) / rival.demands, rival.weights * rival.demands
        # What a cell gets far beyond the others is spare capacity, of no use to the worst.
        return float(np.average(each.clip(max=2 * np.average(each, weights=stakes)), weights=stakes))

    rivals = [Rival(radio, block_bits, target_db) for target_db in _TARGETS_DB[-1 if radio.layers == 1 else 0 :]]
    best = max(rivals, key=lambda rival: headroom(rival, slots // 4))
    headroom(best, slots // 2)
    found = headroom(best, slots)
    return found if found < to_beat else headroom(best, len(radio.truth))


class Rival:
    def __init__(self, radio: Radio, block_bits: Floats, target_db: float) -> None:
        """`block_bits` are the carrier's transport blocks, by MCS and by the number of subbands less one."""
        self._radio, self._block_bits, self._target = radio, block_bits, 10 ** (target_db / 10)
        self.demands = np.array([cell["demand_mbps"] for cell in radio.body["cells"]])
        mean_snrs = np.square(abs(radio.truth[:50])).sum(axis=3).mean(axis=(0, 2)) * radio.snr_per_gain
        self.weights = 1 / np.log2(1 + np.minimum(mean_snrs * len(mean_snrs) / 2, 200))
        self._margins_db, self._price, self._slots, self._usual = np.zeros(len(mean_snrs)), 0.5, 0, 0.0
        self._gap = radio.sheet.needs[0] / (2 ** radio.sheet.rates[0] - 1)

    def decide(self, h: Any) -> Slot:
        by_subband = h.swapaxes(0, 1) * np.sqrt(self._radio.snr_per_gain)
        gram, subbands = by_subband.conj() @ by_subband.swapaxes(1, 2), self._radio.grid.subbands
        is_free, first, grants = np.ones(len(h), bool), 0, list[Grant]()
        while first < subbands and is_free.any():
            width, cells, shares = self._next_run(gram, first, is_free)
            grants += self._grants(h, first, width, cells, shares)
            is_free[cells], first = False, first + width
        self._price *= np.exp(_PRICE_STEP * (1 if first == subbands and is_free.any() else -1))
        self._price = float(np.clip(self._price, 0.01, self._radio.layers * 8))
        return Slot(grants)

    def report(self, slot: Slot, lost: list[int]) -> None:
        served = np.zeros(len(self.demands))
        for at, grant in enumerate(slot.grants):
            cell, is_lost = grant.senders[0] - 1, at in lost
            self._margins_db[cell] = max(0, self._margins_db[cell] + _RISE_DB * (is_lost - _TARGET_BLER))
            served[cell] = grant.block_bits * (not is_lost) / self.demands[cell]
        self._slots += 1
        mean = self.weights * self.demands @ served / (self.weights @ self.demands)
        self._usual += (mean - self._usual) / min(self._slots, _MEMORY_SLOTS)
        if self._usual:
            step = _FAIRNESS_STEP * max(0.25, 100 / (20 + self._slots))
            self.weights *= np.exp(step * (mean - served) / self._usual)
            self.weights = (self.weights / self.weights.mean()).clip(min=1e-3)

    def _next_run(self, gram: Any, first: int, is_free: Any) -> tuple[int, list[int], Floats]:
        left = self._radio.grid.subbands - first
        widths = np.unique(_WIDTHS.clip(max=left))
        rows = first + (widths[:, None] * (np.arange(_SAMPLED_SUBBANDS) + 0.5) / _SAMPLED_SUBBANDS).astype(int)
        sampled, each, cells = gram[rows], np.arange(len(widths)), np.flatnonzero(is_free)
        snrs = sampled.diagonal(0, 2, 3).real
        densities = np.minimum((self._radio.span / widths)[:, None], self._target / snrs.mean(axis=1))
        teams, found = np.zeros((len(widths), 0), int), list[tuple[float, int, list[int]]]()
        for size in range(1, min(self._radio.layers, len(cells)) + 1):
            tried = np.dstack([np.repeat(teams[:, None], len(cells), axis=1), np.tile(cells, (len(widths), 1))])
            roots = np.sqrt(densities[each[:, None, None], tried])[:, :, None]
            at = each[:, None, None, None, None], np.arange(_SAMPLED_SUBBANDS)[:, None, None]
            heard = (
                sampled[*at, tried[:, :, None, :, None], tried[:, :, None, None]]
                * roots[..., None]
                * roots[..., None, :]
            )
            noise = 1 + self._radio.sheet.evm * heard.trace(0, 3, 4).real
            sinrs = 1 / np.linalg.inv(np.eye(size) + heard / noise[..., None, None]).diagonal(0, 3, 4).real - 1
            rates = np.log2(1 + sinrs / self._gap / 10 ** (self._margins_db[tried][:, :, None] / 10)).mean(axis=2)
            rates = rates.clip(max=max(self._radio.sheet.rates)) * (rates >= min(self._radio.sheet.rates))
            worths = np.where(
                (tried[..., :-1] == tried[..., -1:]).any(axis=2), -1, (rates * self.weights[tried]).sum(2)
            )
            teams = tried[each, worths.argmax(axis=1)]
            found += zip((worths.max(axis=1) - self._price) * widths, each, teams.tolist(), strict=True)
        _, best, team = max(found)
        return int(widths[best]), team, densities[best, team] * widths[best] / self._radio.span

    def _grants(self, h: Any, first: int, width: int, cells: list[int], shares: Floats) -> list[Grant]:
        size, grants = self._radio.grid.blocks_per_subband or 0, []
        drafts = [
            Grant("own", (cell + 1,), None, first * size, width * size, 0, 0, (min(1.0, share),), ())
            for cell, share in zip(cells, shares, strict=True)
        ]
        sheet = self._radio.sheet
        for cell, grant, sinrs in zip(cells, drafts, self._radio.sinrs(h, None, drafts), strict=True):
            bits = np.log2(1 + sinrs / self._gap / 10 ** (self._margins_db[cell] / 10) / (1 + 1e-9))
            arrives = np.minimum.outer(sheet.orders, bits).mean(axis=1) >= sheet.rates
            if arrives.any():
                grant.mcs = int((arrives * self._block_bits[:, width - 1]).argmax())
                grant.block_bits = int(self._block_bits[grant.mcs, width - 1])
                grant.data = (CellBits(cell + 1, grant.block_bits),)
                grants.append(grant)
        return grants
