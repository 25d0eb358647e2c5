"""How far a calibration has come, for those who wait for a long one.

Its searches do not know how many trials they will take. So each trial goes a part of the way to the end of its phase.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_STRIDE = 0.1


@dataclass
class _Watch:
    tell: Callable[[float], object]
    done: float = 0.0
    phase_end: float = 0.0


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def reporting(on_progress: Callable[[float], object] | None) -> Iterator[None]:
    """`on_progress` is told a rising fraction."""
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
        watch.done += _STRIDE * (watch.phase_end - watch.done)
        watch.tell(watch.done)
