"""A request's bulk: first its body, then whatever helpers make of that, and at last its reply."""

import asyncio
from collections.abc import AsyncIterator

from backhaul.api.offload.quotas import Quota
from backhaul.api.offload.transfer_queue import TransferQueue
from backhaul.runtime.scratch_file import ScratchFile

_WRITE_BYTES = 256 * 2**10
_REPLY_PRECEDENCE = 4  # A body still has its reply before it, and a batch's is several times as long.


class Spool:
    """In memory while it is small. On disk it counts against a quota, and threads write it, as disks can stall."""

    IN_MEMORY_BYTES = 32 * 2**10

    def __init__(self, quota: Quota) -> None:
        self.size_bytes = 0
        self._quota, self._charged_bytes = quota, 0
        self._unwritten = bytearray()
        self._file: ScratchFile | None = None

    async def append(self, piece: bytes) -> None:
        self._unwritten += piece
        self.size_bytes += len(piece)
        if self.size_bytes > self.IN_MEMORY_BYTES:
            self._charge()
            if self._file is None or len(self._unwritten) >= _WRITE_BYTES:
                await self.file()

    def in_memory(self) -> bytes | None:
        return bytes(self._unwritten) if self._file is None else None

    async def file(self) -> ScratchFile:
        if self._file is None:
            must_fit_bytes = self._quota.max_bytes if self._quota.outlasts_the_disk else 0
            self._file = await asyncio.to_thread(ScratchFile.create, must_fit_bytes)
        if self._unwritten:
            content, self._unwritten = self._unwritten, bytearray()
            await asyncio.to_thread(self._file.append, content)
        return self._file

    async def pieces(self, transfers: TransferQueue) -> AsyncIterator[bytes]:
        file, start = await self.file(), 0
        while True:
            piece = file.read(start, transfers.piece_bytes)  # Just written, so still cached: a thread would cost more.
            yield piece
            start += len(piece)
            if start >= self.size_bytes:
                return
            await transfers.wait((self.size_bytes - start) // _REPLY_PRECEDENCE)

    async def measure(self) -> None:
        """After a helper has written to the file."""
        self.size_bytes = (await self.file()).size_bytes()
        self._charge()

    def close(self) -> None:
        self._quota.held_bytes -= self._charged_bytes
        if self._file is not None:  # Freeing a long file takes tens of milliseconds.
            asyncio.get_running_loop().run_in_executor(None, self._file.close)

    def _charge(self) -> None:
        self._quota.check_room(self.size_bytes, self._charged_bytes)
        self._quota.held_bytes += self.size_bytes - self._charged_bytes
        self._charged_bytes = self.size_bytes
