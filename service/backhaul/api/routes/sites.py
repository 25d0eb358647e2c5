"""Site lists, uploaded as files."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from backhaul.api import plan_tasks
from backhaul.api.bodies import FILE_BODY
from backhaul.api.helpers import Lane
from backhaul.api.problems import documented
from backhaul.api.work import Planning
from backhaul.schemas.sites import SiteList, SiteOptions
from backhaul.sites.formats import MAX_FILE_BYTES

router = APIRouter(prefix="/sites", tags=["plans"])


@router.post("", response_model=SiteList, responses=documented(413, 422, 429, 503), openapi_extra=FILE_BODY)
async def read_sites(options: Annotated[SiteOptions, Query()], work: Planning) -> Response:
    """The macro and cells for POST /plans. The body is a table, GeoJSON, KML or KMZ file. Nothing is stored."""
    await work.receive(MAX_FILE_BYTES)
    work.take_place()
    await work.run(Lane.LONG, plan_tasks.read_sites_in_place, await work.spool.file(), options)
    return await work.reply_from_spool("application/json")
