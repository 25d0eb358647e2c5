"""What POST /links takes and answers: from a file's rows to the links of a plan."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from backhaul.errors import TooLargeError
from backhaul.readers.links.link_reader import LinkReader
from backhaul.readers.refusals import fault, listing
from backhaul.readers.sites.formats import read_list
from backhaul.readers.sites.records import Choices, LinkRecord, Reading, Record
from backhaul.readers.tables.column_names import fold
from backhaul.schemas.base import Output, optional
from backhaul.schemas.link import MAX_LINKS, Link, in_words
from backhaul.schemas.site import Site
from backhaul.schemas.sites import Word
from backhaul.schemas.spans import MessageSpan, warning_fields

_MOST_WARNINGS = 100
_FORMULA_STARTS = ("'=", "'+", "'-", "'@")  # As a plan's own CSV files guard them.


class LinkOptions(BaseModel):
    """How to read a file."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    antenna_gains: Literal["included", "excluded"] | None = None
    """Whether they are in the file's values. Needed unless the heading says, as in `loss_db_without_antennas`."""
    from_column: Word | None = None
    """A heading, or a number from 0. By default this and the next four are found by their usual headings."""
    to_column: Word | None = None
    loss_column: Word | None = None
    sent_column: Word | None = None
    """This and the next are levels in dBm, whose difference is the loss."""
    received_column: Word | None = None
    sheet: Word | None = None
    """This and the next two are as for a site list."""
    encoding: Word | None = None
    crs: Word | None = None

    def choices(self) -> Choices:
        return Choices({}, self.sheet, self.encoding, self.crs)

    def reader(self) -> LinkReader:
        return LinkReader(
            {name.removesuffix("_column"): word for name, word in self if name.endswith("_column") and word}
        )


class LinkList(Output):
    """`links` are those of POST /plans."""

    links: list[Link]
    warnings: list[str]
    warning_spans: list[list[MessageSpan]] | None = optional()
    """Each warning in parts. Only if one of them names an option."""

    @classmethod
    def read(cls, data: bytes, options: LinkOptions) -> Self:
        if (options.from_column is None) != (options.to_column is None):
            raise fault("to_column" if options.from_column else "from_column", "give the columns of both ends")
        reading = read_list(data, options.choices(), options.reader())
        includes_antennas, links, differing = _includes_antennas(options, reading), dict[object, Link](), []
        for record in reading.links:
            link = _checked(record, includes_antennas)
            ends = frozenset(fold(end) if isinstance(end, str) else end for end in (link.from_, link.to))
            if len(ends) == 1:
                reading.pass_over(Record(record.ends[0].place), "for having one site at both ends")
                continue
            if (earlier := links.setdefault(ends, link)).path_loss_db != link.path_loss_db:
                values = f"{earlier.path_loss_db:g} and {link.path_loss_db:g} dB"
                differing.append(f"{in_words(link.from_)} to {in_words(link.to)} ({values}, {record.ends[0].place})")
                links[ends] = max(earlier, link, key=lambda each: each.path_loss_db)
        warnings = reading.warnings()[:_MOST_WARNINGS]
        if not links:
            raise fault("file", "; ".join(["the file holds no links", *warnings])[:1000])
        if len(links) > MAX_LINKS:
            raise TooLargeError(f"a plan takes {MAX_LINKS:,} links, not {len(links):,}; keep each cell's best")
        if differing:
            warnings.append(f"these have two values, of which the higher loss was kept: {listing(differing)}")
        return cls(links=list(links.values()), **warning_fields(warnings))


def _includes_antennas(options: LinkOptions, reading: Reading) -> bool:
    """A heading that says so holds, so that a survey can be read beside a list of the other kind."""
    if reading.includes_antennas is None and options.antenna_gains is None and reading.links:
        raise fault(
            "antenna_gains",
            "say whether they are in these values: included, as in a radio's own levels, or excluded, as in a "
            "planning tool's path loss",
        )
    return options.antenna_gains == "included" if reading.includes_antennas is None else reading.includes_antennas


def _checked(record: LinkRecord, includes_antennas: bool) -> Link:
    try:
        near, far = map(_end, record.ends)
        return Link.model_validate(
            {"from": near, "to": far, "path_loss_db": record.loss_db, "includes_antennas": includes_antennas}
        )
    except ValidationError as error:
        found = error.errors()[0]
        raise fault(
            "file", f"{record.ends[0].place}: " + "".join(f"{name}: " for name in found["loc"][:1]) + found["msg"]
        ) from None


def _end(record: Record) -> str | Site:
    if name := record.given_name:
        return name[1:] if name.startswith(_FORMULA_STARTS) else name
    return Site.model_validate({axis: record.fields[axis] for axis in ("lat", "lon")})
