"""From Python's and NumPy's values to the requests that the routes would have received."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from pydantic import BaseModel

from backhaul.errors import InvalidInputError
from backhaul.library.common.csi import plain_csi, unwrapped
from backhaul.library.traces import Trace
from backhaul.schemas import csi
from backhaul.schemas.calibration import Asked, parse_scenario

Fields = Mapping[str, Any] | None


class Scenario(TypedDict, total=False):
    """The body of POST /calibrate. Every part is optional, and the defaults are the paper's Table I."""

    radio: Fields
    channel: Fields
    buffer: Fields
    adaptive: bool
    modem: Fields
    band: Fields
    carrier: Fields | str
    hardware: Fields
    reports: Fields
    shares: Iterable[float] | None


def read_request(model: type[Asked], body: Mapping[str, Any]) -> tuple[Asked, csi.Trace | None]:
    document, from_file = {name: value for name, value in body.items() if value is not None}, None
    channel = document.get("channel")
    if isinstance(channel, Mapping):
        trace = channel.get("trace")
        if channel.get("trace_id") is not None:
            reason = "Stored traces are the service's. Give what read_trace returns as the channel's trace."
            raise InvalidInputError(("/channel/trace_id", reason))
        if isinstance(trace, Trace):
            document["channel"], from_file = {**channel, "trace": None, "trace_id": trace.id}, trace._measured
        elif isinstance(trace, Mapping):
            document["channel"] = {**channel, "trace": plain_csi(trace)}
    request, inline = parse_scenario(model, to_json(document))
    return request, from_file or inline


def to_json(document: object) -> bytes:
    return json.dumps(document, default=_plain).encode()


def _plain(value: Any) -> Any:
    if (listed := unwrapped(value)) is not value:
        return listed
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes | set):
        return list(value)
    raise TypeError(f"A {type(value).__name__} cannot be part of a request.")
