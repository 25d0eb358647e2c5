"""A log's values as they are in its file, by time, subcarrier and antenna."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core.channel.recording import Rows
from backhaul.readers.traces.link_powers import is_missing


class Clock(NamedTuple):
    name: str
    readings: NDArray[Any]
    """One for each time."""
    ms_per_unit: float | None


@dataclass(frozen=True)
class CapturedLink:
    name: str
    parts: tuple[NDArray[Any], ...]
    """The values, or their real and imaginary parts. They are views, since a log may fill the memory."""
    place: Callable[[int, int, int], str]
    """Of a time, a subcarrier and an antenna, in words."""

    def at(self, times: Rows, missing: float | None) -> NDArray[Any]:
        """As doubles, and NaN where missing."""
        values = self.parts[0][times] + 1j * self.parts[1][times] if len(self.parts) > 1 else self.parts[0][times]
        return np.where(is_missing(values, missing), np.nan, values.astype(np.result_type(values, np.float64)))


@dataclass(frozen=True)
class Capture:
    links: list[CapturedLink]
    """The two to the macro come last. The one between the cells may be absent."""
    measured: list[str]
    """For each, the name of what its values come from."""
    clock: Clock | None

    @property
    def shape(self) -> tuple[int, int, int]:
        times, subcarriers, antennas = self.links[-1].parts[0].shape
        return times, subcarriers, antennas
