"""The checks on a slot's outcome, as a controller reports it to its scheduler."""

from array import array
from collections.abc import Callable, Iterable
from typing import Any, get_args

from backhaul_client._common.parts import Codeword, Rates

_CODEWORDS = get_args(Codeword)
_SLOTS_REMEMBERED = 2**16  # A minute of 1 ms slots, in half a megabyte.


class ReportedSlots:
    def __init__(self, error: Callable[[tuple[str, str]], ValueError]) -> None:
        """`error` makes what is raised, from the argument at fault, if any, and the reason."""
        self._error, self._slots = error, array("q", [-1]) * _SLOTS_REMEMBERED

    def add(self, slot: int | None, next_slot: int, rates: Rates | None, lost: Iterable[Codeword]) -> list[Codeword]:
        """The codewords that were lost, each once. If this raises, the slot can be reported again."""
        if slot is None or not 0 <= slot < next_slot:
            raise self._error(("", f"This is no decision of this scheduler's, whose next slot is {next_slot}."))
        if self._slots[slot % _SLOTS_REMEMBERED] == slot:
            raise self._error(("", f"Slot {slot} has been reported already. Name all that it lost in one report."))
        names: list[Any] = [lost] if isinstance(lost, str) else list(dict.fromkeys(lost))
        for name in names:
            if name not in _CODEWORDS:
                raise self._error(("lost", f"{name!r} is no codeword. They are {', '.join(_CODEWORDS)}."))
            if not _was_sent(name, rates):
                raise self._error(("lost", f"Slot {slot} sent no {name}."))
        self._slots[slot % _SLOTS_REMEMBERED] = slot
        return names


def _was_sent(codeword: Codeword, rates: Rates | None) -> bool:
    if rates is None:  # A safe decision without a modem: both cells send their own data.
        return codeword in ("v1", "v2")
    sent = {"exchange": sum(rates.stored), "beam": sum(rates.drained), "v1": rates.direct[0], "v2": rates.direct[1]}
    return sent[codeword] > 0
