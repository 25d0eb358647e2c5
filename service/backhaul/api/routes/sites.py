"""Lists of sites and of links, uploaded as files."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from backhaul.api.bodies import FILE_BODY
from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.problems import documented
from backhaul.api.routes.work import Computation
from backhaul.readers.sites.formats import MAX_FILE_BYTES
from backhaul.schemas.links import LinkList, LinkOptions
from backhaul.schemas.sites import SiteList, SiteOptions

router = APIRouter(tags=["plans"])


@router.post("/sites", response_model=SiteList, responses=documented(413, 422, 429, 503), openapi_extra=FILE_BODY)
async def read_sites(options: Annotated[SiteOptions, Query()], work: Computation) -> Response:
    """The macro and cells for POST /plans. The body is a table, GeoJSON, KML or GPX file. Nothing is stored."""
    await work.receive(MAX_FILE_BYTES)
    work.take_place()
    await work.run(Workload.LONG, helper_calls.read_sites_in_place, await work.spool.file(), options)
    return await work.reply_from_spool("application/json")


@router.post("/links", response_model=LinkList, responses=documented(413, 422, 429, 503), openapi_extra=FILE_BODY)
async def read_links(options: Annotated[LinkOptions, Query()], work: Computation) -> Response:
    """The links for POST /plans. The body is a table, a square matrix, or a map with lines. Nothing is stored."""
    await work.receive(MAX_FILE_BYTES)
    work.take_place()
    await work.run(Workload.LONG, helper_calls.read_links_in_place, await work.spool.file(), options)
    return await work.reply_from_spool("application/json")
