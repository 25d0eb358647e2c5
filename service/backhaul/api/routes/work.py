"""A request that may be large or slow, from its body to its reply.

A route asks for `Computation` or `BatchWork`. Whatever the request holds is given back once the reply has left.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import ExitStack, closing
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request, Response
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from backhaul.api.bodies import JSON_BYTES, body_pieces, check_declared_length, check_json_head, declared_bytes
from backhaul.api.offload import helper_calls
from backhaul.api.offload.helpers import Workload
from backhaul.api.offload.quotas import Quota
from backhaul.api.offload.spool import Spool
from backhaul.api.service import service_of

Result = TypeVar("Result")

_LIGHT_BYTES = 4 * 2**10  # JSON up to this size is parsed in a small part of a slot.


class Work:
    def __init__(self, request: Request, quota: Quota) -> None:
        self.request, self.service, self.spool = request, service_of(request), Spool(quota)
        self._quota, self._has_place = quota, False
        self.until_closed = ExitStack()

    async def receive_json(self) -> bytes | None:
        """The body, if the worker can afford to parse it. Otherwise a helper has to, from the spool."""
        check_json_head(self.request.scope["header_map"], JSON_BYTES)
        await self.receive(JSON_BYTES)
        if self.spool.size_bytes > _LIGHT_BYTES and self.service.transfers.slots_are_coming():
            return None
        return self.spool.in_memory()

    async def receive(self, limit_bytes: int) -> None:
        """Spool the body. However slowly it comes, it holds no place, and no more room than has come."""
        headers = self.request.scope["header_map"]
        check_declared_length(headers, limit_bytes)
        if (expected_bytes := declared_bytes(headers)) > Spool.IN_MEMORY_BYTES:  # Refuse now what would be in vain.
            self._quota.check_place()
            self._quota.check_room(expected_bytes, 0)
        async for piece in body_pieces(self.request, limit_bytes):
            await self.spool.append(piece)

    def take_place(self) -> None:
        self._quota.check_place()
        self._quota.taken_places += 1
        self._has_place = True

    async def run(self, workload: Workload, function: Callable[..., Result], *arguments: Any) -> Result:
        """Have a helper call the function, unless the caller leaves first. The body must have been received."""
        return await self.while_caller_waits(self.service.helpers.run(workload, function, *arguments))

    async def while_caller_waits(self, awaited: Awaitable[Result]) -> Result:
        try:
            async with asyncio.timeout(None) as patience:
                watching = asyncio.create_task(self._expire_when_caller_leaves(patience))
                try:
                    return await awaited
                finally:
                    watching.cancel()
        except TimeoutError:
            if patience.expired():
                raise ClientDisconnect from None
            raise

    async def download(
        self, workload: Workload, media_type: str, write: Callable[..., bytes], *arguments: Any
    ) -> Response:
        """Reply with what a helper writes."""
        if workload is Workload.BRIEF:
            return Response(await self.run(workload, write, *arguments), media_type=media_type)
        self.take_place()
        await self.run(workload, helper_calls.into_file, await self.spool.file(), write, *arguments)
        return await self.reply_from_spool(media_type)

    async def reply_from_spool(self, media_type: str) -> Response:
        self._leave_place()  # A slow reader holds only room.
        await self.spool.measure()
        headers = {"Content-Length": str(self.spool.size_bytes)}
        return StreamingResponse(self.spool.pieces(self.service.transfers), headers=headers, media_type=media_type)

    def hand_over_spool(self) -> Spool:
        """To work that may outlast this request, and has to close it."""
        spool, self.spool = self.spool, Spool(self._quota)
        return spool

    def close(self) -> None:
        self.until_closed.close()
        self._leave_place()
        self.spool.close()

    def _leave_place(self) -> None:
        if self._has_place:
            self._quota.taken_places -= 1
            self._has_place = False

    async def _expire_when_caller_leaves(self, patience: asyncio.Timeout) -> None:
        while (await self.request.receive())["type"] != "http.disconnect":
            pass
        patience.reschedule(0)


async def _computation(request: Request) -> AsyncIterator[Work]:
    with closing(Work(request, service_of(request).computations)) as work:
        yield work


async def _batch_work(request: Request) -> AsyncIterator[Work]:
    with closing(Work(request, service_of(request).batches)) as work:
        yield work


Computation = Annotated[Work, Depends(_computation)]
BatchWork = Annotated[Work, Depends(_batch_work)]
