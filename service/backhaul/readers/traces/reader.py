"""From a file's bytes and the caller's options to a trace."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.recording import Recording
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.tables.arrays.source import Arrays, ArraySource
from backhaul.readers.tables.columns import choose_links
from backhaul.readers.tables.formats import as_table, open_file
from backhaul.readers.tables.table import DB_UNITS, LINKS, FileTable, Source
from backhaul.readers.traces.findings import Findings, findings_of
from backhaul.readers.traces.link_columns import guess_links
from backhaul.readers.traces.link_powers import MAX_POWER, LinkSamples, read_links
from backhaul.readers.traces.long_format import join_links, look_up_roles
from backhaul.readers.traces.options import BETWEEN, COLUMNS, Options
from backhaul.readers.traces.plausibility import FLOOR_DB, dbm_warnings, length_warnings, value_warnings
from backhaul.readers.traces.recordings import flaws, from_arrays, from_rows
from backhaul.readers.traces.recordings.capture import Capture
from backhaul.readers.traces.recordings.condensing import Powers, condense

_SERIES_ROWS, _USUAL_INTERVAL_MS = 2**17, 1.0


@dataclass(frozen=True)
class TraceFile:
    """`power` is (rows, 3): linear power gains, or linear SNRs for snr_db, at one antenna and with the offset."""

    power: Floats
    columns: tuple[str, str, str]
    rows_dropped: int
    mean_db: tuple[float, float, float]
    warnings: tuple[str, ...]
    recording: Recording | None
    interval_ms: float
    findings: Findings


class _Samples(NamedTuple):
    """What was read, before any offset. The lists may lack the link between the cells."""

    power: Floats
    dropped: int
    values: Sequence[LinkSamples]
    measured: Sequence[str]
    powers: Sequence[Powers]
    recording: Recording | None
    spacing_mhz: float = 1.0


# Any float may turn up in a file. What overflows is refused by its value, not by NumPy's warnings.
@np.errstate(all="ignore")
def read_trace(data: bytes, **given: Any) -> TraceFile:
    """Reads a file of any format that `open_file` knows, with the fields of `Options` as keywords.

    Times at which a link is missing are dropped. Raises InvalidInputError or TooLargeError, and nothing else.
    """
    options = Options(**{name: _trimmed(value) for name, value in given.items() if value is not None})
    warnings: list[str] = []
    read = _read(data, options, warnings)
    power, absent = read.power, LINKS - len(read.values)
    if options.between_db is not None:
        power[:, 0] = 10 ** (options.between_db / 10)
    elif absent:
        warnings.append("the file has no link between the cells, so they count as out of touch; set " + BETWEEN)
    power *= 10 ** (np.array(options.offset_db) / 10)
    if power.max() > MAX_POWER:
        raise fault("offset_db", "the offset makes the powers too large to hold; check it and the unit")
    mean_db = tuple(np.maximum(10 * np.log10(power.mean(axis=0)), FLOOR_DB).tolist())
    warnings += dbm_warnings(read.measured, options.unit, options.offset_db[absent:])
    warnings += value_warnings(read.values, options.unit, mean_db[absent:])
    warnings += length_warnings(power, read.dropped)
    recording = read.recording
    if recording:
        recording = replace(recording, interval_ms=options.interval_ms or recording.interval_ms)
        warnings += flaws.phase_warnings(recording, [link.in_turn for link in read.powers[-2:]])
    interval_ms = options.interval_ms or (recording and recording.interval_ms) or _USUAL_INTERVAL_MS
    between, cell1, cell2 = [""] * absent + [link.name for link in read.values]
    return TraceFile(
        power=power,
        columns=(between, cell1, cell2),
        rows_dropped=read.dropped,
        mean_db=mean_db,
        warnings=tuple(warnings),
        recording=recording,
        interval_ms=interval_ms,
        findings=findings_of(read.powers, recording, read.spacing_mhz, interval_ms),
    )


def _trimmed(option: Any) -> Any:
    if isinstance(option, list | tuple):
        return tuple(map(_trimmed, option))
    return option.strip() if isinstance(option, str) else option


def _read(data: bytes, options: Options, warnings: list[str]) -> _Samples:
    opened = open_file(data, options.names, warnings)
    if isinstance(opened, Arrays) and (cubes := from_arrays.find_cubes(opened, options.names, bool(options.axes))):
        return _from_capture(from_arrays.capture_of(cubes, options, warnings), options, warnings)
    if options.axes:
        raise fault("axes", "this is for an array of numbers, and the file has none of that name")
    source = as_table(opened, options.names, warnings)
    if roles := from_rows.find_roles(source, options, warnings):
        return _from_capture(from_rows.capture_of(source, roles, options, warnings), options, warnings)
    if options.link:
        link_column, value_columns = look_up_roles(source, options.link, options.value, warnings)
        table = join_links(source, link_column, value_columns, options.columns, warnings)
        return _from_table(table, [value_columns[0].name] * LINKS, options, warnings)
    table = _read_columns(source, options.columns, warnings)
    return _from_table(table, table.names[:: len(table.names) // LINKS], options, warnings)


def _from_capture(capture: Capture, options: Options, warnings: list[str]) -> _Samples:
    found = condense(capture, options, warnings)
    recording = found.recording
    if clock := capture.clock:
        warnings += flaws.gap_warnings(clock)
        if clock.ms_per_unit and (step := flaws.usual_step(clock)):
            recording = replace(recording, interval_ms=step * clock.ms_per_unit)
    values = [replace(link, **_nonzero(link)) for link in found.values]
    spacing_mhz = options.bandwidth_mhz / capture.shape[1]
    return _Samples(found.power, found.dropped, values, capture.measured, found.powers, recording, spacing_mhz)


def _nonzero(link: LinkSamples) -> dict[str, Any]:
    """A capture's zeros are its nulls, which are no markers to warn of."""
    kept = np.flatnonzero(link.power) if link.power.any() else np.arange(len(link.power))
    return {"values": link.values[kept], "power": link.power[kept], "place": lambda at: link.place(int(kept[at]))}


def _from_table(table: FileTable, measured: Sequence[str], options: Options, warnings: list[str]) -> _Samples:
    if options.unit not in DB_UNITS:  # thousands of dB cannot be meant
        warnings += table.grouping_warnings
    links = read_links(table, options.unit, options.missing)
    power, recording = np.column_stack([link.power for link in links]), None
    if np.iscomplexobj(links[1].values) or np.iscomplexobj(links[2].values):
        cross = np.exp(1j * (np.angle(links[2].values) - np.angle(links[1].values))).astype(np.complex64)
        recording = Recording(np.ones((len(power), LINKS, 1), np.float32), cross[:, None], 1, has_phases=True)
    powers = [Powers(link.power[:_SERIES_ROWS, None, None], link.power[:, None, None]) for link in links]
    return _Samples(power, len(table.values[0]) - len(power), links, measured, powers, recording)


def _read_columns(source: Source, wanted: Sequence[str], warnings: list[str]) -> FileTable:
    """The table of a file with a column for each link."""
    arrays = source if isinstance(source, ArraySource) else None
    if wanted and not (arrays and arrays.is_wanted_variable):
        table = source.read(choose_links(source.columns, wanted, warnings))
    else:
        table = source.read(guess_links(source.columns, warnings))
        if arrays and not arrays.is_ordered:
            shown = listing(map(quote, table.names))
            warnings.append(f"the links were taken to be {shown}, in that order; set " + COLUMNS + " to be sure")
    if len(table.names) == 1:
        raise fault("columns", f"{quote(wanted[0])} is a single link; give three columns")
    if len(table.names) < LINKS:
        raise fault("columns", "give three names or numbers. For only the two links to the macro, set " + BETWEEN)
    return table
