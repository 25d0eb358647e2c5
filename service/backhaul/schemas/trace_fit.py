"""Whether a trace suits the radio that it is to be replayed on, and what its figures then leave out."""

from collections.abc import Iterator

import numpy as np

from backhaul.core.channel.recording import Recording, equal_parts
from backhaul.core.modem.grid import ResourceGrid
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.readers.refusals import counted
from backhaul.schemas.band import ADD_A_BAND, MAX_TRACE_ROWS
from backhaul.schemas.csi import Trace

_SAME_INTERVAL = 1.25
_HIDDEN_RIPPLE_DB, _SAMPLED_ROWS = 0.5, 500


def check_trace(trace: Trace, grid: ResourceGrid | None) -> None:
    if grid is None and trace.recording and not trace.recording.is_flat:
        held = f"{counted(trace.recording.subcarriers, 'subcarrier')} and {counted(trace.antennas, 'antenna')}"
        raise InvalidInputError(("/band", f"The trace has {held}, so this needs a modem and a band. " + ADD_A_BAND))
    if grid and len(trace.power) > MAX_TRACE_ROWS:
        too_long = f"This takes a trace of up to {MAX_TRACE_ROWS:,} rows, not {len(trace.power):,}. Use less."
        raise InvalidInputError(("/band", too_long))


def trace_warnings(trace: Trace, grid: ResourceGrid | None, age_slots: int, slot_ms: float) -> Iterator[str]:
    recording = trace.recording
    if age_slots and not (recording and recording.has_phases):
        yield "This trace holds no phases, so only its gains age. Allow for the rest with a phase error."
    if grid and (recording is None or recording.is_flat):
        yield (
            "A trace gives each slot's mean gains, so these figures are for a flat band and one antenna at the "
            "macro. They overstate the gain over a macro that has more."
        )
    if recording is None:
        return
    if not trace.power[:, 0].any():
        yield (
            "The trace has no link between the cells, so they cannot cooperate. Read it again with "
            + mention("between_db")
            + "."
        )
    if recording.interval_ms and not 1 / _SAME_INTERVAL < recording.interval_ms / slot_ms < _SAME_INTERVAL:
        yield (
            f"The trace's rows are {recording.interval_ms:.3g} ms apart, and each is replayed as a slot of "
            f"{slot_ms:.3g} ms. So reports age, and fades last, by rows and not by the clock."
        )
    if grid and (hidden_db := _hidden_ripple_db(recording, grid)) > _HIDDEN_RIPPLE_DB:
        yield (
            f"The recorded channel changes within a subband, where the model holds it flat. That flatters it by up to "
            f"{hidden_db:.1f} dB. Raise " + mention("/band/subbands") + "."
        )


def _hidden_ripple_db(recording: Recording, grid: ResourceGrid) -> float:
    """A subband's mean power, over its mean in dB."""
    ripple = recording.ripple[:: 1 + len(recording.ripple) // _SAMPLED_ROWS, 1:].clip(min=1e-3)
    parts = equal_parts(recording.subcarriers, grid.subbands, grid.covered)
    return float(10 * np.mean(np.log10(ripple @ parts) - np.log10(ripple) @ parts))
