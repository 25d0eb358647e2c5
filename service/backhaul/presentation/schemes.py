"""The schemes that results compare, by the names that the plots, the command line and the page all use."""

from backhaul.schemas.calibration import ENDLESS_GAIN_PERCENT, Performance
from backhaul.schemas.evaluation import Point
from backhaul.schemas.plan_result import Group, PlanResult
from backhaul.schemas.traffic import Carried, TrafficCarried

COOPERATION = "Cooperation"
NO_COOPERATION = "No cooperation"
BENCHMARKS = {
    "orthogonal": "No cooperation, in turns",
    "non_orthogonal": "No cooperation, at once",
    "ofdma": "Splitting the band",
    "relay": "Relaying",
    "genie": "Upper bound",
}
ORDINARY_MACRO = "An ordinary macro"  # With a band, the best of splitting it and sending at once.


def benchmark_rates(result: Performance) -> dict[str, float]:
    """In Mbit/s, by field. Only a modem has ofdma, and older releases stored fewer."""
    return {field: rate for field in BENCHMARKS if (rate := getattr(result.benchmarks_mbps, field)) is not None}


def benchmark_name(field: str, result: Performance) -> str:
    return ORDINARY_MACRO if field == "non_orthogonal" and result.band else BENCHMARKS[field]


def baseline(result: Performance) -> tuple[str, float]:
    """What `gain_percent` is over: its name, and its rate in Mbit/s."""
    if isinstance(result, Point) and result.traffic:
        carried = {
            "non_orthogonal": result.traffic.no_cooperation,
            "relay": result.traffic.relay,
            "ofdma": result.traffic.ofdma,
        }
        rates = {field: sum(each.carried_mbps) for field, each in carried.items() if each}
    else:
        rates = benchmark_rates(result)
    field = result.gain_over or ("relay" if rates.get("relay", 0.0) > rates["non_orthogonal"] else "non_orthogonal")
    return name_apart(result) if field == "non_orthogonal" else BENCHMARKS[field], rates[field]


def name_apart(result: Performance) -> str:
    """Of the best without cooperation."""
    return ORDINARY_MACRO if result.band else NO_COOPERATION


def traffic_schemes(traffic: TrafficCarried, apart: str) -> dict[str, Carried]:
    """By name. Only a modem can split the band, and older releases stored fewer."""
    schemes = {COOPERATION: traffic.cooperation, apart: traffic.no_cooperation}
    others = {BENCHMARKS["relay"]: traffic.relay, BENCHMARKS["ofdma"]: traffic.ofdma}
    return schemes | {name: carried for name, carried in others.items() if carried}


def plan_schemes(plan: PlanResult) -> dict[str, str]:
    """Their names by field, the plainest first."""
    if plan.sharing == "scheduled":
        plainer = {"ofdma": "One layer", "non_orthogonal": ORDINARY_MACRO, "relay": "With forwarding"}
        return plainer | {"cooperative": "With beams too"}
    plainer = {"in_turns": BENCHMARKS["orthogonal"], "ofdma": BENCHMARKS["ofdma"] + ", no pairs"}
    return plainer | {name: BENCHMARKS[name] for name in ("non_orthogonal", "relay")} | {"cooperative": COOPERATION}


def gain_text(result: Performance | Group) -> str:
    return percent_text(result.gain_percent or 0.0)


def percent_text(gain_percent: float) -> str:
    return "from nothing" if gain_percent == ENDLESS_GAIN_PERCENT else f"{gain_percent:+z.1f}%"
