"""A client for the Backhaul service. Everything public is named here."""

from backhaul_client._async_client import AsyncClient
from backhaul_client._client import Client
from backhaul_client._errors import ApiError, BackhaulError, EvaluationError, TransportError
from backhaul_client._results import (
    Benchmarks,
    Buffer,
    Calibration,
    CellSplit,
    Decision,
    Decisions,
    Evaluation,
    Page,
    Point,
    PowerSplit,
    Preview,
    Progress,
    Rates,
    SafeDecision,
    Trace,
)
from backhaul_client._scheduler import AsyncScheduler, Scheduler

__all__ = [
    "ApiError",
    "AsyncClient",
    "AsyncScheduler",
    "BackhaulError",
    "Benchmarks",
    "Buffer",
    "Calibration",
    "CellSplit",
    "Client",
    "Decision",
    "Decisions",
    "Evaluation",
    "EvaluationError",
    "Page",
    "Point",
    "PowerSplit",
    "Preview",
    "Progress",
    "Rates",
    "SafeDecision",
    "Scheduler",
    "Trace",
    "TransportError",
]
