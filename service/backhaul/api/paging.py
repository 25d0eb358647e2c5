"""Listings, newest first."""

from typing import Annotated, Any, Generic

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field

from backhaul.schemas.base import Output, T
from backhaul.store.collection import Collection


class Page(Output, Generic[T]):
    items: list[T]
    next: str | None
    """Pass this as `after` for the next page; null on the last."""


class PageOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=1000)
    after: str = Field("", pattern=r"^[0-9]{0,9}$", description="The `next` of the page before.")

    def of(self, collection: Collection) -> dict[str, Any]:
        items, cursor = collection.page(self.limit, int(self.after) if self.after else None)
        return {"items": items, "next": None if cursor is None else str(cursor)}


Paging = Annotated[PageOptions, Query()]
