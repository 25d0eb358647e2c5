"""The subbands that a codeword must keep out of. A set of them is a number, with the first subband's bit lowest."""

from typing import NamedTuple

from backhaul.core import Floats
from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.radio.band import Band, Subbands, run_from
from backhaul.core.kernels.records import NO_ALLOCATION, Allocation


class Closed(NamedTuple):
    """For a codeword on each link."""

    between: int
    cell1: int
    cell2: int


@inner
def closed_in(band: Band, report: Subbands) -> Closed:
    """What others have taken, and where the link is reported as down. Only a carrier has any."""
    if not band.has_carrier:
        return Closed(0, 0, 0)
    return Closed(_closed_to(band, report.between), _closed_to(band, report.cell1), _closed_to(band, report.cell2))


@inner
def _closed_to(band: Band, snrs: Floats) -> int:
    closed = band.taken
    for subband in range(band.subbands):
        closed |= 0 if snrs[subband] else 1 << subband
    return closed


@inner
def is_open(closed: int, run: Allocation) -> bool:
    return (closed >> int(run.first)) & ((1 << int(run.subbands)) - 1) == 0


@inner
def widest_open(band: Band, closed: int) -> Allocation:
    if not closed:
        return run_from(0.0, float(band.subbands), 0.0)
    widest, length = NO_ALLOCATION, 0.0
    for subband in range(band.subbands):
        length = 0.0 if (closed >> subband) & 1 else length + 1.0
        if length > widest.subbands:
            widest = run_from(subband + 1.0 - length, length, 0.0)
    return widest
