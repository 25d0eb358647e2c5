"""The schemes that results compare, by the names that the plots, the command line and the page all use."""

from backhaul.schemas.calibration import ENDLESS_GAIN_PERCENT, Performance
from backhaul.schemas.evaluation import Point
from backhaul.schemas.traffic import Carried, TrafficCarried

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
        apart_mbps = sum(result.traffic.no_cooperation.carried_mbps)
        relay_mbps = sum(result.traffic.relay.carried_mbps) if result.traffic.relay else 0.0
    else:
        apart_mbps, relay_mbps = result.benchmarks_mbps.non_orthogonal, result.benchmarks_mbps.relay or 0.0
    return (BENCHMARKS["relay"], relay_mbps) if relay_mbps > apart_mbps * _ROUNDING else (NO_COOPERATION, apart_mbps)


def traffic_schemes(traffic: TrafficCarried) -> dict[str, Carried]:
    """By name. Results that older releases stored have no relaying."""
    schemes = {COOPERATION: traffic.cooperation, NO_COOPERATION: traffic.no_cooperation}
    return schemes | ({BENCHMARKS["relay"]: traffic.relay} if traffic.relay else {})


def gain_text(result: Performance) -> str:
    return "from nothing" if result.gain_percent == ENDLESS_GAIN_PERCENT else f"{result.gain_percent:+z.1f}%"
