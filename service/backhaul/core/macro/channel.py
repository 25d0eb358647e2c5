"""The channels of all of a macro's cells, and the reports of them. Each link fades as a pair's does."""

from dataclasses import dataclass
from functools import cached_property
from math import pi, prod, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Field, Floats
from backhaul.core.channel.fading import Fixed, Law, Rician, power_of
from backhaul.core.channel.multipath import Multipath
from backhaul.core.channel.reports import Reports
from backhaul.core.channel.sources import generator
from backhaul.core.macro.records import MOST_GROUP_CELLS, Coefficients

BETWEEN_FADES = 61
"""The links between cells share so many independent ones. Few of them are on the air together."""

_WAVES = 32  # Of Clarke's model, for each path.
_DRAWS = 4096
_TO_MACRO, _BETWEEN, _ERRORS, _PICKS = range(4)


class Stretch(NamedTuple):
    """By slot."""

    truth: Coefficients
    report: Coefficients
    between_fades: Floats
    phase_errors_rad: Floats
    """Of each sender in a beam."""


@dataclass(frozen=True, eq=False)
class MacroChannel:
    steady: Coefficients
    between_law: Law
    macro_law: Law
    multipath: Multipath
    doppler_cycles_per_slot: float | None
    reports: Reports

    @property
    def loses_nothing(self) -> bool:
        return self.reports.are_exact and self.between_law == Fixed()

    @property
    def rows(self) -> int:
        is_uneven = isinstance(self.macro_law, Rician) and self.multipath.spread_cycles
        return self.multipath.subbands if is_uneven or self.reports.error_sigma else 1

    def stretch(self, start: int, count: int) -> Stretch:
        age, errors = self.reports.age_slots if self.doppler_cycles_per_slot else 0, generator(0, _ERRORS, start)
        truth = report = self._to_macro(start, count)
        if age:
            report = self._to_macro(start - age, count)
        if sigma := self.reports.error_sigma:
            report = report * np.exp(sigma / 2 * errors.standard_normal((*report.shape[:3], 1)))
        # Any two oscillators differ by the stated error, and every other one has the offset in frequency.
        phases_rad = self.reports.phase_sigma_rad / sqrt(2) * errors.standard_normal((count, MOST_GROUP_CELLS, 1))
        phases_rad[:, 1::2] += self.reports.drift_rad
        return Stretch(truth, report, self._between(start, count), phases_rad)

    def _to_macro(self, start: int, count: int) -> Coefficients:
        law, (cells, _, antennas) = self.macro_law, self.steady.shape
        if isinstance(law, Rician):
            h = self._subbands(start, count, cells, antennas)
            h *= abs(self.steady[:, :, :1]) * sqrt(0.5 / (law.k + 1))
            if law.k:
                h += self.steady * sqrt(law.k / (law.k + 1))
            return h
        gains = law.draw(generator(0, _TO_MACRO, start), count * cells).reshape(count, cells, 1, 1)
        return np.repeat(self.steady * np.sqrt(gains), self.rows, axis=2)

    def _subbands(self, start: int, count: int, cells: int, antennas: int) -> Coefficients:
        """The scattered part. Where slots are independent, they pick from fewer draws, which would outlast them."""
        mixing = self.multipath.mixing[:, : self.rows].T
        if self.doppler_cycles_per_slot or count * cells <= _DRAWS:
            return (mixing @ self._scattered(_TO_MACRO, start, count, (cells, mixing.shape[1], antennas))).astype(
                complex
            )
        draws = mixing @ self._scattered(_TO_MACRO, start, _DRAWS, (mixing.shape[1], antennas))
        return np.take(draws.astype(complex), generator(0, _PICKS, start).integers(_DRAWS, size=(count, cells)), axis=0)

    def _between(self, start: int, count: int) -> Floats:
        if isinstance(law := self.between_law, Rician):
            return power_of(law.coefficient(self._scattered(_BETWEEN, start, count, (BETWEEN_FADES,))))
        return law.draw(generator(0, _BETWEEN, start), count * BETWEEN_FADES).reshape(count, -1)

    def _scattered(self, stream: int, start: int, count: int, shape: tuple[int, ...]) -> Field:
        """Each part is standard normal. Entries with the same first index share their Doppler shifts."""
        if self.doppler_cycles_per_slot is None:
            parts = generator(0, stream, start).standard_normal(2 * count * prod(shape), np.float32)
            return parts.view(np.complex64).reshape(count, *shape)
        if stream not in self._waves:
            rng = generator(0, stream)
            bearings_rad = pi * (np.arange(_WAVES) + rng.random((shape[0], 1, _WAVES))) / _WAVES
            turns = rng.random((shape[0], _WAVES, prod(shape[1:])), np.float32)
            self._waves[stream] = np.cos(bearings_rad), np.exp(2j * pi * turns) * sqrt(2 / _WAVES)
        shifts, waves = self._waves[stream]
        cycles = self.doppler_cycles_per_slot * shifts * np.arange(start, start + count)[:, None] % 1
        field = np.exp(2j * pi * cycles.astype(np.float32)) @ waves
        return np.ascontiguousarray(field.swapaxes(0, 1)).reshape(count, *shape)

    @cached_property
    def _waves(self) -> dict[int, tuple[Floats, Field]]:
        return {}
