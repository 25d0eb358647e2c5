"""Granting a whole macro's slots, in process."""

import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from backhaul.errors import InvalidInputError
from backhaul.library.common.grants import GrantedSlots, Grants
from backhaul.library.common.parts import CellBits, Grant
from backhaul.library.requests import to_json
from backhaul.library.scheduler import MisuseError
from backhaul.operations.macro_reports import reported_in
from backhaul.operations.scheduling import Macro
from backhaul.schemas.grants import parse_grants_request

_FORGETTING = 0.99  # Of the last whole search's time, in each hurried slot. So one slow spell does not last.
_HURRIED = "A whole search would have missed the deadline."


class MacroScheduler:
    """Made by `Plan.scheduler`. It carries the state and the slot number. For one thread at a time."""

    slot: int
    """The number of the next slot."""

    def __init__(self, document: Mapping[str, Any], state: str | None, slot: int) -> None:
        self._macro, self.slot, self._search_s = Macro(document), slot, 0.0
        self._packed = self._macro.tokens.state_in(state)
        self._state, self._reported = self._macro.policy.state_in(self._packed), GrantedSlots(MisuseError)

    @property
    def state(self) -> str:
        """What the next slot starts from. The service takes it too, for the same plan."""
        return self._macro.tokens.text_of(self._packed)

    def decide(
        self, *, h: Any = None, waiting_bits: Any = None, busy_blocks: Iterable[Iterable[int]] | None = None
    ) -> Grants:
        """The next slot's grants. If this raises InvalidInputError, nothing has moved.

        `h` is complex, by cell, subband and antenna; without it, the plan's own links are taken. `waiting_bits` is each
        cell's queue; without it, all are full. `busy_blocks` are those that others have taken.
        """
        return self.decide_within(np.inf, h=h, waiting_bits=waiting_bits, busy_blocks=busy_blocks)

    def decide_within(
        self,
        deadline_s: float,
        *,
        h: Any = None,
        waiting_bits: Any = None,
        busy_blocks: Iterable[Iterable[int]] | None = None,
    ) -> Grants:
        """The same, but by the shortest search if the last whole one took longer than this. Its grants are as safe."""
        if not deadline_s >= 0:
            raise MisuseError(("deadline_s", "Give a number of seconds from 0."))
        started_at, macro, is_hurried = time.perf_counter(), self._macro, self._search_s > deadline_s
        busy = None if busy_blocks is None else parse_grants_request(to_json({"busy_blocks": busy_blocks})).busy_blocks
        found = macro.schedule(self._state, self._as_array(h), waiting_bits, busy, is_hurried)
        grants = Grants(
            slot=self.slot,
            grants=tuple(macro.grants(found, Grant, CellBits)),
            receipt=macro.tokens.text_of(found.granted.receipt),
            state=self.state,
            given_up=tuple(macro.given_up(self._state)),
            warnings=tuple(found.warnings),
            reason=_HURRIED if is_hurried else None,
        )
        self._search_s = self._search_s * _FORGETTING if is_hurried else time.perf_counter() - started_at
        self.slot += 1
        return grants

    def report(self, grants: Grants, lost: Iterable[Grant | int] = ()) -> None:
        """Tell of a slot's outcome, once, whenever it becomes known. `lost` has grants, or their positions from 0."""
        receipt = self._macro.tokens.receipt_in(grants.receipt, "grants")
        self._macro.hear(self._state, receipt, self._reported.add(grants, self.slot, lost), "lost")

    def _as_array(self, h: Any) -> Any:
        """From an array, or lists of complex numbers or of [re, im]."""
        if h is None:
            return None
        with suppress(ValueError):
            if (array := np.asarray(h)).ndim == 3 and array.dtype.kind in "cf":
                return array
        try:
            csi = parse_grants_request(to_json({"csi": {"h": h}})).csi
        except TypeError:
            raise InvalidInputError(("/csi/h", "Give complex numbers, by cell, subband and antenna.")) from None
        assert csi
        return reported_in(csi, self._macro.policy)
