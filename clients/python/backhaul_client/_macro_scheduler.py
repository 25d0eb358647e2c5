"""A whole macro's loop as one call a slot, within a deadline if need be."""

import json
import time
from binascii import b2a_base64
from collections.abc import Iterable
from functools import partial
from math import inf
from typing import Any, Self

from backhaul_client import _quick_json
from backhaul_client._asking import Asker, AsyncAsker
from backhaul_client._calls import _path
from backhaul_client._common.grants import GrantedSlots, Grants
from backhaul_client._common.parts import Grant
from backhaul_client._encoding import encode_slot, listed
from backhaul_client._errors import ApiError, BackhaulError
from backhaul_client._feedback import Feedback, Outbox
from backhaul_client._macro_fallback import MacroFallback
from backhaul_client._plans import Plan
from backhaul_client._report import BlockRanges
from backhaul_client._results import PlanJob, load_grant
from backhaul_client._route import AsyncRoute, Route, SlotKind
from backhaul_client._seconds import checked_s
from backhaul_client._turns import Turns


def slots_of(job: PlanJob | str) -> SlotKind[Grants]:
    return SlotKind(_path("plans", job, "/grants"), _read_grants)


def _read_grants(message: bytes) -> Grants:
    if grants := _quick_json.grants(message):
        return grants
    reply = json.loads(message.decode())
    if "grants" not in reply:  # On the stream, a refusal is a message like any other.
        raise ApiError(reply["status"], message)
    return Grants(
        slot=reply["slot"],
        grants=tuple(map(load_grant, reply["grants"])),
        receipt=reply["receipt"],
        state=reply["state"],
        given_up=tuple(reply.get("given_up", ())),
        warnings=tuple(reply.get("warnings", ())),
    )


class _MacroLedger:
    """What is carried from slot to slot. It moves only when grants are returned."""

    slot: int
    """The number of the next slot."""
    state: str
    """What the next slot starts from. Save it with `slot` and `feedback` to resume after a restart."""

    def __init__(self, plan: Plan, state: str | None, slot: int, feedback: Feedback | None) -> None:
        if plan.uplink is None:
            raise ValueError(f'This plan shares by {plan.sharing}, so it has no grants. Use sharing="scheduled".')
        self.slot, self.state, self._outbox = slot, state or "", Outbox(feedback or ())
        self._reported = GrantedSlots(lambda fault: ValueError(": ".join(filter(None, fault))))
        self._fallback, self._shape = MacroFallback(plan), (len(plan.cells), plan.uplink.antennas)

    @property
    def feedback(self) -> list[dict[str, Any]]:
        """The outcomes that have been reported and are not yet in `state`, oldest first."""
        return self._outbox.pending()

    def report(self, grants: Grants, lost: Iterable[Grant | int] = ()) -> None:
        """Tell of a slot's outcome, once, whenever it becomes known. `lost` has grants, or their positions from 0.

        This sends nothing and never waits: the outcome goes with a later slot. That of a fallback stays here.
        """
        positions = self._reported.add(grants, self.slot, lost)
        if grants.is_fallback:
            self._fallback.learn(grants.grants, positions)
        else:
            self._outbox.add({"receipt": grants.receipt, "lost": positions})

    def _request(self, slot: int, h: Any, waiting_bits: Any, busy_blocks: Any, deadline_s: float) -> bytes:
        given = {"csi": self._csi(h), "waiting_bits": waiting_bits, "busy_blocks": busy_blocks}
        given |= {"feedback": self._outbox.offer(deadline_s), "state": self.state, "slot": slot}
        return encode_slot({name: value for name, value in given.items() if value is not None})

    def _csi(self, h: Any) -> dict[str, Any] | None:
        """An array of another shape goes as lists, so that the service can say what is wrong with it."""
        if getattr(h, "ndim", 0) == 3 and (h.shape[0], h.shape[2]) == self._shape:
            return {"h_base64": b2a_base64(h.astype("<c8").tobytes(), newline=False).decode()}
        return None if h is None else {"h": h}

    def _accept(self, slot: int, grants: Grants) -> Grants:
        if grants.slot != slot:
            raise BackhaulError(f"Slot {slot} was answered with slot {grants.slot}.")
        self.slot, self.state = max(self.slot, slot + 1), grants.state
        self._outbox.confirm()
        return grants

    def _fall_back(self, slot: int, reason: str, h: Any, waiting_bits: Any, busy_blocks: Any) -> Grants:
        grants = self._fallback.grants(h, waiting_bits, busy_blocks)
        self.slot = max(self.slot, slot + 1)
        return Grants(slot=slot, grants=grants, receipt="", state=self.state, reason=reason)


class MacroScheduler(_MacroLedger):
    """Made by `Client.macro_scheduler`. For one thread at a time."""

    def __init__(
        self, route: Route[Grants], plan: Plan, state: str | None, slot: int, feedback: Feedback | None
    ) -> None:
        super().__init__(plan, state, slot, feedback)
        self._asker = Asker(route, route.close)

    def decide(self, *, h: Any = None, waiting_bits: Any = None, busy_blocks: BlockRanges | None = None) -> Grants:
        """The next slot's grants. If this raises, nothing has moved and the slot can be asked again.

        `h` is complex, by cell, subband and antenna; without it, the plan's own links are taken. `waiting_bits` is each
        cell's queue; without it, all are full. `busy_blocks` are those that others have taken.
        """
        body = partial(self._request, self.slot, h, listed(waiting_bits), listed(busy_blocks), inf)
        return self._accept(self.slot, self._asker.ask(body))

    def decide_within(
        self, deadline_s: float, *, h: Any = None, waiting_bits: Any = None, busy_blocks: BlockRanges | None = None
    ) -> Grants:
        """The next slot's grants, or safe ones if the service is late or down.

        A refusal that will not pass raises ApiError. If it comes too late for its own slot, it does so in a later one.
        """
        due_at = time.monotonic() + (deadline_s := checked_s("deadline_s", deadline_s))
        inputs = h, listed(waiting_bits), listed(busy_blocks)
        if grants := self._asker.ask_by(due_at, partial(self._request, self.slot, *inputs, deadline_s)):
            return self._accept(self.slot, grants)
        return self._fall_back(self.slot, self._asker.trouble.reason(), *inputs)

    def close(self) -> None:
        """Close its connection. A request that is still out is not waited for."""
        self._asker.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncMacroScheduler(_MacroLedger):
    """Made by `AsyncClient.macro_scheduler`. The methods are those of MacroScheduler. Calls that overlap take turns."""

    def __init__(
        self, route: AsyncRoute[Grants], plan: Plan, state: str | None, slot: int, feedback: Feedback | None
    ) -> None:
        super().__init__(plan, state, slot, feedback)
        self._asker, self._turns = AsyncAsker(route.exchange, route.close, route), Turns()

    async def decide(
        self, *, h: Any = None, waiting_bits: Any = None, busy_blocks: BlockRanges | None = None
    ) -> Grants:
        inputs = h, listed(waiting_bits), listed(busy_blocks)
        with self._turns.place() as place:
            await self._turns.wait(place, inf)
            grants = await self._asker.ask(lambda: self._request(self._turns.slot_of(place, self.slot), *inputs, inf))
            return self._accept(self._turns.slot_of(place, self.slot), grants)

    async def decide_within(
        self, deadline_s: float, *, h: Any = None, waiting_bits: Any = None, busy_blocks: BlockRanges | None = None
    ) -> Grants:
        due_at = time.monotonic() + (deadline_s := checked_s("deadline_s", deadline_s))
        inputs = h, listed(waiting_bits), listed(busy_blocks)
        with self._turns.place() as place:

            def slot() -> int:
                return self._turns.slot_of(place, self.slot)

            has_turn = await self._turns.wait(place, due_at)
            if has_turn and (
                grants := await self._asker.ask_by(due_at, lambda: self._request(slot(), *inputs, deadline_s))
            ):
                return self._accept(slot(), grants)
            safe = self._fall_back(slot(), self._asker.trouble.reason(), *inputs)
            self._turns.overtake(place, safe.slot)
            return safe

    async def aclose(self) -> None:
        await self._asker.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
