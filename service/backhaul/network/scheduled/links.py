"""A request's links as the macro's scheduler meets them, and roughly what each carries."""

from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from math import pi
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backhaul.core import Floats
from backhaul.core.channel.fading import Fixed, tabulate
from backhaul.core.decibels import from_db
from backhaul.core.macro.channel import MacroChannel
from backhaul.core.macro.policy import Cells, Route
from backhaul.core.macro.records import MOST_GROUP_CELLS
from backhaul.network.model import Ends, Network
from backhaul.schemas.channel import by_link
from backhaul.schemas.link_budget import MACRO

_FADES = (np.arange(16) + 0.5) / 16  # Quantiles of a link to the macro.
_OUTAGES = np.array([0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2])  # That an exchange may be planned for.


class MacroLinks:
    def __init__(self, network: Network) -> None:
        request, unit = network.request, network.unit
        assert unit.sheet
        assert unit.grid
        assert unit.grid.carrier
        self.network, self.sheet, self.grid, self.carrier = network, unit.sheet, unit.grid, unit.grid.carrier
        self.slot_ms = self.carrier.uplink_interval_ms
        self.demand_bits = network.demand_mbps * self.slot_ms * 1e3
        self.span = self.carrier.blocks / self.grid.blocks_per_subband
        self.usable_subbands = self.grid.subbands - self.grid.reserved_subbands.bit_count()

        self._wavefronts = np.exp(1j * pi * np.outer(network.sines_off_the_array, np.arange(request.antennas)))
        between, to_macro, _ = (model.law() for model in by_link(request.fading))
        self.channel = MacroChannel(
            steady=(np.sqrt(network.snr_at_macro)[:, None] * self._wavefronts)[:, None],
            between_law=between,
            macro_law=to_macro,
            multipath=network.multipath,
            doppler_cycles_per_slot=request.doppler_hz and request.doppler_hz * self.slot_ms / 1e3,
            reports=request.reports.resolve(self.slot_ms),
        )
        cells = np.arange(len(network.cells))
        self.between = network.snr_between(cells[:, None], cells)
        np.fill_diagonal(self.between, np.inf)
        self.to_macro = network.snr_at_macro * request.antennas

    @property
    def misjudges_snrs(self) -> bool:
        return bool(self.channel.reports.age_slots or self.channel.reports.error_sigma)

    def with_loss(self, link: Ends, further_db: float) -> Self:
        """For the programme. The channel stays as it is."""
        weaker, (first, second) = copy(self), link
        if second == MACRO:
            weaker.to_macro = self.to_macro.copy()
            weaker.to_macro[first] *= from_db(-further_db)
        else:
            weaker.between = self.between.copy()
            weaker.between[[first, second], [second, first]] *= from_db(-further_db)
        return weaker

    def receivers_snrs(self, routes: list[Route]) -> Floats:
        snrs = np.full((len(routes), MOST_GROUP_CELLS), np.inf)
        for row, (senders, source) in zip(snrs, routes, strict=True):
            row[: len(senders)] = self.between[source, list(senders)]
        return snrs

    def beam_snr(self, senders: Cells) -> float:
        """Scattered paths put two cells in different directions, wherever they stand."""
        wavefronts, amplitudes = self._wavefronts[list(senders)], np.sqrt(self.to_macro[list(senders)])
        alike = abs(wavefronts @ wavefronts.conj().T) / self.grid.antennas
        if not self.network.request.has_direct_paths:
            alike = np.maximum(np.eye(len(senders)), self.grid.antennas**-0.5)
        return float(amplitudes @ alike @ amplitudes)

    def bits_to_macro(self, snrs: Floats, widths: Floats) -> Floats:
        """By link and width, in a slot that it has to itself."""
        return np.asarray(np.mean([self._bits(snrs * fade, widths) for fade in self._fades], axis=0))

    @cached_property
    def most_bits_alone(self) -> Floats:
        """By cell, in a mean slot, at its best width and wherever in the band that is best."""
        gains, bits = np.broadcast_to(self._gains, (len(self._gains), self.grid.subbands)), []
        for width in range(1, self.usable_subbands + 1):
            fades = np.quantile(sliding_window_view(gains, width, axis=1).mean(axis=2).max(axis=1), _FADES)
            bits.append(self._bits(np.outer(self.to_macro, fades), np.array([width])).mean(axis=1))
        return np.asarray(np.hstack(bits).max(axis=1))

    def exchanges(self, routes: list[Route], widths: Floats) -> tuple[Floats, Floats, Floats]:
        """For each, the fade that it had best allow for, the chance that it is lost even so, and what then arrives.

        No report tells of the links between the cells.
        """
        snrs = self.receivers_snrs(routes)
        worst = snrs.min(axis=1, initial=np.inf)
        if self.channel.between_law == Fixed():
            return np.ones(len(routes)), np.zeros(len(routes)), self._bits(worst, widths)
        table = tabulate(self.channel.between_law)
        fades = np.exp(table.quantile(_OUTAGES))
        outages = np.interp(np.log(np.multiply.outer(fades, worst[:, None] / snrs + 1e-30)), table.log_gain, table.cdf)
        successes = (1 - outages).prod(axis=2)
        bits = np.array([self._bits(worst * fade, widths) for fade in fades]) * successes[:, :, None]
        best, each = (bits / widths).mean(axis=2).argmax(axis=0), np.arange(len(routes))
        return fades[best], 1 - successes[best, each], bits[best, each]

    @cached_property
    def _gains(self) -> Floats:
        """Of a link to the macro, by slot and row."""
        one_cell = replace(
            self.channel, steady=np.ones((1, 1, self.grid.antennas), complex), doppler_cycles_per_slot=None
        )
        return np.asarray(np.square(abs(one_cell.stretch(0, 512).truth[:, 0])).mean(axis=2))

    @cached_property
    def _fades(self) -> Floats:
        gains = self._gains[:, 0]
        return np.unique(gains) if np.ptp(gains) == 0 else np.quantile(gains, _FADES)

    def _bits(self, snrs: Floats, widths: Floats) -> Floats:
        sinrs = np.multiply.outer(snrs, self.span / widths)
        steps = np.searchsorted([step.min_sinr for step in self.sheet.steps], sinrs / (1 + self.sheet.evm * sinrs))
        return np.asarray(self._block_bits[steps, widths.astype(int) - 1])

    @cached_property
    def _block_bits(self) -> Floats:
        return np.pad(np.array(self.grid.block_bits(self.sheet), float), ((1, 0), (0, 0)))


@lru_cache(maxsize=8)
def links_of(network: Network) -> MacroLinks:
    return MacroLinks(network)
