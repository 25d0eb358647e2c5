"""Holds a report against a calibration's band, and lays its subbands out for the kernels."""

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels.slots import Links
from backhaul.core.modem.grid import ResourceGrid
from backhaul.errors import InvalidInputError
from backhaul.schemas.report import ROUNDING, RowsReading


def links_in(reading: RowsReading, snr: Floats, grid: ResourceGrid | None) -> Links:
    """`snr` is by slot, row and link."""
    _check_rows(reading, grid)
    antennas = grid.antennas if grid else 1
    _check_antennas(reading, antennas, grid.subbands if grid else 1)
    mean = snr.sum(axis=1) / snr.shape[1]
    if grid is None or (antennas == 1 and not reading.has_subbands):
        return Links.flat(mean)
    by_subband = np.broadcast_to(snr.swapaxes(1, 2), (*mean.shape, grid.subbands))
    return Links.of_subbands(
        mean, by_subband, 1.0 if antennas == 1 or reading.correlation is None else reading.correlation
    )


def _check_rows(reading: RowsReading, grid: ResourceGrid | None) -> None:
    rows, pointer = reading.power.shape[1], f"/csi/{reading.form}"
    if reading.has_subbands and grid is None:
        reason = "Rows of subbands need a calibration with a band. For several slots, use /select-mode/batch."
        raise InvalidInputError((pointer, reason))
    if reading.has_subbands and grid and rows != grid.subbands:
        reason = f"The calibration's band has {grid.subbands} subbands, so give that many rows, not {rows}."
        raise InvalidInputError((pointer, reason + " Three links alone are a flat channel."))


def _check_antennas(reading: RowsReading, antennas: int, subbands: int) -> None:
    correlation, macro = reading.correlation, f"The calibration's macro has {antennas} antenna{'s' * (antennas > 1)}"
    if reading.has_surplus:
        raise InvalidInputError(("/csi/h", "Each cell has one antenna, so the link between them has one coefficient."))
    if reading.antennas not in (None, antennas):
        raise InvalidInputError(("/csi/h", f"{macro}, but a link to it has {reading.antennas} coefficients."))
    if correlation is None:
        if antennas > 1 and reading.power[..., 1:].min(axis=2).any():  # It means nothing while a link is down.
            reason = f"{macro}, so give the correlation of the two cells' channels, or h for each antenna."
            raise InvalidInputError(("/csi/correlation", reason))
    elif antennas == 1 and correlation.min() < 1 - ROUNDING:
        reason = f"{macro}, whose correlation is always 1. For more, calibrate with a band and channel.antennas."
        raise InvalidInputError(("/csi/correlation", reason))
    elif correlation.shape[1] not in (1, subbands):
        reason = f"Give one value, or one for each of the {subbands} subbands, not {correlation.shape[1]}."
        raise InvalidInputError(("/csi/correlation", reason))
