"""A replica's spare copies of calibrations or schedulers, a file for each, for when its database is away.

They follow the database and never lead it. A failure to keep them is logged and tried again, and fails no request.
"""

import hashlib
import json
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)


class SpareCopies:
    def __init__(self, data_dir: Path, database_address: str, kind: str = "calibrations") -> None:
        # A folder for each database, so that a replica that is pointed at another does not decide from this one's.
        digest = hashlib.sha256(os.fsencode(database_address)).hexdigest()
        self._folder = data_dir / f"{kind}-{digest[:16]}"
        self._has_complained, self._lock = False, threading.RLock()
        self._owed: dict[str, bytes | None] = {}
        """By id, the content that its file should have, or None if there should be none."""

    def create_folder(self) -> None:
        with self._complaining():
            self._folder.mkdir(0o700, parents=True, exist_ok=True)

    def ids(self) -> set[str]:
        """With those that are yet to be written."""
        try:
            names = os.listdir(self._folder)  # noqa: PTH208
        except OSError:
            names = []
        return {name.removesuffix(".json") for name in names if name.endswith(".json")} | self._owed.copy().keys()

    def get(self, id: str) -> Any:
        """None if there is no whole copy."""
        try:
            return json.loads(self._file(id).read_bytes())
        except (OSError, ValueError):
            return None

    def keep(self, id: str, document: Any) -> None:
        self._make_so(id, json.dumps(document).encode())

    def drop(self, id: str) -> None:
        self._make_so(id, None)

    def try_again(self) -> None:
        """Whatever could not be written or removed, until the first that fails once more."""
        if not self._owed:
            return
        with self._lock:
            if all(self._make_so(id, content) for id, content in list(self._owed.items())):
                log.info("The spare copies of the calibrations are up to date again")
                self._has_complained = False

    def _make_so(self, id: str, content: bytes | None) -> bool:
        with self._lock:
            self._owed[id] = content
            with self._complaining():
                if content is None:
                    self._remove(id)
                else:
                    self._write(id, content)
                del self._owed[id]
            return id not in self._owed

    def _write(self, id: str, content: bytes) -> None:
        self._folder.mkdir(0o700, parents=True, exist_ok=True)
        self._file(id).touch()
        # In place: workers that race write the same bytes, and a kill leaves no temporary file behind.
        with self._file(id).open("r+b") as file:
            if file.read() == content:
                return
            file.seek(0)
            file.write(content)
            file.truncate()
            os.fsync(file.fileno())
        self._sync_folder()

    def _remove(self, id: str) -> None:
        if self._file(id).exists():
            self._file(id).unlink(missing_ok=True)
            self._sync_folder()

    def _file(self, id: str) -> Path:
        return self._folder / f"{id}.json"

    def _sync_folder(self) -> None:
        if sys.platform != "win32":
            descriptor = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    @contextmanager
    def _complaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self._has_complained:
                message = "BACKHAUL_DATA_DIR cannot be written, so a start in an outage may lack calibrations"
                log.warning(message, extra={"cause": str(error)})
            self._has_complained = True
