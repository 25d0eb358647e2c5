"""Which column holds each of a site's fields."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites.coordinates import AXES
from backhaul.readers.sites.headings import NESTED, Meaning, may_matter, meaning_of
from backhaul.readers.sites.quantities import heading_bps, is_no_rate
from backhaul.readers.sites.records import COLUMN_OPTIONS, Reading
from backhaul.readers.tables.column_names import fold

ANGLE_PARTS = ("minutes", "seconds", "hemisphere")
_NO_MEANING = Meaning("")

Role = tuple[str, str]
"""A field, and for an angle perhaps one of ANGLE_PARTS."""


@dataclass(frozen=True)
class SiteColumns:
    headings: Sequence[str]
    """With any units from the row beneath."""
    at: Mapping[Role, int]
    rivals: Mapping[str, Sequence[int]]
    """For a field whose heading is repeated, all that have it."""

    @classmethod
    def of(cls, headings: Sequence[str], chosen: Mapping[str, int]) -> Self:
        likeliest = _likeliest(_with_bare_parts(_meanings(headings), chosen), taken=chosen.values())
        at = {role: numbers[0] for role, numbers in likeliest.items()}
        at |= {(field, ""): number for field, number in chosen.items()}
        if "lat" in chosen and chosen["lat"] == chosen.get("lon"):
            at = {role: number for role, number in at.items() if role[0] not in AXES} | {("point", ""): chosen["lat"]}
        elif all((axis, "") in at for axis in AXES):
            at.pop(("point", ""), None)
        found = {field: likeliest[field, ""] for field in COLUMN_OPTIONS if (field, "") in at and field not in chosen}
        return cls(headings, at, {field: numbers for field, numbers in found.items() if len(numbers) > 1})

    @property
    def have_a_place(self) -> bool:
        return ("point", "") in self.at or all((axis, "") in self.at for axis in AXES)

    def check(self, reading: Reading, has_own_place: bool = False) -> None:
        """Refuses a field with two columns, and notes those that seem to matter but are not read."""
        for field, numbers in self.rivals.items():
            if field != "name" or "." not in self.headings[numbers[0]]:  # What is nested may have names of its own.
                rivals = listing(f"{number} {quote(self.headings[number])}" for number in numbers)
                raise fault(COLUMN_OPTIONS[field], f"several columns hold {field}: {rivals}; choose one")
        if ("demand_mbps", "") in self.at and is_no_rate(heading := self.headings[self.at["demand_mbps", ""]]):
            raise fault("demand_column", f"{quote(heading)} is not a rate; convert it to Mbit/s at the busy hour")
        for number, heading in enumerate(self.headings):
            if number not in self.at.values() and may_matter(heading, counts_places=not has_own_place):
                reading.unread_headings[heading] = None

    @cached_property
    def fields(self) -> set[str]:
        return {field for field, _ in self.at}

    @property
    def by_option(self) -> dict[str, int]:
        at = {(axis, ""): self.at["point", ""] for axis in AXES if ("point", "") in self.at} | dict(self.at)
        return {option: at[field, ""] for field, option in COLUMN_OPTIONS.items() if (field, "") in at}

    @cached_property
    def unread(self) -> list[tuple[int, str]]:
        return [(number, heading) for number, heading in enumerate(self.headings) if number not in self.at.values()]

    @cached_property
    def has_bare_axes(self) -> bool:
        return ("lat", "") in self.at and self.meaning("lat").field == "lat" and self.meaning("lat").rank % NESTED > 0

    @cached_property
    def after(self) -> dict[str, int]:
        """The number of the column that follows each coordinate's own."""
        return {
            axis: 1 + max((number for role, number in self.at.items() if role[0] == axis), default=0) for axis in AXES
        }

    def is_unlabelled(self, number: int) -> bool:
        return number not in self.at.values() and not "".join(self.headings[number : number + 1])

    def meaning(self, field: str) -> Meaning:
        return meaning_of(self.headings[self.at[field, ""]]) or _NO_MEANING

    @cached_property
    def demand_bps(self) -> float:
        return heading_bps(self.headings[self.at["demand_mbps", ""]])


def chosen_numbers(headings: Sequence[str], wanted: Mapping[str, str]) -> dict[str, int]:
    """The planner's columns, for those that are among these headings."""
    if not wanted:
        return {}
    numbers = {str(number): number for number in range(len(headings))}
    numbers |= {fold(heading): number for number, heading in reversed(list(enumerate(headings)))}
    return {field: numbers[fold(word)] for field, word in wanted.items() if fold(word) in numbers}


def no_such_column(field: str, word: str, headings: Sequence[str]) -> InvalidInputError:
    return fault(COLUMN_OPTIONS[field], f"{quote(word)} is not a column. {_found(headings)}")


def no_place(headings: Sequence[str]) -> InvalidInputError:
    advice = "; or choose them with " + mention("lat_column") + " and " + mention("lon_column")
    return fault("file", "a site list needs columns named lat and lon" + advice + f". {_found(headings)}")


def _found(headings: Sequence[str]) -> str:
    return f"Columns found: {listing(f'{number} {quote(heading)}' for number, heading in enumerate(headings))}"


def _meanings(headings: Sequence[str]) -> list[Meaning]:
    """Beside lat_max, lat_min is the edge of a box, and no number of minutes."""
    least = {heading.lower().replace("max", "min") for heading in headings if "max" in heading.lower()}
    return [(heading.lower() not in least and meaning_of(heading)) or _NO_MEANING for heading in headings]


def _with_bare_parts(meanings: list[Meaning], chosen: Mapping[str, int]) -> list[Meaning]:
    """A column that is only called "min" belongs to the coordinate on its left, if the other has one too."""
    axis_at = {chosen[axis]: axis for axis in AXES if axis in chosen}
    claims, left = {}, ""
    for number, meaning in enumerate(meanings):
        if not meaning.field and meaning.part:
            claims[number] = meaning._replace(field=left)
        else:
            left = axis_at.get(number, meaning.field if meaning.field in AXES else "")
    roles = {(claim.field, claim.part) for claim in claims.values()}
    settled = {
        number: claim
        for number, claim in claims.items()
        if claim.part == "hemisphere" or all((axis, claim.part) in roles for axis in AXES)
    }
    return [settled.get(number, meaning) for number, meaning in enumerate(meanings)]


def _likeliest(meanings: list[Meaning], taken: Collection[int]) -> dict[Role, list[int]]:
    """For each role, the columns that have the best claim to it."""
    with_minutes = {meaning.field for meaning in meanings if meaning.part == "minutes"} & set(AXES)
    ranked: dict[Role, dict[int, int]] = {}
    for number, (field, rank, part, side) in enumerate(meanings):
        if field in with_minutes:  # S is then for seconds, and whole degrees come before decimal ones.
            part = part or ("seconds" if side == "s" else "")
            rank = 2 * rank + (part != "degrees")
        elif field in AXES:
            rank = 2 * rank + bool(part or side)
        if field and number not in taken:
            ranked.setdefault((field, part if part in ANGLE_PARTS else ""), {})[number] = rank
    best = {role: min(ranks.values()) for role, ranks in ranked.items()}
    return {role: [number for number in ranks if ranks[number] == best[role]] for role, ranks in ranked.items()}
