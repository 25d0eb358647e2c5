"""Child processes that are killed if they freeze, so that a parent has only death to reckon with.

The parent pings, and a thread of the child answers. A child of low priority on a busy host may be silent for
minutes, so silence counts only while it wants neither a processor nor a disk.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

SPAWN = get_context("spawn")

_CAN_SEE_THREADS = Path("/proc/self/task").is_dir()
_PING_S = 0.5
_FROZEN_S = 3 if _CAN_SEE_THREADS else 60


def start_child(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    line, far_end = SPAWN.Pipe()
    process = SPAWN.Process(target=_be_child, args=(far_end, function, arguments))
    with far_end:
        process.start()
    threading.Thread(target=_kill_if_frozen, args=(process, line), daemon=True).start()
    return process


def _be_child(line: Connection, function: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    threading.Thread(target=_answer_pings, args=(line,), daemon=True).start()
    function(*arguments)


def _answer_pings(line: Connection) -> None:
    with suppress(EOFError, OSError):
        while True:
            line.send_bytes(line.recv_bytes())


def _kill_if_frozen(process: BaseProcess, line: Connection) -> None:
    with line, suppress(EOFError, OSError):  # The child has ended.
        while _answers_ping(process, line):
            time.sleep(_PING_S)
        log.error("A process is frozen, and is killed", extra={"pid": process.pid})
        process.kill()


def _answers_ping(process: BaseProcess, line: Connection) -> bool:
    line.send_bytes(b"ping")
    silent_s = 0.0  # Counted, not read from a clock: if the whole machine was paused, no one is to blame.
    while not line.poll(_PING_S):
        silent_s = 0.0 if _is_at_work(process) else silent_s + _PING_S
        if silent_s >= _FROZEN_S:
            return False
    line.recv_bytes()
    return True


def _is_at_work(process: BaseProcess) -> bool:
    """Whether Linux says that any of its threads is runnable, or waits for a disk."""
    for thread in Path(f"/proc/{process.pid}/task").glob("*"):
        with suppress(OSError):
            if (thread / "stat").read_bytes().rpartition(b") ")[2].startswith((b"R", b"D")):
                return True
    return False
