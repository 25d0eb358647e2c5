"""What can go wrong."""

import json
from typing import Any

from backhaul_client._results import Evaluation


class BackhaulError(Exception):
    """The base of this package's exceptions."""


class TransportError(BackhaulError):
    """No answer came: the service is out of reach or too slow. Any retries have been used."""


class ApiError(BackhaulError):
    """The service refused. The attributes come from its problem document."""

    def __init__(self, status: int, body: bytes | str) -> None:
        super().__init__(status, body)
        try:
            problem: dict[str, Any] = dict(json.loads(body))
        except (ValueError, TypeError):
            problem = {}  # A proxy's error page, perhaps.
        self.status = status
        self.detail: str = problem.get("detail") or repr(body[:200])
        self.invalid_params: list[dict[str, str]] = problem.get("invalid_params", [])
        self.request_id: str | None = problem.get("request_id")

    def __str__(self) -> str:
        return f"{self.status}: {self.detail}"


class EvaluationError(BackhaulError):
    """An evaluation that was waited for failed or was cancelled."""

    def __init__(self, evaluation: Evaluation) -> None:
        super().__init__(evaluation)
        self.evaluation = evaluation

    def __str__(self) -> str:
        return self.evaluation.error or f"The evaluation was {self.evaluation.status}."
