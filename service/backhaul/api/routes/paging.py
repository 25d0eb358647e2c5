"""Listings, newest first."""

from typing import Annotated, Any, Generic, Literal

from fastapi import Query, Response
from pydantic import BaseModel, ConfigDict, Field

from backhaul.api.offload.helpers import Workload
from backhaul.api.offload.service_store import ServiceStore
from backhaul.api.routes.work import Work
from backhaul.schemas.base import Output, T

Listed = Literal["calibrations", "evaluations", "plans", "traces"]

_FEW_ITEMS = 100


class Page(Output, Generic[T]):
    items: list[T]
    next: str | None
    """Pass this as `after` for the next page; null on the last."""


class PageOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=1000)
    after: str = Field("", pattern=r"^[0-9]{0,9}$", description="The `next` of the page before.")

    async def reply(self, work: Work, listed: Listed, item: type[Output]) -> Response:
        workload = workload_of_reading(self.limit)
        return await work.download(workload, "application/json", _write_page, work.service.store, listed, item, self)


def workload_of_reading(items: int) -> Workload:
    """For a reply of this many stored documents."""
    return Workload.BRIEF if items <= _FEW_ITEMS else Workload.LONG


def _write_page(store: ServiceStore, listed: Listed, item: type[Output], options: PageOptions) -> bytes:
    items, cursor = getattr(store, listed).page(options.limit, int(options.after) if options.after else None)
    page = Page[Any](items=[item.model_validate(each) for each in items], next=None if cursor is None else str(cursor))
    return page.model_dump_json().encode()


Paging = Annotated[PageOptions, Query()]
