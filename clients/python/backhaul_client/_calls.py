"""Each operation, written once as a request and a way to read its reply. The two clients only send them."""

import csv
import io
import json
import os
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal
from urllib.parse import quote

import httpx

from backhaul_client._common.csi import CsiForms, plain_csi
from backhaul_client._encoding import encode, listed
from backhaul_client._errors import ApiError
from backhaul_client._results import (
    Calibration,
    Decision,
    Decisions,
    Evaluation,
    Job,
    Page,
    Point,
    Preview,
    T,
    Trace,
    load,
    load_decision,
)

Fields = Mapping[str, Any] | None
JSON = {"Content-Type": "application/json"}
SELECT_MODE = "/select-mode"


@dataclass(frozen=True)
class Call(Generic[T]):
    """Every call may be repeated without harm, which is what makes retrying safe."""

    method: str
    path: str
    read: Callable[[bytes], T]
    body: bytes | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    query: Mapping[str, Any] = field(default_factory=dict)
    is_computed: bool = False
    """The reply may take minutes."""

    def request_options(self) -> dict[str, Any]:
        query = {name: value for name, value in self.query.items() if value is not None}
        return {"method": self.method, "url": self.path, "content": self.body, "headers": self.headers, "params": query}

    def result(self, reply: httpx.Response, may_be_done: bool) -> T:
        """`may_be_done` says that an earlier attempt may have been carried out, with its reply lost."""
        already_deleted = may_be_done and self.method == "DELETE" and reply.status_code == 404
        if not (reply.is_success or already_deleted):
            raise ApiError(reply.status_code, reply.content, reply.headers.get("Retry-After"))
        return self.read(reply.content)


def id_of(subject: Calibration | Job | Trace | str | None) -> str | None:
    if isinstance(subject, Calibration | Job | Trace):
        return subject.id
    if not isinstance(subject, str | None):
        raise TypeError(f"Give an id, or the object that has it, not a {type(subject).__name__}.")
    return subject


def _path(collection: str, subject: Calibration | Job | Trace | str, rest: str = "") -> str:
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


def _scenario(channel: Fields, **fields: Any) -> bytes:
    if channel and isinstance(channel.get("trace"), Mapping):
        channel = {**channel, "trace": plain_csi(channel["trace"])}
    return encode(channel=channel, **fields)


def calibrate(**scenario: Any) -> Call[Calibration]:
    return Call("POST", "/calibrate", _one(Calibration), _scenario(**scenario), JSON, is_computed=True)


def preview(**scenario: Any) -> Call[Preview]:
    return Call("POST", "/calibrate/preview", _one(Preview), _scenario(**scenario), JSON, is_computed=True)


def get_calibration(id: str) -> Call[Calibration]:
    return Call("GET", _path("calibrations", id), _one(Calibration))


def list_calibrations(limit: int | None, after: str | None) -> Call[Page[Calibration]]:
    return _listing("/calibrations", Calibration, limit, after)


def delete_calibration(calibration: Calibration | str) -> Call[None]:
    return Call("DELETE", _path("calibrations", calibration), _nothing)


def slot_body(
    calibration: Calibration | str | None, csi: CsiForms, waiting_bits: Any, feedback: Any, **fields: Any
) -> bytes:
    fields |= {"waiting_bits": listed(waiting_bits), "feedback": listed(feedback)}
    return encode(csi=plain_csi(csi), calibration_id=id_of(calibration), **fields)


def select_mode(body: bytes) -> Call[Decision]:
    return Call("POST", SELECT_MODE, lambda reply: load_decision(json.loads(reply)), body, JSON)


def slot(path: str, read: Callable[[bytes], T], body: bytes) -> Call[T]:
    return Call("POST", path, read, body, JSON)


def select_mode_batch(calibration: Calibration | str | None, csi: CsiForms, **fields: Any) -> Call[Decisions]:
    def read(reply: bytes) -> Decisions:
        columns = json.loads(reply)
        slot, state, warnings = columns.pop("slot", None), columns.pop("state", None), columns.pop("warnings", ())
        return Decisions(columns, slot, state, tuple(warnings))

    body = encode(csi=plain_csi(csi), calibration_id=id_of(calibration), **fields)
    return Call("POST", "/select-mode/batch", read, body, JSON)


def submit_evaluation(idempotency_key: str | None, **fields: Any) -> Call[Evaluation]:
    headers = {**JSON, "Idempotency-Key": idempotency_key or uuid.uuid4().hex}
    return Call("POST", "/evaluations", _one(Evaluation), _scenario(**fields), headers)


def get_evaluation(evaluation: Evaluation | str) -> Call[Evaluation]:
    return Call("GET", _path("evaluations", evaluation), _one(Evaluation))


def list_evaluations(limit: int | None, after: str | None) -> Call[Page[Evaluation]]:
    return _listing("/evaluations", Evaluation, limit, after)


def cancel_evaluation(evaluation: Evaluation | str) -> Call[Evaluation]:
    return Call("POST", _path("evaluations", evaluation, "/cancel"), _one(Evaluation))


def delete_evaluation(evaluation: Evaluation | str) -> Call[None]:
    return Call("DELETE", _path("evaluations", evaluation), _nothing)


def get_result(evaluation: Evaluation | str, partial: bool) -> Call[list[Point]]:
    def read(reply: bytes) -> list[Point]:
        return [load(Point, point) for point in json.loads(reply)["points"]]

    return Call("GET", _path("evaluations", evaluation, "/result"), read, query={"partial": partial})


def download(evaluation: Evaluation | str, format: Literal["csv", "png", "svg"], partial: bool) -> Call[bytes]:
    if format not in ("csv", "png", "svg"):
        raise ValueError("The format is csv, png or svg.")
    name = "/result.csv" if format == "csv" else f"/plot.{format}"
    return Call("GET", _path("evaluations", evaluation, name), bytes, query={"partial": partial})


def upload_trace(file: bytes | str | os.PathLike[str], **options: Any) -> Call[Trace]:
    query = {name: _joined(option) for name, option in options.items()}
    body = file if isinstance(file, bytes) else Path(file).read_bytes()
    return Call(
        "POST", "/traces", _one(Trace), body, {"Content-Type": "application/octet-stream"}, query, is_computed=True
    )


def _joined(option: Any) -> Any:
    if isinstance(option, str) or not isinstance(option, Iterable):
        return option
    csv.writer(row := io.StringIO(), lineterminator="").writerow(map(str, option))  # A name may hold a comma.
    return row.getvalue()


def get_trace(id: str) -> Call[Trace]:
    return Call("GET", _path("traces", id), _one(Trace))


def list_traces(limit: int | None, after: str | None) -> Call[Page[Trace]]:
    return _listing("/traces", Trace, limit, after)


def delete_trace(trace: Trace | str) -> Call[None]:
    return Call("DELETE", _path("traces", trace), _nothing)


def version() -> Call[str]:
    return Call("GET", "/version", lambda reply: str(json.loads(reply)["version"]))
