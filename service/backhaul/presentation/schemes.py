"""The schemes that results compare, by the names that the plots, the command line and the page all use."""

from backhaul.schemas.calibration import Performance
from backhaul.schemas.evaluation import Point

COOPERATION = "Cooperation"
NO_COOPERATION = "No cooperation"
BENCHMARKS = {
    "orthogonal": "No cooperation, in turns",
    "non_orthogonal": "No cooperation, at once",
    "relay": "Relaying",
    "genie": "Upper bound",
}
_ROUNDING = 1 + 1e-9


def benchmark_rates(result: Performance) -> dict[str, float]:
    """In Mbit/s, by field. Results that the first release stored have no relay."""
    return {field: rate for field in BENCHMARKS if (rate := getattr(result.benchmarks_mbps, field)) is not None}


def baseline(result: Performance) -> tuple[str, float]:
    """What `gain_percent` is over: its name, and its rate in Mbit/s."""
    if isinstance(result, Point) and result.traffic:
        return NO_COOPERATION, sum(result.traffic.no_cooperation.carried_mbps)
    benchmarks = result.benchmarks_mbps
    if benchmarks.relay is not None and benchmarks.relay > benchmarks.non_orthogonal * _ROUNDING:
        return BENCHMARKS["relay"], benchmarks.relay
    return NO_COOPERATION, benchmarks.non_orthogonal
