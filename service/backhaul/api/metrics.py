"""Prometheus metrics. Every label comes from a fixed set, never from a request.

The library only writes them out: its own way to add up several processes needs free disk for every decision.
"""

import json
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from math import inf
from typing import get_args

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from backhaul import __version__
from backhaul.api.tallies import Tallies
from backhaul.schemas.state import Codeword, Feedback

_SUM = "sum"


@dataclass(frozen=True)
class _Family:
    name: str
    help: str
    labels: tuple[str, ...] = ()
    buckets: tuple[float, ...] = ()
    """A histogram's upper bounds."""

    def key(self, labels: Sequence[object], part: object = "") -> str:
        return json.dumps([self.name, list(map(str, labels)), str(part)])


_DECISIONS = _Family("backhaul_decisions", "Slots decided.", ("via", "mode"))
_OUTCOMES = _Family("backhaul_outcomes", "Slots whose outcome was told.")
_LOST = _Family("backhaul_lost_codewords", "As told by feedback.", ("codeword",))
_GIVEN_UP = _Family("backhaul_given_up_slots", "Slots decided while a kind of codeword was given up.", ("codeword",))
_STALE = _Family("backhaul_stale_slots", "Slots decided while the reports had left the calibration.")
_ERRORS = _Family("backhaul_errors", "Problems answered.", ("status",))
_SHED = _Family("backhaul_shed_connections", "Connections closed for lack of room.")
_LATENCY = _Family(
    "backhaul_request_duration_seconds",
    "From a request's headers, or a stream message, to the end of its reply.",
    ("route",),
    (25e-6, 5e-5, 75e-6, 1e-4, 15e-5, 25e-5, 5e-4, 75e-5, 1e-3, 25e-4, 0.01, 0.05, 0.25, 1, 5, inf),
)
_CALIBRATION_TIME = _Family(
    "backhaul_calibration_duration_seconds",
    "Time to compute a calibration, waiting for a process included.",
    ("buffered",),
    (0.005, 0.01, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, inf),
)
_FAMILIES = (_DECISIONS, _OUTCOMES, _LOST, _GIVEN_UP, _STALE, _LATENCY, _ERRORS, _CALIBRATION_TIME, _SHED)


class Counter:
    def __init__(self, tallies: Tallies, family: _Family, *labels: object) -> None:
        self._counts, self._place = tallies.counts, tallies.place_of(family.key(labels))

    def inc(self, amount: float = 1) -> None:
        self._counts[self._place] += amount


class Histogram:
    def __init__(self, tallies: Tallies, family: _Family, *labels: object) -> None:
        self._counts, self._bounds = tallies.counts, family.buckets
        self._places = [tallies.place_of(family.key(labels, bound)) for bound in family.buckets]
        self._sum_place = tallies.place_of(family.key(labels, _SUM))

    def observe(self, value: float) -> None:
        self._counts[self._places[bisect_left(self._bounds, value)]] += 1
        self._counts[self._sum_place] += value


class Metrics:
    """Only the worker's event loop may count."""

    def __init__(self, tallies: Tallies | None = None) -> None:
        self._tallies = tallies = tallies or Tallies()
        self.decisions = {
            via: {mode: Counter(tallies, _DECISIONS, via, mode) for mode in (1, 2, 3)}
            for via in ("http", "batch", "stream")
        }
        self._outcomes = Counter(tallies, _OUTCOMES)
        self._macro_slots = {via: Counter(tallies, _DECISIONS, via, "macro") for via in ("http", "stream")}
        self._lost = {codeword: Counter(tallies, _LOST, codeword) for codeword in (*get_args(Codeword), "own")}
        self.given_up_slots = {kind: Counter(tallies, _GIVEN_UP, kind) for kind in ("exchange", "beam", "own")}
        self.stale_slots = Counter(tallies, _STALE)
        self.shed_connections = Counter(tallies, _SHED)
        self.errors_of = cache(lambda status: Counter(tallies, _ERRORS, int(status)))
        self.latency_of = cache(lambda route: Histogram(tallies, _LATENCY, route))
        self.calibration_time_of = cache(lambda buffered: Histogram(tallies, _CALIBRATION_TIME, json.dumps(buffered)))

    def count_feedback(self, feedback: Sequence[Feedback]) -> None:
        self._outcomes.inc(len(feedback))
        for outcome in feedback:
            if outcome.lost:
                for codeword in set(outcome.lost).difference(outcome.never_sent()):
                    self._lost[codeword].inc()

    def count_grants(self, via: str, outcomes: int, lost: Iterable[str], given_up: Iterable[str]) -> None:
        """One slot of a macro."""
        self._macro_slots[via].inc()
        self._outcomes.inc(outcomes)
        for kind in lost:
            self._lost[kind].inc()
        for kind in given_up:
            self.given_up_slots[kind].inc()

    def exposition(self, jobs_by_status: Mapping[str, int] | None) -> bytes:
        """Summed over the workers. `jobs_by_status` is None if the store did not answer."""
        return prometheus.generate_latest(_Scrape(self._tallies.totals(), jobs_by_status))


class _Scrape(Collector):
    def __init__(self, totals: Mapping[str, float], jobs_by_status: Mapping[str, int] | None) -> None:
        self._jobs_by_status = jobs_by_status
        self._series: dict[str, dict[tuple[str, ...], dict[str, float]]] = {family.name: {} for family in _FAMILIES}
        for key, total in totals.items():
            name, labels, part = json.loads(key)
            self._series[name].setdefault(tuple(labels), {})[part] = total

    def collect(self) -> Iterable[Metric]:
        build = GaugeMetricFamily("backhaul_build_info", "The running version.", labels=["version"])
        build.add_metric([__version__], 1)
        jobs = GaugeMetricFamily("backhaul_evaluations", "Evaluations in the store.", labels=["status"])
        for status, count in (self._jobs_by_status or {}).items():
            jobs.add_metric([status], count)
        up = GaugeMetricFamily("backhaul_store_up", "1 if the store answers.", self._jobs_by_status is not None)
        counted = (self._histogram(family) if family.buckets else self._counter(family) for family in _FAMILIES)
        return *counted, build, jobs, up

    def _counter(self, family: _Family) -> Metric:
        metric = CounterMetricFamily(family.name, family.help, labels=family.labels)
        for labels, parts in self._series[family.name].items():
            metric.add_metric(labels, parts[""])
        return metric

    def _histogram(self, family: _Family) -> Metric:
        metric = HistogramMetricFamily(family.name, family.help, labels=family.labels)
        bounds = list(map(floatToGoString, family.buckets))
        for labels, parts in self._series[family.name].items():
            running = accumulate(parts.get(str(bound), 0.0) for bound in family.buckets)
            metric.add_metric(labels, list(zip(bounds, running, strict=True)), parts.get(_SUM, 0.0))
        return metric
