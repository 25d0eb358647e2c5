"""How a scheduler comes to know its modem. Given only an id, it fetches the calibration beside its slots."""

import asyncio
import concurrent.futures
import time
from collections.abc import Callable
from math import inf
from typing import Generic, TypeVar

from backhaul_client._fallback import Fallback
from backhaul_client._results import Calibration, Decision

Fetch = TypeVar("Fetch", concurrent.futures.Future[Calibration], asyncio.Task[Calibration])

_PAUSE_S = 1.0  # Between the starts of two fetches.


class Lookup(Generic[Fetch]):
    """It fetches only once a decision shows a modem, or a slot falls back before any has shown whether there is one."""

    def __init__(self, source: Calibration | Callable[[], Fetch] | None) -> None:
        """`source` is the calibration, or starts to fetch it."""
        self.fetch: Fetch | None = None
        self._start: Callable[[], Fetch] | None = source if callable(source) else None
        self._fallback = _fallback_of(source) if isinstance(source, Calibration) else None
        self._next_start_at, self._has_seen_modem = -inf, False
        self.slot_ms: float | None = source.radio["slot_ms"] if isinstance(source, Calibration) else None

    def fallback(self) -> Fallback | None:
        """None without a modem, and until it is known. This never waits."""
        if self._start is None or (self.fetch is not None and not self.fetch.done()):
            return self._fallback
        if self.fetch is not None and not self.fetch.cancelled() and self.fetch.exception() is None:
            self._start, self._fallback = None, _fallback_of(self.fetch.result())
            self.slot_ms = self.fetch.result().radio["slot_ms"]
        elif time.monotonic() >= self._next_start_at:
            self.fetch, self._next_start_at = self._start(), time.monotonic() + _PAUSE_S
        return self._fallback

    def settle(self, calibration: Calibration) -> None:
        """On another calibration. Any fetch of the last is ignored."""
        self._start, self._fallback, self.slot_ms = None, _fallback_of(calibration), calibration.radio["slot_ms"]

    def worth_waiting_for(self, decision: Decision) -> Fetch | None:
        """Take note of a decision. The first that shows a modem gets the fetch, so the very next slot can fall back."""
        if self._start is None:
            return None
        if decision.mcs is None:
            self._start = None
            return None
        is_first, self._has_seen_modem = not self._has_seen_modem, True
        if is_first:
            self._next_start_at = -inf
        self.fallback()
        return self.fetch if is_first else None


def _fallback_of(calibration: Calibration) -> Fallback | None:
    if calibration.modem is None:
        return None
    return Fallback(calibration.modem, calibration.band, calibration.radio, calibration.lost_share, calibration.carrier)
