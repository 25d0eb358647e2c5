"""From a JSON file, flags and a trace file to the request that a route would have received."""

import json
import sys
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backhaul.cli.flags import TRACE_FLAGS
from backhaul.errors import InvalidInputError, MalformedJsonError
from backhaul.messages import mention
from backhaul.readers.limits import MAX_FILE_BYTES
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import Asked, parse_scenario
from backhaul.schemas.csi import Trace
from backhaul.schemas.trace import TraceOptions, TraceSummary

_GEOMETRY, TRACE_ID = "/channel/geometry", "/channel/trace_id"
_SOURCES = (f"{_GEOMETRY}/distance_m", "/channel/mean_gain_db", "/channel/mean_snr_db", TRACE_ID)
_ANY_SOURCE = ("geometry", "mean_gain_db", "mean_snr_db", "trace", "trace_id")
# What a flag displaces in the file, besides its own field: a section, and the names in it.
_DISPLACES = dict.fromkeys(_SOURCES, ("channel", _ANY_SOURCE)) | {
    TRACE_ID: ("channel", (*_ANY_SOURCE, "fading", "doppler_hz", "delay_spread_ns", "antennas", "separation_deg")),
    "/modem/table": ("modem", ("steps",)),
    "/modem/steps": ("modem", ("table", "gap_db")),
    "/carrier/name": ("carrier", ("blocks",)),
    "/carrier/blocks": ("carrier", ("name",)),
}


def flagged_fields(arguments: Namespace) -> dict[str, Any]:
    """What the flags set, by JSON pointer."""
    return {pointer: value for pointer, value in vars(arguments).items() if pointer[0] == "/" and value is not None}


def read_document(path: str | None) -> dict[str, Any]:
    if path is None:
        return {}
    try:
        document = json.loads(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise MalformedJsonError(f"{path} is not JSON ({error}). For a trace file, use --trace.") from None
    if not isinstance(document, dict):
        raise MalformedJsonError(f"{path} must hold a JSON object.")
    if {"groups", "headroom"} <= document.keys():
        raise MalformedJsonError(f"{path} is a whole plan. Give one pair's request: `calibrate` in one of its groups.")
    return document


def read_trace_file(arguments: Namespace) -> tuple[TraceSummary, Trace] | tuple[None, None]:
    options = {name: value for name in TRACE_FLAGS if (value := getattr(arguments, name)) is not None}
    if arguments.trace is None:
        if options:
            raise InvalidInputError((next(iter(options)), "This describes a trace file, so it needs --trace."))
        return None, None
    if "unit" not in options:
        raise InvalidInputError(("unit", "Say what the file's numbers are: gain, gain_db, h or snr_db."))
    with arguments.trace.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    summary, stored = TraceSummary.read(data, TraceOptions.model_construct(**options))
    return summary, Trace.from_bytes(stored)


def build_request(
    model: type[Asked], document: Mapping[str, Any], fields: Mapping[str, Any]
) -> tuple[Asked, Trace | None]:
    """The file's request with the flags' `fields` laid over it, and any trace that it holds."""
    if len(sources := [pointer for pointer in _SOURCES if pointer in fields]) > 1:
        raise InvalidInputError(
            (sources[0], "This and " + mention(sources[1]) + " each describe the channel. Give one of them.")
        )
    merged = without_displaced(document, fields)
    channel = merged.get("channel")
    has_other_source = any(pointer in fields for pointer in _SOURCES[1:]) or (
        isinstance(channel, dict) and any(channel.get(name) is not None for name in _ANY_SOURCE[1:])
    )
    for pointer, value in fields.items():
        if has_other_source and pointer.startswith(_GEOMETRY):
            continue  # It has no effect, and gets a warning that says so.
        *parents, name = pointer[1:].split("/")
        place = merged
        for parent in parents:
            if not isinstance(place.get(parent), dict | None):
                parse(model, json.dumps(merged).encode())  # Says what is wrong.
            place[parent] = dict(place.get(parent) or {})
            place = place[parent]
        place[name] = value

    request, inline_trace = parse_scenario(model, json.dumps(merged).encode())
    if request.channel.trace_id and not (inline_trace or TRACE_ID in fields):
        raise InvalidInputError((TRACE_ID, "Stored traces are the service's. Give the file with --trace."))
    return request, inline_trace


def without_displaced(document: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    kept = dict(document)
    if isinstance(kept.get("carrier"), str):  # So that flags can add to it.
        kept["carrier"] = {"name": kept["carrier"]}
    for pointer in fields.keys() & _DISPLACES.keys():
        section, names = _DISPLACES[pointer]
        if isinstance(kept.get(section), dict):
            own = pointer.split("/")[2]
            kept[section] = {name: value for name, value in kept[section].items() if name == own or name not in names}
    return kept
