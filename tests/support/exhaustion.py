"""A disk that can be filled, and a flood of connections, for a service of one's own."""

import contextlib
import errno
import os
import resource
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from websockets.frames import Frame, Opcode

from tests.support.server import BACKHAUL, Server

UNSHARE = ("unshare", "--mount", *(("--map-root-user",) if os.geteuid() else ()))
_ON_A_SMALL_DISK = 'mount -t tmpfs -o size=32m none "$0" && TMPDIR="$0" exec "$@"'
_HANDSHAKE = (
    b"GET /select-mode/stream HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nAuthorization: Bearer %b\r\n\r\n"
)


def can_make_a_disk() -> bool:
    with contextlib.suppress(OSError):
        return subprocess.run([*UNSHARE, "true"], capture_output=True, check=False).returncode == 0
    return False


class ServerOnASmallDisk(Server):
    """Its temporary folder and its data are on a disk that only it sees, and that goes when it does."""

    def __init__(self, folder: Path, flags: tuple[str, ...] = (), **options: Any) -> None:
        self._disk = folder / "disk"
        self._disk.mkdir(parents=True)
        program = (*UNSHARE, "sh", "-c", _ON_A_SMALL_DISK, str(self._disk), *BACKHAUL)
        super().__init__(folder, flags, program=program, data_dir=self._disk / "data", **options)

    @property
    def disk(self) -> Path:
        return Path(f"/proc/{self.process.pid}/root{self._disk}")

    @contextlib.contextmanager
    def full_disk(self) -> Iterator[None]:
        filler = self.disk / "filler"
        with filler.open("wb", buffering=0) as file:
            try:
                while True:
                    file.write(bytes(2**20))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
        try:
            yield
        finally:
            filler.unlink()


@contextlib.contextmanager
def idle_callers(port: int, count: int, opening: bytes = b"") -> Iterator[list[socket.socket]]:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, count + 1024)), hard))
    with contextlib.ExitStack() as stack:
        callers = []
        for _ in range(count):
            callers.append(stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=30)))
            callers[-1].sendall(opening)
        yield callers


@contextlib.contextmanager
def raw_streams(port: int, count: int, api_key: str = "") -> Iterator[list[socket.socket]]:
    """Past their handshakes."""
    with idle_callers(port, count, _HANDSHAKE % api_key.encode()) as streams:
        for stream in streams:
            if not (reply := stream.recv(4096)).startswith(b"HTTP/1.1 101"):
                raise ConnectionError(reply)
        yield streams


def masked(opcode: Opcode, payload: bytes, fin: bool = True) -> bytes:
    """A frame as a client sends it."""
    return Frame(opcode, payload, fin).serialize(mask=True)
