"""The temporary folder through which several workers add up their metrics."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_PREFIX = "backhaul-metrics-"
_CLAIM = "claim"  # A file that the folder's service holds for as long as it lives.


@contextmanager
def shared_metrics_folder() -> Iterator[None]:
    """For the processes started within. It first clears what services left that were killed with all their workers."""
    for claim in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_CLAIM}"):
        with suppress(OSError):  # It is held, or another user's.
            _take_over(claim)
            shutil.rmtree(claim.parent)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    os.environ[_VARIABLE] = str(folder)
    try:
        with (folder / (_CLAIM if sys.platform == "win32" else "new")).open("w") as file:
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX)
                Path(file.name).rename(folder / _CLAIM)  # Only now, so that no one finds it unlocked.
            yield
    finally:
        remove_metrics_folder()


def remove_metrics_folder() -> None:
    shutil.rmtree(os.environ[_VARIABLE], ignore_errors=True)


def _take_over(claim: Path) -> None:
    if sys.platform == "win32":
        claim.unlink()  # Refused while the file is open.
    else:
        with claim.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
