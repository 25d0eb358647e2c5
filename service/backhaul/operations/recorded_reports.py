"""Reads a macro's live report as its log was read: a row for each subcarrier, which go into subbands."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.recording import Subcarriers
from backhaul.core.modem.grid import ResourceGrid
from backhaul.errors import InvalidInputError
from backhaul.schemas.report import PlainRows, Reading, RowsReading, as_rows


@dataclass(frozen=True, eq=False)
class RecordedReports:
    members: Floats
    """By subband and subcarrier: 1 if the one holds the other."""

    @classmethod
    def of(cls, recorded: Subcarriers, grid: ResourceGrid) -> Self:
        members = np.zeros((grid.subbands, recorded.logged))
        for subband, (first, count) in enumerate(recorded.runs(grid.subbands, grid.covered)):
            members[subband, first : first + count] = 1
        return cls(members)

    def of_slot(self, reading: Reading) -> Reading:
        is_by_subcarrier = isinstance(reading, PlainRows) and len(reading.power) != 3 * len(self.members)
        return self.of_slots(as_rows(reading)) if is_by_subcarrier or isinstance(reading, RowsReading) else reading

    def of_slots(self, reading: RowsReading) -> RowsReading:
        reading = reading._replace(has_surplus=False)  # The log's link between the cells was its first antenna's too.
        (subbands, subcarriers), rows = self.members.shape, reading.power.shape[1]
        if not reading.has_subbands or rows == subbands:
            return reading
        if rows != subcarriers:
            reason = f"Give a row for each of the {subbands} subbands, or of the recording's {subcarriers} subcarriers"
            raise InvalidInputError((f"/csi/{reading.form}", f"{reason}, not {rows}."))
        return self._grouped(reading)

    @np.errstate(over="ignore", invalid="ignore")  # What overflows is refused later, by its SNR.
    def _grouped(self, reading: RowsReading) -> RowsReading:
        """A subcarrier with no power had no pilot, and is no fade."""
        power, correlation, phase_rad = reading.power.clip(max=1e300), reading.correlation, reading.phase_rad
        has_both = power[..., 1:].min(axis=2) > 0
        if correlation is not None and correlation.shape[1] == power.shape[1]:
            shared = power[..., 1:] * has_both[..., None]
            crossed = (correlation * np.sqrt(shared).prod(axis=2)) @ self.members.T
            norms = np.sqrt(self.members @ shared).prod(axis=2)
            correlation = np.divide(crossed, norms, out=np.ones_like(norms), where=norms > 0).clip(max=1)
        if phase_rad is not None:
            at = np.arange(power.shape[1])
            off_middle = np.abs(at - (self.members @ at / self.members.sum(axis=1))[:, None])
            nearest = (off_middle + len(at) * ~has_both[:, None]).argmin(axis=2)
            phase_rad = np.take_along_axis(phase_rad, nearest[..., None], axis=1)
        means = (self.members @ power) / (self.members @ (power > 0)).clip(min=1)
        return reading._replace(power=means, correlation=correlation, phase_rad=phase_rad)
