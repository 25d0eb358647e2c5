"""A temporary file that processes hand to each other. It has no name, so not even kill -9 leaves it behind."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import IO, Self

from backhaul.errors import UnavailableError
from backhaul.runtime.shared_memory import file_in_memory

if sys.platform == "win32":
    import msvcrt


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnavailableError(f"The folder for temporary files cannot be used: {error.strerror}.") from error


def _free_bytes() -> int:
    try:
        return shutil.disk_usage(tempfile.gettempdir()).free
    except OSError:  # Python looks for a folder that it can write to.
        return 0


class ScratchFile:
    """The processes that hold one share its position, so they must take turns."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    @classmethod
    def create(cls, must_fit_bytes: int = 0) -> Self:
        """It is in memory if the disk has less room than `must_fit_bytes`."""
        with _disk_errors():
            return cls(
                file_in_memory() if must_fit_bytes and _free_bytes() < must_fit_bytes else tempfile.TemporaryFile()
            )

    @classmethod
    def receive(cls, connection: Connection) -> Self:
        descriptor = reduction.recv_handle(connection)
        if sys.platform == "win32":
            descriptor = msvcrt.open_osfhandle(descriptor, 0)
        return cls(os.fdopen(descriptor, "r+b"))

    def send(self, connection: Connection, process_id: int) -> None:
        handle = self._file.fileno()
        if sys.platform == "win32":
            handle = msvcrt.get_osfhandle(handle)
        reduction.send_handle(connection, handle, process_id)

    def size_bytes(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def read(self, start: int = 0, most_bytes: int = -1) -> bytes:
        with _disk_errors():
            self._file.seek(start)
            return self._file.read(most_bytes)

    def append(self, content: bytearray) -> None:
        with _disk_errors():
            self._file.seek(0, os.SEEK_END)
            self._file.write(content)
            self._file.flush()

    def replace(self, content: bytes) -> None:
        with _disk_errors():
            self._file.seek(0)
            self._file.write(content)
            self._file.truncate()

    def close(self) -> None:
        with suppress(OSError):  # It tries again to write what a full disk has refused.
            self._file.close()
