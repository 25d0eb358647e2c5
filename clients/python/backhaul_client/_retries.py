"""Whether a call that failed is tried again, and when."""

from collections.abc import Callable
from contextvars import ContextVar

import httpx

from backhaul_client._errors import ApiError, BackhaulError

_PASSING_STATUSES = (429, 502, 503, 504)
_SECOND_PAUSE_S, _LONGEST_PAUSE_S = 0.25, 2.0
_LONGEST_RETRY_AFTER_S = 60  # A longer wait is for the caller to decide on.
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)

on_failure: ContextVar[Callable[[BackhaulError], None] | None] = ContextVar("on_failure", default=None)
"""A thread or task may set this, to be told of each attempt that fails, unless another follows at once."""


def may_pass(error: BackhaulError) -> bool:
    """Whether the same request could succeed later."""
    return not isinstance(error, ApiError) or error.status in _PASSING_STATUSES


class Retries:
    """The failed attempts of one call."""

    def __init__(self, allowed: int) -> None:
        self._allowed, self._used = allowed, 0
        self._backoff_s = 0.0  # The first retry is at once, since the usual cause is a connection that went stale.
        self.may_have_acted = False
        """Whether the service may have carried out one of them."""

    def pause_s(self, error: BackhaulError) -> float:
        """How long to wait before the next attempt. Raises the error if there is to be none."""
        asked_s = (error.retry_after_s or 0.0) if isinstance(error, ApiError) else 0.0
        is_final = self._used >= self._allowed or not may_pass(error) or asked_s > _LONGEST_RETRY_AFTER_S
        pause_s = max(self._backoff_s, asked_s)
        if (tell := on_failure.get()) and (is_final or pause_s):
            tell(error)
        if is_final:
            raise error
        self._used += 1
        self._backoff_s = min(2 * self._backoff_s or _SECOND_PAUSE_S, _LONGEST_PAUSE_S)
        self.may_have_acted |= not _was_turned_away(error)
        return pause_s


def _was_turned_away(error: BackhaulError) -> bool:
    return error.status == 429 if isinstance(error, ApiError) else isinstance(error.__cause__, _NEVER_SENT)
