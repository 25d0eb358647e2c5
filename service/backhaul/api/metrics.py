"""Prometheus metrics. Every label comes from a fixed set, never from a request."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import get_args

import prometheus_client as prometheus
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from backhaul import __version__
from backhaul.schemas.state import Codeword, Feedback

_LATENCY_BUCKETS_S = (25e-6, 5e-5, 75e-6, 1e-4, 15e-5, 25e-5, 5e-4, 75e-5, 1e-3, 25e-4, 0.01, 0.05, 0.25, 1, 5)
_CALIBRATION_BUCKETS_S = (0.005, 0.01, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class Metrics:
    def __init__(self) -> None:
        prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = prometheus.CollectorRegistry()
        # Several workers write to files in one folder, and whichever is scraped adds them up.
        shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
        own = None if shared else self._registry
        if shared:
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]

        decisions = prometheus.Counter("backhaul_decisions", "Slots decided.", ["via", "mode"], registry=own)
        self.decisions = {
            via: {mode: decisions.labels(via, mode) for mode in (1, 2, 3)} for via in ("http", "batch", "stream")
        }
        self._outcomes = prometheus.Counter("backhaul_outcomes", "Slots whose outcome was told.", registry=own)
        lost = prometheus.Counter("backhaul_lost_codewords", "As told by feedback.", ["codeword"], registry=own)
        self._lost = {codeword: lost.labels(codeword) for codeword in get_args(Codeword)}
        latency = prometheus.Histogram(
            "backhaul_request_duration_seconds",
            "From a request's headers, or a stream message, to the end of its reply.",
            ["route"],
            buckets=_LATENCY_BUCKETS_S,
            registry=own,
        )
        self.latency_of = cache(latency.labels)
        self.errors = prometheus.Counter("backhaul_errors", "Problems answered.", ["status"], registry=own)
        self.calibration_time = prometheus.Histogram(
            "backhaul_calibration_duration_seconds",
            "Time to compute a calibration, waiting for a process included.",
            ["buffered"],
            buckets=_CALIBRATION_BUCKETS_S,
            registry=own,
        )

    def count_feedback(self, feedback: Sequence[Feedback]) -> None:
        self._outcomes.inc(len(feedback))
        for outcome in feedback:
            if outcome.lost:
                for codeword in set(outcome.lost).difference(outcome.never_sent()):
                    self._lost[codeword].inc()

    def exposition(self, jobs_by_status: Mapping[str, int] | None) -> bytes:
        """`jobs_by_status` is None if the store did not answer."""
        return prometheus.generate_latest(self._registry) + prometheus.generate_latest(_Snapshot(jobs_by_status))


class _Snapshot(Collector):
    """What is read at the time of a scrape, and so is the same from every worker."""

    def __init__(self, jobs_by_status: Mapping[str, int] | None) -> None:
        self._jobs_by_status = jobs_by_status

    def collect(self) -> Iterable[Metric]:
        build = GaugeMetricFamily("backhaul_build_info", "The running version.", labels=["version"])
        build.add_metric([__version__], 1)
        jobs = GaugeMetricFamily("backhaul_evaluations", "Evaluations in the store.", labels=["status"])
        for status, count in (self._jobs_by_status or {}).items():
            jobs.add_metric([status], count)
        up = GaugeMetricFamily("backhaul_store_up", "1 if the store answers.", self._jobs_by_status is not None)
        return build, jobs, up
