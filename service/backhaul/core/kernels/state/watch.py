"""A running view of the reports, and whether it has left the calibration.

It is of amplitudes. A mean of powers would follow a fall too slowly, and one of dB would be thrown by each deep fade.
"""

from math import sqrt
from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.state.records import UNSEEN

_FAINTEST = 1e-15


class Watch(NamedTuple):
    """Each `Snr` holds the root of one."""

    step: float
    """How much of each report the view takes in. 0 keeps none."""
    expected: Snr
    low: Snr
    """The calibrated channel keeps the view between this and the next."""
    high: Snr


NO_WATCH = Watch(0.0, UNSEEN, UNSEEN, UNSEEN)


@inner
def with_report(watch: Watch, view: Snr, report: Snr) -> Snr:
    if not watch.step:
        return UNSEEN
    before = view if view.between else watch.expected
    return Snr(
        between=_moved(watch, before.between, report.between),
        cell1=_moved(watch, before.cell1, report.cell1),
        cell2=_moved(watch, before.cell2, report.cell2),
    )


@inner
def _moved(watch: Watch, amplitude: float, snr: float) -> float:
    return max(_FAINTEST, amplitude + watch.step * (sqrt(snr) - amplitude))


def is_stale(watch: Watch, view: Snr) -> bool:
    low, high = watch.low, watch.high
    return view.between > 0.0 and not (
        low.between <= view.between <= high.between
        and low.cell1 <= view.cell1 <= high.cell1
        and low.cell2 <= view.cell2 <= high.cell2
    )


has_left = inner(is_stale)
"""The same, for kernels."""
