"""What a scheduler needs of the way that its slots take: the stream, our own connections or a given function."""

import asyncio
import json
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Generic, NamedTuple

from backhaul_client import _quick_json
from backhaul_client._calls import SELECT_MODE
from backhaul_client._errors import ApiError, BackhaulError
from backhaul_client._results import Decision, T, load_decision
from backhaul_client._retries import Retries

Rest = Callable[[], T]
"""What is left of an exchange. It may take any time."""


class SlotKind(NamedTuple, Generic[T]):
    """A pair's slots or a macro's: where they are posted, and how a reply is read."""

    path: str
    read: Callable[[bytes], T]


class Route(ABC, Generic[T]):
    def __init__(self, retries: int) -> None:
        self._retries = retries

    @abstractmethod
    def attempt(self, body: bytes) -> T:
        """One try, with any connecting that it takes."""

    def exchange(self, body: bytes, first_attempt: Rest[T] | None = None, failure: BackhaulError | None = None) -> T:
        """The decision, with any retries. The first attempt may be under way, or have ended in `failure`."""
        if failure is None:
            try:
                return first_attempt() if first_attempt else self.attempt(body)
            except BackhaulError as error:
                failure = error
        retries = Retries(self._retries)
        while True:
            time.sleep(retries.pause_s(failure))
            try:
                return self.attempt(body)
            except BackhaulError as error:
                failure = error

    def begin(self, body: bytes, due_at: float) -> T | Rest[T] | None:
        """As much of an exchange as can be held to `due_at`. None leaves the reply to `take_late_reply`."""
        return partial(self.exchange, body)

    def take_late_reply(self, due_at: float, note: Callable[[ApiError | None], None]) -> bool:
        """Whether none is owed any more. `note` is told whether it was a refusal."""
        return True

    def close(self) -> None:
        """Its connections, if it has any."""


class GivenRoute(Route[T]):
    """A function that does its own retrying, and cannot be held to a deadline."""

    def __init__(self, exchange: Callable[[bytes], T]) -> None:
        super().__init__(retries=0)
        self._exchange = exchange

    def attempt(self, body: bytes) -> T:
        return self._exchange(body)


class AsyncRoute(ABC, Generic[T]):
    def __init__(self, retries: int) -> None:
        self._retries = retries

    @abstractmethod
    async def attempt(self, body: bytes) -> T: ...

    async def exchange(self, body: bytes) -> T:
        retries = Retries(self._retries)
        while True:
            try:
                return await self.attempt(body)
            except BackhaulError as error:
                await asyncio.sleep(retries.pause_s(error))

    async def leave(self) -> None:
        """Its scheduler is being closed. A route that is the client's stays open."""

    def close(self) -> None:
        """Its connections, if it has any, without waiting."""


class AsyncGivenRoute(AsyncRoute[T]):
    """A function that does its own retrying."""

    def __init__(self, exchange: Callable[[bytes], Awaitable[T]]) -> None:
        super().__init__(retries=0)
        self._exchange = exchange

    async def attempt(self, body: bytes) -> T:
        return await self._exchange(body)


def read_decision(message: bytes) -> Decision:
    if decision := _quick_json.decision(message):
        return decision
    reply = json.loads(message.decode())
    if "mode" not in reply:  # On the stream, a refusal is a message like any other.
        raise ApiError(reply["status"], message)
    return load_decision(reply)


PAIR_SLOTS = SlotKind(SELECT_MODE, read_decision)
