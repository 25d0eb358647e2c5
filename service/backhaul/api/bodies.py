"""Request bodies: read within a limit, and described in the specification.

Routes parse their own JSON. FastAPI's way costs more than a decision, and cannot move to another process.
"""

from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from backhaul.errors import TooLargeError
from backhaul.schemas.base import Input

SLOT_BYTES = 64 * 2**10
JSON_BYTES = 32 * 2**20
LIGHT_BYTES = 32 * 2**10  # JSON up to this size is parsed in less than a slot.
JSON_ERRORS = (400, 413, 415, 422)


async def read_body(request: Request, limit_bytes: int) -> bytes:
    _check_declared_length(request.scope["header_map"], limit_bytes)
    chunks, size_bytes = [], 0
    while True:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        chunks.append(message["body"])
        size_bytes += len(chunks[-1])
        if size_bytes > limit_bytes:
            raise too_large(limit_bytes)
        if not message.get("more_body"):
            return b"".join(chunks)


async def read_json(request: Request, limit_bytes: int = JSON_BYTES) -> bytes:
    check_json_head(request.scope["header_map"], limit_bytes)
    return await read_body(request, limit_bytes)


def check_json_head(headers: Mapping[bytes, bytes], limit_bytes: int) -> None:
    """Refuse what can be refused before the body has come."""
    media_type = headers.get(b"content-type", b"").partition(b";")[0].strip().lower()
    if media_type != b"application/json":
        raise HTTPException(
            415, "Send the header Content-Type: application/json. With curl, use --json in place of -d."
        )
    _check_declared_length(headers, limit_bytes)


def _check_declared_length(headers: Mapping[bytes, bytes], limit_bytes: int) -> None:
    declared = headers.get(b"content-length", b"")
    if declared.isdigit() and int(declared) > limit_bytes:
        raise too_large(limit_bytes)


def too_large(limit_bytes: int) -> TooLargeError:
    return TooLargeError(f"The body is longer than this route's limit of {limit_bytes:,} bytes.")


def json_body(model: type[Input]) -> dict[str, Any]:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
