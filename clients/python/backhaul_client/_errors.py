"""What can go wrong."""

import json
import time
from email.utils import mktime_tz, parsedate_tz
from typing import Any

from backhaul_client._results import Evaluation, PlanJob


class BackhaulError(Exception):
    """The base of this package's exceptions."""


class TransportError(BackhaulError):
    """No answer came: the service is out of reach or too slow. Any retries have been used."""

    close_code: int | None = None
    """If the service closed the stream, its reason by RFC 6455, such as 1012 for a restart."""


class ApiError(BackhaulError):
    """The service refused. The attributes come from its problem document."""

    def __init__(self, status: int, body: bytes | str, retry_after: str | None = None) -> None:
        super().__init__(status, body)
        try:
            problem: dict[str, Any] = dict(json.loads(body))
        except (ValueError, TypeError):
            problem = {}  # A proxy's error page, perhaps.
        self.status = status
        self.detail: str = problem.get("detail") or repr(body[:200])
        self.invalid_params: list[dict[str, str]] = problem.get("invalid_params", [])
        self.request_id: str | None = problem.get("request_id")
        self.retry_after_s = _seconds_to_wait(retry_after) if retry_after else None
        """How long the reply's Retry-After header asked to wait, if it had one."""

    def __str__(self) -> str:
        return f"{self.status}: {self.detail}"


class EvaluationError(BackhaulError):
    """An evaluation that was waited for failed or was cancelled."""

    def __init__(self, evaluation: Evaluation) -> None:
        super().__init__(evaluation)
        self.evaluation = evaluation

    def __str__(self) -> str:
        return self.evaluation.error or f"The evaluation was {self.evaluation.status}."


class PlanError(BackhaulError):
    """A plan that was waited for failed or was cancelled."""

    def __init__(self, job: PlanJob) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        return self.job.error or f"The plan was {self.job.status}."


def _seconds_to_wait(retry_after: str) -> float | None:
    """The header holds seconds or a date. Anything else is ignored."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        date = parsedate_tz(retry_after)
        return None if date is None else max(0.0, mktime_tz(date) - time.time())
    except (ValueError, OverflowError):
        return None
