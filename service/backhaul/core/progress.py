"""How far a calibration has come, for those who wait for a long one.

Its searches do not know how many trials they will take. So each trial goes a part of the way to the end of its phase.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

_STRIDE = 0.1
_TELL_EVERY_S = 0.05


@dataclass
class _Watch:
    tell: Callable[[float], object]
    done: float = 0.0
    phase_end: float = 0.0
    tell_at: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def reporting(on_progress: Callable[[float], object] | None) -> Iterator[None]:
    """`on_progress` is told a rising fraction, many times a second. It may end the calibration by raising."""
    token = _watch.set(_Watch(on_progress) if on_progress else None)
    try:
        yield
    finally:
        _watch.reset(token)


def begin_phase(until: float) -> None:
    if watch := _watch.get():
        watch.done, watch.phase_end = watch.phase_end, max(watch.phase_end, until)


def note_trial() -> None:
    if watch := _watch.get():
        with watch.lock:
            watch.done += _STRIDE * (watch.phase_end - watch.done)
    check_in()


def check_in() -> None:
    """Between steps that are too small to count as trials."""
    if watch := _watch.get():
        with watch.lock:
            if time.monotonic() >= watch.tell_at:
                watch.tell(watch.done)
                watch.tell_at = time.monotonic() + _TELL_EVERY_S
