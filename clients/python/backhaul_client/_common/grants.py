"""One slot of a whole macro, and the checks on its outcome."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import index
from typing import Any

from backhaul_client._common.outcomes import ReportedSlots
from backhaul_client._common.parts import Grant


@dataclass(frozen=True, slots=True, kw_only=True)
class Grants:
    """The fields of POST /plans/{id}/grants."""

    slot: int
    grants: tuple[Grant, ...]
    receipt: str
    state: str
    given_up: tuple[dict[str, Any], ...] = ()
    """What has kept failing, and is not sent until its next probe: a `kind` and `cells` for each."""
    warnings: tuple[str, ...] = ()
    reason: str | None = None
    """Only for a fallback: why it is one."""

    @property
    def is_fallback(self) -> bool:
        return self.reason is not None


class GrantedSlots:
    def __init__(self, error: Callable[[tuple[str, str]], ValueError]) -> None:
        self._error, self._reported = error, ReportedSlots(error)

    def add(self, slot: Grants, next_slot: int, lost: Iterable[Grant | int]) -> list[int]:
        """The positions of those that were lost. If this raises, the slot can be reported again."""
        positions = sorted({self._position(slot, grant) for grant in lost})
        self._reported.add(slot.slot, next_slot, None, ())
        return positions

    def _position(self, slot: Grants, grant: Grant | int) -> int:
        try:
            return range(len(slot.grants)).index(slot.grants.index(grant) if isinstance(grant, Grant) else index(grant))
        except (TypeError, ValueError):
            reason = f"{grant!r} is none of slot {slot.slot}'s {len(slot.grants)} grants, nor the position of one."
            raise self._error(("lost", reason)) from None
