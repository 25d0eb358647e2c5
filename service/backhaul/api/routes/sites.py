"""Lists of sites and of links, uploaded as files."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from backhaul.api.bodies import FILE_BODY
from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.problems import documented
from backhaul.api.routes.work import Computation
from backhaul.readers.sites.formats import MAX_FILE_BYTES
from backhaul.runtime.scratch_file import ScratchFile
from backhaul.schemas.links import LinkList, LinkOptions
from backhaul.schemas.list_preview import ListPreview
from backhaul.schemas.sites import SiteList, SiteOptions

router = APIRouter(tags=["plans"])

_OF_A_FILE: dict[str, Any] = {"responses": documented(413, 422, 429, 503), "openapi_extra": FILE_BODY}


@router.post("/sites", response_model=SiteList, **_OF_A_FILE)
async def read_sites(options: Annotated[SiteOptions, Query()], work: Computation) -> Response:
    """The macro and cells for POST /plans. The body is a table, GeoJSON, KML or GPX file. Nothing is stored."""
    await work.run(Workload.LONG, helper_calls.read_sites_in_place, await _received(work), options)
    return await work.reply_from_spool("application/json")


@router.post("/links", response_model=LinkList, **_OF_A_FILE)
async def read_links(options: Annotated[LinkOptions, Query()], work: Computation) -> Response:
    """The links for POST /plans. The body is a table, a square matrix, or a map with lines. Nothing is stored."""
    await work.run(Workload.LONG, helper_calls.read_links_in_place, await _received(work), options)
    return await work.reply_from_spool("application/json")


@router.post("/sites/preview", response_model=ListPreview, **_OF_A_FILE)
async def preview_sites(options: Annotated[SiteOptions, Query()], work: Computation) -> Any:
    """A site list's first rows, which columns would be read, and what must still be chosen. Nothing is stored."""
    return await work.run(Workload.LONG, helper_calls.preview_sites, await _received(work), options)


@router.post("/links/preview", response_model=ListPreview, **_OF_A_FILE)
async def preview_links(options: Annotated[LinkOptions, Query()], work: Computation) -> Any:
    """The same for a list of links."""
    return await work.run(Workload.LONG, helper_calls.preview_links, await _received(work), options)


async def _received(work: Computation) -> ScratchFile:
    await work.receive(MAX_FILE_BYTES)
    work.take_place()
    return await work.spool.file()
