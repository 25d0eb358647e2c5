"""An ordinary uplink scheduler, written apart from the product: proportional fair, with an outer loop and two layers.

Each cell spreads its power over any set of subbands that the carrier allows. The macro's receiver is linear.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

import backhaul
from tests.support.closed_loop.air import Body, Floats, Slots, grid_of
from tests.support.closed_loop.band_receivers import BandReceivers, Codeword
from tests.support.closed_loop.controller import Controller
from tests.support.closed_loop.data_sheet import DataSheet

Masks = NDArray[np.bool_]
"""By candidate, cell and subband: whether the cell sends there."""

RADIO: Body = {"modem": {}, "band": {"subbands": 17}, "carrier": {}, "hardware": {"superposition": False}}
_AVERAGED_SLOTS = 500
_RISE_DB, _TARGET_BLER = 0.1, 0.1


def ours_mbps(body: Body, slots: Slots) -> float:
    return Controller(backhaul.calibrate(**body).scheduler(), body, feedback=True).drive(slots).mbps


def rival_mbps(body: Body, slots: Slots, layers: int = 2) -> float:
    """It takes only the sizes of the transport blocks from the product."""
    modem = backhaul.calibrate(**RADIO, channel={"fading": {"model": "none"}}).modem
    assert modem
    block_bits = np.array([step.block_bits for step in sorted(modem.steps, key=lambda step: step.mcs)])
    return float(Rival(body, block_bits, layers).drive(slots).sum())


class Rival:
    def __init__(self, body: Body, block_bits: Floats, layers: int) -> None:
        """`block_bits` are the carrier's transport blocks, by MCS and by the number of subbands less one."""
        self._sheet, self._grid, self._contiguous = (
            DataSheet.of(body["modem"]),
            grid_of(body),
            body["carrier"].get("contiguous", True),
        )
        self._receivers = BandReceivers(self._sheet, body | {"hardware": {"superposition": False}}, 1.0)
        self._late_slots = max(1, body.get("reports", {}).get("feedback_slots", 4))
        self._block_bits = np.pad(block_bits, ((0, 0), (1, 0)))
        self._rates, self._span = np.array(self._sheet.rates), self._grid.bandwidth_mhz / self._grid.subband_mhz
        self._orders, self._order_of_mcs = np.unique(self._sheet.orders, return_inverse=True)
        self._gap = self._sheet.needs[0] / (2 ** self._rates[0] - 1)
        self._uses = np.array([(0, 0), (1, 0), (0, 1), (1, 1)][: 2 + layers], bool)

    def drive(self, slots: Slots) -> Floats:
        """Each cell's mean Mbit/s, with full queues."""
        arrived_bits, mean_bits, margins_db = np.zeros(2), np.full(2, self._block_bits.mean() / 20), np.zeros(2)
        outcomes: deque[Floats] = deque()
        for snr, reported_db, _, correlation, reported_correlation in zip(*slots, strict=True):
            if len(outcomes) == self._late_slots:
                margins_db = np.maximum(0, margins_db + outcomes.popleft())
            report = 10 ** (reported_db[:, 1:].T / 10), reported_correlation, 10 ** (margins_db[:, None] / 10)
            mask = self._best_mask(report, 1 / mean_bits)
            sizes = self._sizes(self._efficiencies(mask[None], *report), mask[None])[0]
            mcs, bits = sizes.argmax(axis=1), sizes.max(axis=1)
            codewords = [self._codeword(cell, mcs[cell], mask[cell]) for cell in (0, 1) if bits[cell]]
            lost = self._receivers.lost_of(codewords, snr.tolist(), 1.0, False, correlation.tolist())
            is_lost = np.array(["v1" in lost, "v2" in lost])
            outcomes.append((bits > 0) * _RISE_DB * (is_lost - _TARGET_BLER) / (1 - _TARGET_BLER))
            arrived_bits += bits * ~is_lost
            mean_bits += (bits - mean_bits) / _AVERAGED_SLOTS
        return arrived_bits / (len(slots.snr) * self._grid.slot_ms * 1e3)

    def _codeword(self, cell: int, mcs: int, mask: Masks) -> Codeword:
        density = self._span / mask.sum()
        return Codeword(f"v{cell + 1}", mcs, np.flatnonzero(mask).tolist(), (density * (cell == 0), density * cell))

    def _best_mask(self, report: tuple[Floats, Floats, Floats], weights: Floats) -> Masks:
        """Climbs by one subband at a time: first as if rates had no steps, and then on the true sizes."""
        masks = self._first_guesses(report[0] * weights[:, None])
        for has_steps in (False, True):
            best = -1.0
            while True:
                efficiencies = self._efficiencies(masks, *report)
                worth = self._sizes(efficiencies, masks).max(axis=2) if has_steps else self._smooth(efficiencies, masks)
                if (scores := worth @ weights).max() <= best * (1 + 1e-12):
                    break
                best, masks = scores.max(), self._neighbours(masks[scores.argmax()])
        return np.asarray(masks[scores.argmax()])

    def _first_guesses(self, merits: Floats) -> Masks:
        """Each cell's best so many subbands, where it is the better of the two or, with two layers, anywhere."""
        count = merits.shape[1]
        if self._contiguous:
            sums = np.pad(np.log1p(merits / merits.mean()).cumsum(axis=1), ((0, 0), (1, 0)))
            firsts = np.array([(sums[:, size:] - sums[:, :-size]).argmax(axis=1) for size in range(1, count + 1)])
            offsets = np.arange(count) - firsts[..., None]
            best = (offsets >= 0) & (offsets <= np.arange(count)[:, None, None])
        else:
            best = (-merits).argsort(axis=1).argsort(axis=1) <= np.arange(count)[:, None, None]
        is_better = np.array([merits[0] >= merits[1], merits[0] < merits[1]])
        below = np.arange(count) < np.arange(count)[:, None]
        halves = np.stack([below, ~below], axis=1)
        apart = [best & (is_better | ~best[:, ::-1]), best & [[True], [False]], best & [[False], [True]]]
        return self._allowed(np.concatenate([*apart, halves, ~halves, best]))

    def _neighbours(self, mask: Masks) -> Masks:
        subbands = np.arange(mask.shape[1])
        masks = np.tile(mask, (len(subbands), len(self._uses), 1, 1))
        masks[subbands, :, :, subbands] = self._uses
        return self._allowed(masks.reshape(-1, *mask.shape))

    def _allowed(self, masks: Masks) -> Masks:
        fits = masks.sum(axis=1).max(axis=1) <= self._uses.sum(axis=1).max()
        if self._contiguous:
            fits &= (masks[..., 0] + (masks[..., 1:] & ~masks[..., :-1]).sum(axis=2)).max(axis=1) <= 1
        return np.asarray(masks[fits])

    def _efficiencies(self, masks: Masks, snr: Floats, correlation: Floats, margins: Floats) -> Floats:
        """The bits a symbol that get through, by candidate, cell and modulation."""
        counts = np.maximum(1, masks.sum(axis=2, keepdims=True))
        own = masks * snr * self._span / counts
        other = own[:, ::-1]
        noise = 1 + self._sheet.evm * (own + other)
        sinr = own * (noise + (1 - correlation**2) * other) / (noise * (noise + other) * margins)
        bits = np.minimum(np.log2(1 + sinr / self._gap)[:, :, None], self._orders[:, None])
        return np.asarray(bits.sum(axis=3) / counts)

    def _smooth(self, efficiencies: Floats, masks: Masks) -> Floats:
        return np.asarray(efficiencies[..., -1] * masks.sum(axis=2))

    def _sizes(self, efficiencies: Floats, masks: Masks) -> Floats:
        """By candidate, cell and MCS: the transport block, or 0 if it would be lost."""
        arrives = efficiencies[..., self._order_of_mcs] >= self._rates * (1 + 1e-9)
        return np.asarray(arrives * self._block_bits.T[masks.sum(axis=2)])
