"""A band that is scheduled in subbands."""

from typing import Annotated

from pydantic import Field

from backhaul.core.kernels.radio.band import MOST_SUBBANDS
from backhaul.core.modem.grid import ResourceGrid
from backhaul.messages import mention
from backhaul.schemas.base import Input, Output, Pair, WholeNumber, optional

MAX_ANTENNAS = 64
MAX_TRACE_ROWS = 200_000  # Calibration replays a trace whole, several times, and may hold each row's subbands.
ADD_A_BAND = "Add " + mention("/band", '"band": {}', value="{}") + "."

Antennas = Annotated[int, Field(ge=1, le=MAX_ANTENNAS), WholeNumber]
DelaySpreadNs = Annotated[float, Field(ge=0, le=100_000)]


class Band(Input):
    """Each codeword gets a run of equal subbands, as in an LTE or 5G uplink."""

    subbands: Annotated[int, Field(ge=1, le=MOST_SUBBANDS), WholeNumber] = ResourceGrid.subbands
    overhead: float = Field(ResourceGrid.overhead, ge=0, le=0.9)
    """The share of the symbols that guard bands, prefixes and pilots take."""


class CalibratedBand(Output):
    """What a slot's report has to match."""

    subbands: int
    overhead: float
    """With a carrier, all that prefixes, pilots and the downlink take of the radio's bandwidth and slot."""
    antennas: int
    """The macro's."""
    subcarriers: int | None = optional()
    """Only from a recording. A report may have a row for each of these, in place of one for each subband."""
    subcarrier_runs: list[Pair[int]] | None = optional()
    """For each subband, the first and the number of those rows that it is the mean of."""
