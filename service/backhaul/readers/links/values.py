"""Which columns give a link's loss: one of losses, or those of a sent and a received level."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from backhaul.readers.refusals import fault, listing, quote
from backhaul.readers.sites.headings import letters_of
from backhaul.readers.sites.quantities import Cell, is_empty, number_in, spelt
from backhaul.readers.sites.row import NO_VALUE

_STATISTIC = "(?:measured|median|mean|avg|average)?"
_ANTENNAS = "(?:(?P<without>without|excl(?:uding)?)|(?P<with>with|incl(?:uding)?))antenna(?:s|gains?)?"
_HEADINGS = {
    "loss": re.compile(
        f"{_STATISTIC}(?:(?:path|link|coupling|propagation)?loss|attenuation|pl)(?:in)?(?:db)?(?:{_ANTENNAS})?(?:db)?"
    ),
    "gain": re.compile(f"{_STATISTIC}(?:path|channel)gain(?:in)?db(?:{_ANTENNAS})?"),
    "sent": re.compile(f"{_STATISTIC}(?:tsl|(?:tx|sent|transmit(?:ted)?)(?:power|level|(?=dbm)))(?:in)?(?:dbm)?"),
    "received": re.compile(f"{_STATISTIC}(?:rsl|rssi?|(?:rx|received?)(?:power|level|(?=dbm)))(?:in)?(?:dbm)?"),
}
_NO_LINK = {*NO_VALUE, "inf", "+inf", "-inf", "infinity"}


class ValueColumns(NamedTuple):
    terms: Mapping[int, float]
    """The loss is the sum of these columns, each with its sign."""
    unit: str
    includes_antennas: bool | None = None
    """If the heading says."""

    @classmethod
    def under(cls, headings: Sequence[str], chosen: Mapping[str, int]) -> Self | None:
        def find(kind: str) -> int | None:
            if kind in chosen:
                return chosen[kind]
            numbers = [at for at, heading in enumerate(headings) if _HEADINGS[kind].fullmatch(letters_of(heading))]
            if len(numbers) > 1:
                rivals = listing(f"{at} {quote(headings[at])}" for at in numbers)
                raise fault(
                    f"{kind.replace('gain', 'loss')}_column", f"several columns could be it: {rivals}; choose one"
                )
            return numbers[0] if numbers else None

        for kind, sign in () if chosen.keys() & {"sent", "received"} else (("loss", 1.0), ("gain", -1.0)):
            if (at := find(kind)) is not None:
                said = _HEADINGS[kind].fullmatch(letters_of(headings[at]))
                return cls({at: sign}, "dB", said.lastgroup == "with" if said and said.lastgroup else None)
        sent, received = find("sent"), find("received")
        return None if sent is None or received is None else cls({sent: 1.0, received: -1.0}, "dBm")

    def loss_db(self, cells: Sequence[Cell], decimal_mark: str) -> float | None:
        """None if a cell is empty. Raises ValueError."""
        terms = [(cells[at] if at < len(cells) else "", sign) for at, sign in self.terms.items()]
        if any(is_empty(cell) or spelt(cell).lower() in _NO_LINK for cell, _ in terms):
            return None
        return round(sum(sign * number_in(self.unit, cell, decimal_mark) for cell, sign in terms), 9)
