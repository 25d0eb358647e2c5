"""The planner's page, and the API's. Their links are relative, so that a proxy may put them under any path."""

import mimetypes
from functools import cache
from pathlib import Path
from string import Template

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

_FOLDER = Path(__file__).parent.with_name("static")
_PAGES = _FOLDER.with_name("pages")

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "Cache-Control": "no-cache",  # Or a browser could mix the modules of two releases.
}
_MEDIA_TYPES = {".css": "text/css", ".html": "text/html", ".js": "text/javascript", ".svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False)


def fix_media_types() -> None:
    """Python takes them from the system. Windows often has `.js` as plain text, which browsers refuse to run."""
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)


class PageFiles(StaticFiles):
    def __init__(self) -> None:
        super().__init__(directory=_FOLDER)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


@cache
def _view(name: str, **pointers: str) -> str:
    """With the parts of the form that both views have. Their requests keep some of those fields in different places."""
    parts = {path.stem: Template(path.read_text("utf-8")).substitute(pointers) for path in _PAGES.glob("form/*.html")}
    return Template((_PAGES / f"{name}.html").read_text("utf-8")).substitute(parts)


@router.get("/")
async def page() -> HTMLResponse:
    return HTMLResponse(_view("pair", channel="/channel", propagation="/channel/geometry"), headers=_HEADERS)


@router.get("/network")
async def network_page() -> HTMLResponse:
    return HTMLResponse(_view("network", channel="", propagation="/propagation"), headers=_HEADERS)


@router.get("/docs")
async def api_page() -> Response:
    return get_swagger_ui_html(
        title="Backhaul - Swagger UI",
        openapi_url="docs/openapi.json",
        swagger_js_url="docs/static/swagger-ui-bundle.js",
        swagger_css_url="docs/static/swagger-ui.css",
        swagger_favicon_url="static/icon.svg",
        swagger_ui_parameters={"validatorUrl": None},
    )


@router.get("/docs/openapi.json")
async def specification_for_api_page(request: Request) -> Response:
    """With the server's address as seen from here, which the page's trial requests go to."""
    return JSONResponse(request.app.openapi() | {"servers": [{"url": ".."}]})
