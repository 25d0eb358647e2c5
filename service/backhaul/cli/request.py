"""From a JSON file, flags and a trace file to the request that a route would have received."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from backhaul.cli.arguments import EVALUATION_FLAGS, SCENARIO_FLAGS
from backhaul.errors import InvalidInputError, MalformedJsonError
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import Asked, parse_scenario
from backhaul.schemas.csi import Trace
from backhaul.schemas.trace import TraceOptions, TraceSummary
from backhaul.tracefile import MAX_FILE_BYTES

_TRACE_OPTIONS = ("unit", "columns", "missing", "offset_db", "link", "value")


def read_request(model: type[Asked], arguments: Namespace) -> tuple[Asked, Trace | None, TraceSummary | None]:
    document = _read_document(arguments.request)
    fields = {pointer: value for pointer, value in vars(arguments).items() if pointer[0] == "/" and value is not None}
    if arguments.adaptive:
        fields["/adaptive"] = True
    summary, file_trace = _read_trace(arguments)
    if summary:
        fields["/channel/trace_id"] = summary.id
    for pointer, value in fields.items():
        *parents, name = pointer[1:].split("/")
        place = document
        for parent in parents:
            if not isinstance(place.setdefault(parent, {}), dict):
                parse(model, json.dumps(document).encode())  # Says what is wrong, unless it is only a null.
                place[parent] = {}
            place = place[parent]
        place[name] = value

    request, inline_trace = parse_scenario(model, json.dumps(document).encode())
    if request.channel.trace_id and not (file_trace or inline_trace):
        raise InvalidInputError(("/channel/trace_id", "Stored traces are the service's. Give the file with --trace."))
    return request, file_trace or inline_trace, summary


@contextmanager
def naming_flags(arguments: Namespace) -> Iterator[None]:
    """Name the flag, not the JSON pointer, in an error about something that was given as a flag."""
    given = [flag for flag in (*SCENARIO_FLAGS, *EVALUATION_FLAGS) if vars(arguments).get(flag.pointer) is not None]
    flags = {flag.pointer: flag.name for flag in given} | {name: _flag(name) for name in _TRACE_OPTIONS}
    if arguments.adaptive:
        flags["/adaptive"] = "--adaptive"
    if arguments.trace:
        flags |= dict.fromkeys(("file", "/channel/trace_id"), str(arguments.trace))

    def name_of(param: str) -> str:
        return next((name for pointer, name in flags.items() if f"{param}/".startswith(f"{pointer}/")), param)

    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(*dict.fromkeys((name_of(param), reason) for param, reason in error.faults)) from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _read_document(path: str | None) -> dict[str, Any]:
    if path is None:
        return {}
    try:
        document = json.loads(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise MalformedJsonError(f"{path} is not JSON ({error}). For a trace file, use --trace.") from None
    if not isinstance(document, dict):
        raise MalformedJsonError(f"{path} must hold a JSON object.")
    return document


def _read_trace(arguments: Namespace) -> tuple[TraceSummary, Trace] | tuple[None, None]:
    options = {name: value for name in _TRACE_OPTIONS if (value := getattr(arguments, name)) is not None}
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
