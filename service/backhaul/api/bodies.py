"""Request bodies: read within a limit, and described in the specification.

Routes parse their own JSON. FastAPI's way costs more than a decision, and cannot move to another process.
"""

from collections.abc import AsyncIterator, Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from backhaul.errors import TooLargeError
from backhaul.schemas.base import Input

SLOT_BYTES = 64 * 2**10
JSON_BYTES = 32 * 2**20
JSON_ERRORS = (400, 413, 415, 422)
_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"required": True, "content": _FILE}}


async def body_pieces(request: Request, limit_bytes: int) -> AsyncIterator[bytes]:
    size_bytes = 0
    async for piece in request.stream():
        size_bytes += len(piece)
        if size_bytes > limit_bytes:
            raise too_large(limit_bytes)
        yield piece


async def read_slot(request: Request, limit_bytes: int = SLOT_BYTES) -> bytes:
    check_json_head(request.scope["header_map"], limit_bytes)
    return b"".join([piece async for piece in body_pieces(request, limit_bytes)])


def check_json_head(headers: Mapping[bytes, bytes], limit_bytes: int) -> None:
    """Refuse what can be refused before the body has come."""
    media_type = headers.get(b"content-type", b"").partition(b";")[0].strip().lower()
    if media_type != b"application/json":
        raise HTTPException(
            415, "Send the header Content-Type: application/json. With curl, use --json in place of -d."
        )
    check_declared_length(headers, limit_bytes)


def check_declared_length(headers: Mapping[bytes, bytes], limit_bytes: int) -> None:
    if declared_bytes(headers) > limit_bytes:
        raise too_large(limit_bytes)


def declared_bytes(headers: Mapping[bytes, bytes]) -> int:
    """0 if no length is declared."""
    declared = headers.get(b"content-length", b"")
    return int(declared) if declared.isdigit() else 0


def too_large(limit_bytes: int) -> TooLargeError:
    return TooLargeError(f"The body is longer than this route's limit of {limit_bytes:,} bytes.")


def json_body(model: type[Input]) -> dict[str, Any]:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
