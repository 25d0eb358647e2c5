"""Memory that a service's workers share.

A mapped file on a full disk kills whoever touches a new page of it, by SIGBUS. So this one is on no disk, and every
page is written before it is mapped. It has no name, so not even kill -9 leaves it behind.
"""

import errno
import hashlib
import mmap
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import reduction
from typing import IO, Any, Self

if sys.platform == "win32":
    import msvcrt

    _READ_AND_WRITE = 0xC0000000
else:
    import fcntl


def file_in_memory() -> IO[bytes]:
    """Where the system has no such thing, an ordinary temporary file."""
    return os.fdopen(os.memfd_create("backhaul"), "r+b") if sys.platform == "linux" else tempfile.TemporaryFile()


class SharedMemory:
    """It can be given to a child process as that starts."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.bytes = memoryview(mmap.mmap(file.fileno(), 0))

    @classmethod
    def of_zeros(cls, size_bytes: int) -> Self:
        file = file_in_memory()
        file.write(bytes(size_bytes))
        file.flush()
        return cls(file)

    @contextmanager
    def try_lock(self, name: str) -> Iterator[bool]:
        """Whether no other process holds this name. It never waits, and a process that dies lets go."""
        if sys.platform == "win32":
            yield True
            return
        offset = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7])
        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, offset)
        except OSError as error:
            yield error.errno not in (errno.EACCES, errno.EAGAIN)  # Where locks do not work, nobody holds one.
            return
        try:
            yield True
        finally:
            fcntl.lockf(self._file, fcntl.LOCK_UN, 1, offset)

    def __reduce__(self) -> tuple[Any, ...]:
        if sys.platform == "win32":
            return _rebuilt, (reduction.DupHandle(msvcrt.get_osfhandle(self._file.fileno()), _READ_AND_WRITE),)
        return _rebuilt, (reduction.DupFd(self._file.fileno()),)


def _rebuilt(handle: Any) -> SharedMemory:
    descriptor = handle.detach()
    if sys.platform == "win32":
        descriptor = msvcrt.open_osfhandle(descriptor, 0)
    return SharedMemory(os.fdopen(descriptor, "r+b"))
