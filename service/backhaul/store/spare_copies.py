"""A replica's spare copies of the calibrations, a file for each, to start from while its database is away.

They follow the database and never lead it. A failure to keep them is logged, and fails no request.
"""

import hashlib
import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)


class SpareCopies:
    def __init__(self, data_dir: Path, database_address: str) -> None:
        # A folder for each database, so that a replica that is pointed at another does not decide from this one's.
        digest = hashlib.sha256(os.fsencode(database_address)).hexdigest()
        self._folder = data_dir / f"calibrations-{digest[:16]}"
        self._has_complained = False

    def create_folder(self) -> None:
        with self._complaining():
            self._folder.mkdir(0o700, parents=True, exist_ok=True)

    def ids(self) -> set[str]:
        try:
            return {name.removesuffix(".json") for name in os.listdir(self._folder) if name.endswith(".json")}  # noqa: PTH208
        except OSError:
            return set()

    def get(self, id: str) -> Any:
        """None if there is no whole copy."""
        try:
            return json.loads(self._file(id).read_bytes())
        except (OSError, ValueError):
            return None

    def keep(self, id: str, document: Any) -> None:
        content = json.dumps(document).encode()
        with self._complaining():
            self._folder.mkdir(0o700, exist_ok=True)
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

    def drop(self, id: str) -> None:
        with self._complaining():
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
