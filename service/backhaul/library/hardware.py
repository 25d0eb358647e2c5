"""Comparing what each piece of hardware buys."""

from dataclasses import dataclass
from typing import Unpack

from backhaul.library.progress_bar import progress_bar
from backhaul.library.requests import Scenario, read_request
from backhaul.operations import hardware_comparison
from backhaul.operations.hardware_comparison import HardwareRow
from backhaul.schemas.calibration import CalibrateRequest


@dataclass(frozen=True)
class HardwareComparison:
    rows: list[HardwareRow]
    """An ordinary macro, forwarding, a beam and superposition: `pandas.DataFrame(comparison.rows)`."""
    warnings: list[str]


def compare_hardware(*, progress: bool = True, **scenario: Unpack[Scenario]) -> HardwareComparison:
    """What forwarding, a beam and superposition each add. The keywords are those of `calibrate`, with a band.

    `progress` shows a bar. Raises InvalidInputError, which names the field and the cause.
    """
    request, trace = read_request(CalibrateRequest, scenario)
    with progress_bar("calibrating", hidden=not progress) as on_progress:
        return HardwareComparison(*hardware_comparison.compare_hardware(request, trace, on_progress))
