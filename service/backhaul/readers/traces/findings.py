"""What a trace shows of its fading, in the terms of a request, so that it can be carried to other links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backhaul.core.channel import estimators
from backhaul.core.channel.recording import Recording
from backhaul.readers.tables.table import LINKS
from backhaul.readers.traces.recordings.condensing import Powers

_MOST_K_DB = 60.0
_SAMPLED_TIMES = 10_000

ByLink = tuple[float | None, ...]


class Findings(NamedTuple):
    """For each link, None where the trace cannot tell."""

    k_db: ByLink
    delay_spread_ns: ByLink
    coherence_ms: ByLink
    doppler_hz: ByLink
    correlation: float | None


def findings_of(
    links: Sequence[Powers], recording: Recording | None, spacing_mhz: float, interval_ms: float
) -> Findings:
    """The link between the cells may be lacking."""
    rows = [(None,) * 4] * (LINKS - len(links)) + [_of_link(link, spacing_mhz, interval_ms) for link in links]
    correlation = None
    if recording and recording.antennas > 1:
        correlation = round(float(np.abs(recording.cross[:: 1 + len(recording.cross) // _SAMPLED_TIMES]).mean()), 3)
    k_db, delay_spread_ns, coherence_ms, doppler_hz = zip(*rows, strict=True)
    return Findings(k_db, delay_spread_ns, coherence_ms, doppler_hz, correlation)


def _of_link(link: Powers, spacing_mhz: float, interval_ms: float) -> tuple[float | None, ...]:
    if not link.across.any():
        return (None,) * 4
    k, cycles = estimators.rician_k(link.across), estimators.spread_cycles(link.across)
    rows = estimators.coherence_rows(link.in_turn)
    figures = (
        np.clip(10 * np.log10(k), -_MOST_K_DB, _MOST_K_DB),
        cycles and 1e3 * cycles / spacing_mhz,
        rows and rows * interval_ms,
        1e3 * estimators.doppler_cycles(rows, k) / interval_ms if rows and rows > 1 else None,
    )
    return tuple(None if figure is None or not np.isfinite(figure) else float(f"{figure:.3g}") for figure in figures)
