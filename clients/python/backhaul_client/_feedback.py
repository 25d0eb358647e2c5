"""Slots' outcomes, from when a controller reports them until a decision has taken them into the state.

The service keeps nothing between slots, so an outcome may be sent any number of times. It counts once, in the one
reply whose state is kept.
"""

from collections import OrderedDict, deque
from collections.abc import Iterable, Mapping
from itertools import count, islice
from typing import Any

Feedback = Iterable[Mapping[str, Any]]
"""Entries as the service takes them: each has `lost`, and a pair's `rates_mbps` or a macro's `receipt`."""

_MOST_IN_A_SLOT = 200  # The service takes 256 entries and 64 KiB, and an entry has at most 250 bytes.
# A reply that is late for the feedback that it carries is discarded, and the same feedback would then make the next
# one late, for ever. So a slot carries an entry for each so much of its deadline, and always enough to catch up.
_DEADLINE_PER_ENTRY_S, _FEWEST_IN_A_SLOT = 125e-6, 2
_MOST_EXPENDABLE = 1024


class Outbox:
    """Bounded in an outage: only a loss in a slot that the service decided moves bits, and none is decided then."""

    def __init__(self, saved: Feedback) -> None:
        self._entries: OrderedDict[int, dict[str, Any]] = OrderedDict()
        self._serials = count()
        self._expendable: deque[int] = deque()
        self._offered: list[int] = []
        for entry in saved:
            self.add(dict(entry))

    def pending(self) -> list[dict[str, Any]]:
        return list(self._entries.values())

    def offer(self, deadline_s: float) -> list[dict[str, Any]] | None:
        """The oldest entries, for a request. They stay here until `confirm`."""
        if not self._entries:
            self._offered = []
            return None
        room = int(min(_MOST_IN_A_SLOT, max(_FEWEST_IN_A_SLOT, deadline_s / _DEADLINE_PER_ENTRY_S)))
        self._offered = list(islice(self._entries, room))
        return [self._entries[serial] for serial in self._offered]

    def confirm(self) -> None:
        """The reply to the last offer has been kept."""
        for serial in self._offered:
            self._entries.pop(serial, None)

    def add(self, entry: dict[str, Any]) -> None:
        serial = next(self._serials)
        self._entries[serial] = entry
        if not entry.get("lost"):
            self._expendable.append(serial)
            if len(self._expendable) > _MOST_EXPENDABLE:
                self._entries.pop(self._expendable.popleft(), None)
