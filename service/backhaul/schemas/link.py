"""A link whose loss the planner knows."""

from typing import Annotated

from pydantic import ConfigDict, Discriminator, Field, Tag

from backhaul.schemas.base import Input
from backhaul.schemas.site import PathLossDb, Site

MAX_LINKS = 60_000
SAME_SITE_M = 30.0

End = Annotated[
    Annotated[str, Field(min_length=1, max_length=100), Tag("<name>")] | Annotated[Site, Tag("<place>")],
    Discriminator(lambda end: "<place>" if isinstance(end, dict | Site) else "<name>"),
]


class Link(Input):
    """Its loss holds both ways. An end is a site's name, or a place within 30 m of a site."""

    model_config = ConfigDict(serialize_by_alias=True)

    from_: End = Field(alias="from")
    """A macro without a name is `macro`."""
    to: End
    path_loss_db: PathLossDb
    includes_antennas: bool = Field(False, exclude_if=lambda includes: not includes)
    """Whether both antenna gains are in it, as they are in a sent less a received level."""


def in_words(end: str | Site) -> str:
    return repr(end) if isinstance(end, str) else f"{end.lat:.6f}, {end.lon:.6f}"
