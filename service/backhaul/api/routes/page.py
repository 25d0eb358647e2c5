"""The planner's page."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse

STATIC_FOLDER = Path(__file__).parent.with_name("static")

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(STATIC_FOLDER / "index.html", headers=_HEADERS)
