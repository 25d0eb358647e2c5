"""Each operation, written once as a request and a way to read its reply. The two clients only send them."""

import json
import os
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, Unpack
from urllib.parse import quote

from backhaul_client._encoding import Csi, csi_rows, csi_slot, encode
from backhaul_client._results import Calibration, Decision, Decisions, Evaluation, Page, Point, State, T, Trace, load

Fields = Mapping[str, Any] | None
JSON = {"Content-Type": "application/json"}


@dataclass(frozen=True)
class Call(Generic[T]):
    """Every call may be repeated without harm, which is what makes retrying safe."""

    method: str
    path: str
    read: Callable[[bytes], T]
    body: bytes | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    query: Mapping[str, Any] = field(default_factory=dict)


def id_of(subject: Calibration | Evaluation | Trace | str | None) -> str | None:
    if isinstance(subject, Calibration | Evaluation | Trace):
        return subject.id
    if not isinstance(subject, str | None):
        raise TypeError(f"Give an id, or the object that has it, not a {type(subject).__name__}.")
    return subject


def _path(collection: str, subject: Calibration | Evaluation | Trace | str, rest: str = "") -> str:
    if not (id := id_of(subject)):
        raise ValueError("The id is empty.")
    return f"/{collection}/{quote(id, safe='').replace('.', '%2E')}{rest}"


def _one(kind: type[T]) -> Callable[[bytes], T]:
    return lambda reply: load(kind, json.loads(reply))


def _listing(path: str, kind: type[T], limit: int | None, after: str | None) -> Call[Page[T]]:
    def read(reply: bytes) -> Page[T]:
        page = json.loads(reply)
        return Page([load(kind, item) for item in page["items"]], page["next"])

    return Call("GET", path, read, query={"limit": limit, "after": after})


def _nothing(_: bytes) -> None:
    return None


def _scenario(radio: Fields, channel: Fields, buffer: Fields, adaptive: bool, **more: Any) -> bytes:
    if channel and isinstance(channel.get("trace"), Mapping):
        channel = {**channel, "trace": csi_rows(channel["trace"])}
    return encode(radio=radio, channel=channel, buffer=buffer, adaptive=adaptive, **more)


def calibrate(
    *, radio: Fields = None, channel: Fields = None, buffer: Fields = None, adaptive: bool = False
) -> Call[Calibration]:
    """Find and store the policy for a scenario. The arguments are the fields of POST /calibrate."""
    return Call("POST", "/calibrate", _one(Calibration), _scenario(radio, channel, buffer, adaptive), JSON)


def get_calibration(id: str) -> Call[Calibration]:
    return Call("GET", _path("calibrations", id), _one(Calibration))


def list_calibrations(*, limit: int | None = None, after: str | None = None) -> Call[Page[Calibration]]:
    return _listing("/calibrations", Calibration, limit, after)


def delete_calibration(calibration: Calibration | str) -> Call[None]:
    return Call("DELETE", _path("calibrations", calibration), _nothing)


def select_mode(
    calibration: Calibration | str | None = None,
    *,
    mu: float | None = None,
    radio: Fields = None,
    state: State | None = None,
    slot: int | None = None,
    **csi: Unpack[Csi],
) -> Call[Decision]:
    """Decide one slot, from a calibration or from `mu`. For a loop over slots, use `scheduler`."""
    body = encode(csi=csi_slot(csi), calibration_id=id_of(calibration), mu=mu, radio=radio, state=state, slot=slot)
    return slot_call(body)


def slot_call(body: bytes) -> Call[Decision]:
    return Call("POST", "/select-mode", _one(Decision), body, JSON)


def select_mode_batch(
    calibration: Calibration | str | None = None,
    *,
    mu: float | None = None,
    radio: Fields = None,
    state: State | None = None,
    slot: int | None = None,
    **csi: Unpack[Csi],
) -> Call[Decisions]:
    """Decide consecutive slots, given as rows. The state runs through them in order."""

    def read(reply: bytes) -> Decisions:
        columns = json.loads(reply)
        slot, state, warnings = columns.pop("slot", None), columns.pop("state", None), columns.pop("warnings", ())
        return Decisions(columns, slot, state, tuple(warnings))

    body = encode(csi=csi_rows(csi), calibration_id=id_of(calibration), mu=mu, radio=radio, state=state, slot=slot)
    return Call("POST", "/select-mode/batch", read, body, JSON)


def submit_evaluation(
    *,
    radio: Fields = None,
    channel: Fields = None,
    buffer: Fields = None,
    adaptive: bool = False,
    slots: float | None = None,
    seed: int | None = None,
    sweep: Fields = None,
    idempotency_key: str | None = None,
) -> Call[Evaluation]:
    """Queue a job. The arguments are the fields of POST /evaluations; a key is made if none is given."""
    body = _scenario(radio, channel, buffer, adaptive, slots=slots, seed=seed, sweep=sweep)
    headers = {**JSON, "Idempotency-Key": idempotency_key or uuid.uuid4().hex}
    return Call("POST", "/evaluations", _one(Evaluation), body, headers)


def get_evaluation(evaluation: Evaluation | str) -> Call[Evaluation]:
    return Call("GET", _path("evaluations", evaluation), _one(Evaluation))


def list_evaluations(*, limit: int | None = None, after: str | None = None) -> Call[Page[Evaluation]]:
    return _listing("/evaluations", Evaluation, limit, after)


def cancel_evaluation(evaluation: Evaluation | str) -> Call[Evaluation]:
    return Call("POST", _path("evaluations", evaluation, "/cancel"), _one(Evaluation))


def delete_evaluation(evaluation: Evaluation | str) -> Call[None]:
    return Call("DELETE", _path("evaluations", evaluation), _nothing)


def get_result(evaluation: Evaluation | str, *, partial: bool = False) -> Call[list[Point]]:
    """The points of a job that succeeded; with `partial`, those so far of any job."""

    def read(reply: bytes) -> list[Point]:
        return [load(Point, point) for point in json.loads(reply)["points"]]

    return Call("GET", _path("evaluations", evaluation, "/result"), read, query={"partial": partial})


def download(
    evaluation: Evaluation | str, format: Literal["csv", "png", "svg"], *, partial: bool = False
) -> Call[bytes]:
    """A job's result as the content of a file."""
    if format not in ("csv", "png", "svg"):
        raise ValueError("The format is csv, png or svg.")
    name = "/result.csv" if format == "csv" else f"/plot.{format}"
    return Call("GET", _path("evaluations", evaluation, name), bytes, query={"partial": partial})


def upload_trace(
    file: bytes | str | os.PathLike[str],
    *,
    unit: Literal["gain", "gain_db", "h", "snr_db"],
    columns: Sequence[str | int] | str | None = None,
    missing: float | str | None = None,
    offset_db: Sequence[float] | None = None,
) -> Call[Trace]:
    """Store a trace file, given by its path or its content. Use its id as a channel's `trace_id`."""
    query = {"unit": unit, "columns": _joined(columns), "missing": missing, "offset_db": _joined(offset_db)}
    body = file if isinstance(file, bytes) else Path(file).read_bytes()
    return Call("POST", "/traces", _one(Trace), body, {"Content-Type": "application/octet-stream"}, query)


def _joined(values: Sequence[object] | None) -> str | None:
    return values if values is None or isinstance(values, str) else ",".join(map(str, values))


def get_trace(id: str) -> Call[Trace]:
    return Call("GET", _path("traces", id), _one(Trace))


def list_traces(*, limit: int | None = None, after: str | None = None) -> Call[Page[Trace]]:
    return _listing("/traces", Trace, limit, after)


def delete_trace(trace: Trace | str) -> Call[None]:
    return Call("DELETE", _path("traces", trace), _nothing)


def version() -> Call[str]:
    """The service's version."""
    return Call("GET", "/version", lambda reply: str(json.loads(reply)["version"]))
