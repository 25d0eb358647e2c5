"""Every error as an RFC 9457 problem document."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from backhaul import errors
from backhaul.schemas.base import Output, faults, optional
from backhaul.schemas.spans import MessageSpan, wire_spans

MEDIA_TYPE = "application/problem+json"

_MAX_TEXT_BYTES = 1200
_STATUS: dict[type[Exception], int] = {
    errors.MalformedJsonError: 400,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.InvalidInputError: 422,
    errors.BusyError: 429,
    errors.UnavailableError: 503,
}
_MEANING = {
    400: "The body is not JSON, or the request is not valid HTTP.",
    401: "The service has keys, and the request has none of them.",
    403: "A keyless service was called from a web page of another origin.",
    404: "There is nothing with this id.",
    409: "The result is not ready, or an Idempotency-Key was reused for another request.",
    413: "The body is past a limit.",
    415: "The content type is not application/json.",
    422: "The input is invalid; invalid_params says where and why.",
    429: "A queue or the store is full.",
    503: "The store is unavailable. Try again.",
}


class InvalidParam(Output):
    param: str
    """A JSON pointer into the body, or the name of a query parameter or header."""
    reason: str
    reason_spans: list[MessageSpan] | None = optional()
    """The reason in parts. Only if it names an input."""


class Problem(Output):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    detail_spans: list[MessageSpan] | None = optional()
    """The detail in parts. Only if it names an input, and there are no invalid_params."""
    request_id: str
    invalid_params: list[InvalidParam] = Field(default_factory=list, exclude_if=lambda params: not params)


@dataclass(frozen=True)
class Refusal:
    problem: Problem
    headers: dict[str, str] = field(default_factory=dict)

    def response(self) -> Response:
        return Response(self.problem.model_dump_json(), self.problem.status, self.headers, MEDIA_TYPE)


def refusal(error: Exception, request_id: str) -> Refusal:
    if isinstance(error, RequestValidationError):
        error = errors.InvalidInputError(*_parameter_faults(error.errors()))
    status, detail, headers = _STATUS.get(type(error), 500), str(error), {}
    if isinstance(error, HTTPException):
        status, detail, headers = error.status_code, error.detail, dict(error.headers or {})
    elif status == 500:
        detail = "Something went wrong in the service. Its log has the cause, under this request_id."
    elif status in (429, 503):
        headers = {"Retry-After": "1"}
    found = error.faults if isinstance(error, errors.InvalidInputError) else ()
    problem = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_shortened(detail),
        detail_spans=None if found else wire_spans(_shortened(detail)),
        request_id=request_id,
        invalid_params=[_invalid_param(_shortened(param), _shortened(reason)) for param, reason in found],
    )
    return Refusal(problem, headers)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's error replies for the specification, with those that any guarded route can give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANING[status], "content": content} for status in sorted({401, 403, *statuses})}


def _parameter_faults(found: Sequence[Any]) -> list[tuple[str, str]]:
    """Query parameters and headers go by their bare names."""
    return [(pointer.split("/", 2)[-1], reason) for pointer, reason in faults(found)]


def _invalid_param(param: str, reason: str) -> InvalidParam:
    return InvalidParam(param=param, reason=reason, reason_spans=wire_spans(reason))


def _shortened(text: str) -> str:
    """A text that had to be changed loses its spans."""
    short = text.encode(errors="replace")[:_MAX_TEXT_BYTES].decode(errors="ignore")
    return text if short == text else short
