"""Slots' outcomes, from when a controller reports them until a decision has taken them into the state.

The service keeps nothing between slots, so an outcome may be sent any number of times. It counts once, in the one
reply whose state is kept.
"""

from array import array
from collections import OrderedDict, deque
from collections.abc import Iterable, Mapping
from itertools import count, islice
from typing import Any, get_args

from backhaul_client._results import Codeword, Decision, Rates, SafeDecision

Feedback = Iterable[Mapping[str, Any]]
"""Entries as POST /select-mode takes them: each has `rates_mbps` and `lost`."""

_CODEWORDS = get_args(Codeword)
_MOST_IN_A_SLOT = 200  # The service takes 256 entries and 64 KiB, and an entry has at most 250 bytes.
# A reply that is late for the feedback that it carries is discarded, and the same feedback would then make the next
# one late, for ever. So a slot carries an entry for each so much of its deadline, and always enough to catch up.
_DEADLINE_PER_ENTRY_S, _FEWEST_IN_A_SLOT = 125e-6, 2
_MOST_EXPENDABLE = 1024
_SLOTS_REMEMBERED = 2**16


class Outbox:
    """Bounded in an outage: only a loss in a slot that the service decided moves bits, and none is decided then."""

    def __init__(self, saved: Feedback) -> None:
        self._entries: OrderedDict[int, dict[str, Any]] = OrderedDict()
        self._serials = count()
        self._expendable: deque[int] = deque()
        self._offered: list[int] = []
        self._reported_slots = array("q", [-1]) * _SLOTS_REMEMBERED
        for entry in saved:
            self._add(dict(entry), moves_bits=bool(entry.get("lost")))

    def pending(self) -> list[dict[str, Any]]:
        return list(self._entries.values())

    def report(self, slot: int, decision: Decision | SafeDecision, lost: Iterable[Codeword]) -> list[str]:
        """The codewords that were lost, once checked."""
        if self._reported_slots[slot % _SLOTS_REMEMBERED] == slot:
            raise ValueError(f"Slot {slot} has been reported already. Name all that it lost in one report.")
        rates, names = decision.rates_mbps, [lost] if isinstance(lost, str) else list(dict.fromkeys(lost))
        for name in names:
            if name not in _CODEWORDS:
                raise ValueError(f"lost: {name!r} is no codeword. They are {', '.join(_CODEWORDS)}.")
            if not _was_sent(name, rates):
                raise ValueError(f"lost: Slot {slot} sent no {name}.")
        self._reported_slots[slot % _SLOTS_REMEMBERED] = slot
        if isinstance(decision, Decision):
            rates = decision.rates_mbps
            sent = {"direct": rates.direct, "stored": rates.stored, "drained": rates.drained}
            self._add({"rates_mbps": sent, "lost": names}, moves_bits=bool(names))
        return list(names)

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

    def _add(self, entry: dict[str, Any], *, moves_bits: bool) -> None:
        serial = next(self._serials)
        self._entries[serial] = entry
        if not moves_bits:
            self._expendable.append(serial)
            if len(self._expendable) > _MOST_EXPENDABLE:
                self._entries.pop(self._expendable.popleft(), None)


def _was_sent(codeword: str, rates: Rates | None) -> bool:
    if rates is None:  # A safe decision without a modem: both cells send their own data.
        return codeword in ("v1", "v2")
    sent = {"exchange": sum(rates.stored), "beam": sum(rates.drained), "v1": rates.direct[0], "v2": rates.direct[1]}
    return sent[codeword] > 0
