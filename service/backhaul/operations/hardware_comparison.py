"""What each piece of hardware buys on one pair's links."""

from collections.abc import Callable
from typing import NamedTuple

from backhaul.errors import InvalidInputError
from backhaul.operations.calibrating import calibrate
from backhaul.schemas.calibration import CalibrateRequest, Preview, gain_percent
from backhaul.schemas.csi import Trace
from backhaul.schemas.equipment import Hardware
from backhaul.schemas.spans import messages_in

_PIECES = (
    ("Forwarding", "a link between the cells", Hardware(superposition=False, beam=False)),
    ("With a beam", "also a shared phase", Hardware(superposition=False)),
    ("With superposition", "also receivers that cancel, and two codewords from a cell", Hardware()),
)


class HardwareRow(NamedTuple):
    """Each has the hardware of those before it too."""

    name: str
    needs: str
    capacity_mbps: float
    gain_percent: float
    """Over the first row, which is an ordinary macro."""
    added_percent: float
    """Over the row before."""
    ordinary_macro_mbps: float
    """What the same hardware delivers without cooperation."""


def compare_hardware(
    request: CalibrateRequest, trace: Trace | None, on_progress: Callable[[float], object]
) -> tuple[list[HardwareRow], list[str]]:
    """The rows, and their warnings."""
    if "hardware" in request.model_fields_set:
        raise InvalidInputError(("/hardware", "Every kind is compared, so leave this out."))
    previews: list[Preview] = []
    for *_, hardware in _PIECES:
        limited = request.model_copy(update={"hardware": hardware})
        limited.check_equipment()
        previews.append(calibrate(limited, trace, lambda part: on_progress((len(previews) + part) / len(_PIECES)))[0])

    plain_mbps = previews[0].benchmarks_mbps.non_orthogonal
    rows = [HardwareRow("Ordinary macro", "nothing", plain_mbps, 0.0, 0.0, plain_mbps)]
    for (name, needs, _), preview in zip(_PIECES, previews, strict=True):
        mbps, apart_mbps = preview.capacity_mbps, preview.benchmarks_mbps.non_orthogonal
        gains = gain_percent(mbps, plain_mbps), gain_percent(mbps, rows[-1].capacity_mbps)
        rows.append(HardwareRow(name, needs, mbps, *gains, apart_mbps))
    return rows, _warnings_of(previews)


def _warnings_of(previews: list[Preview]) -> list[str]:
    """One that does not hold for every row begins with the name of its own."""
    by_row = [messages_in(preview.warnings, preview.warning_spans) for preview in previews]
    common = [warning for warning in by_row[0] if all(warning in warnings for warnings in by_row)]
    named = zip(_PIECES, by_row, strict=True)
    return common + [f"{name}: " + each for (name, *_), warnings in named for each in warnings if each not in common]
