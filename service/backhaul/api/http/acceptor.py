"""Accepts a worker's connections, and keeps their number below its cap.

Past the limit on open files nobody new could get in, not even a probe. So at the cap, the longest idle make room.
"""

import asyncio
import logging
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from math import ceil

from backhaul.api.metrics import Counter

log = logging.getLogger("backhaul.api")

_BACKLOG = 2048
_HANDSHAKE_S = 60
_CONTROLLERS_SHARE = 0.9  # Of the cap. The rest is always open to probes and newcomers.
_SHED_AT_ONCE = 0.02  # Of the cap, since finding them takes a look at all.
_PAUSE_S, _LOG_EVERY_S = 0.05, 1.0


@dataclass(eq=False)
class Presence:
    """What a connection tells the acceptor."""

    heard_at: float = field(default_factory=time.monotonic)
    is_controllers: bool = False
    """It is an open stream, or has had a slot decided."""
    awaits_reply: Callable[[], bool] = bool


class Acceptor:
    def __init__(
        self, cap: int, protocol_for: Callable[[Presence], asyncio.Protocol], tls: ssl.SSLContext | None, shed: Counter
    ) -> None:
        self._cap, self._protocol_for, self._tls, self._shed_count = cap, protocol_for, tls, shed
        self._present: dict[socket.socket, Presence] = {}
        """The earliest first. One that has been closed stays until the cap is reached."""
        self._opening: set[asyncio.Task[None]] = set()
        self._unlogged, self._logged_at = 0, -_LOG_EVERY_S

    def open(self, listener: socket.socket) -> None:
        listener.setblocking(False)
        listener.listen(_BACKLOG)
        self._accepting = asyncio.create_task(self._accept(listener))

    async def close(self) -> None:
        """Connections that are being served go on."""
        tasks = [self._accepting, *self._opening]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    async def _accept(self, listener: socket.socket) -> None:
        while True:
            try:
                caller, _ = await asyncio.get_running_loop().sock_accept(listener)
            except ConnectionError:  # It left while it waited.
                continue
            except OSError as error:  # Something else has used up the descriptors.
                self._forget_closed()
                self._shed(f"no connection can be accepted: {error.strerror}")
                await asyncio.sleep(_PAUSE_S)
                continue
            if self._is_full() and not self._shed("the cap is reached"):
                caller.close()
                self._note(1, "the cap is reached, and none is idle")
            else:
                self._present[caller] = presence = Presence()
                self._opening.add(task := asyncio.create_task(self._serve(caller, presence)))
                task.add_done_callback(self._opening.discard)
            await asyncio.sleep(0)  # Slots go on during a flood.

    async def _serve(self, caller: socket.socket, presence: Presence) -> None:
        with suppress(OSError):  # The handshake failed, and the loop has closed the socket.
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self._protocol_for(presence),
                caller,
                ssl=self._tls,
                ssl_handshake_timeout=_HANDSHAKE_S if self._tls else None,
            )

    def _is_full(self) -> bool:
        if len(self._present) >= self._cap:
            self._forget_closed()
        return len(self._present) >= self._cap

    def _forget_closed(self) -> None:
        self._present = {caller: presence for caller, presence in self._present.items() if caller.fileno() >= 0}

    def _shed(self, cause: str) -> bool:
        """Whether any could be closed."""
        controllers = [caller for caller, presence in self._present.items() if presence.is_controllers]
        spared = set(controllers[: int(_CONTROLLERS_SHARE * self._cap)])
        others = sorted(self._present.keys() - spared, key=lambda caller: self._present[caller].heard_at)
        idle = (caller for caller in others if not self._present[caller].awaits_reply())
        chosen = list(islice(idle, ceil(_SHED_AT_ONCE * self._cap)))
        for caller in chosen:
            del self._present[caller]
            with suppress(OSError):
                caller.shutdown(socket.SHUT_RDWR)  # The loop then closes it, in whatever state it is.
        self._note(len(chosen), cause)
        return bool(chosen)

    def _note(self, closed: int, cause: str) -> None:
        self._shed_count.inc(closed)
        self._unlogged += closed
        if (now := time.monotonic()) >= self._logged_at + _LOG_EVERY_S:
            fields = {"cause": cause, "closed": self._unlogged, "max_connections": self._cap}
            log.warning("Too many connections; closing the longest idle", extra=fields)
            self._unlogged, self._logged_at = 0, now
