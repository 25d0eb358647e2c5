"""The schemes that cooperation is measured against, on the same radio, reports and shares, a slot at a time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from backhaul.core.endless import rate_of
from backhaul.core.kernels.bulk.ideal_replay import sum_benchmarks
from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy
from backhaul.core.rates import BenchmarkMeans, Benchmarks


@dataclass(frozen=True)
class BenchmarkPolicies:
    """Each is a policy that has been tuned for its scheme, or None where Shannon's formula gives its rate."""

    share1: float | None = None
    """Cell 1's fraction of the throughput, if there are shares."""
    relay: Policy | None = None
    non_orthogonal: Policy | None = None
    genie: Policy | None = None
    ofdma: Policy | None = None
    """None without a modem, where there is no such benchmark."""

    @property
    def are_formulas(self) -> bool:
        return self.relay is None

    def measure(self, slots: Slots) -> BenchmarkMeans:
        formulas = shannon_means(slots)
        policies = {
            "relay": self.relay,
            "non_orthogonal": self.non_orthogonal,
            "genie": self.genie,
            "ofdma": self.ofdma,
        }
        if self.relay and self.relay.sheet:
            policies |= {"alone1": _only(self.relay, 1.0), "alone2": _only(self.relay, 0.0)}
        return formulas._replace(**{name: rate_of(policy, slots) for name, policy in policies.items() if policy})

    def benchmarks(self, means: BenchmarkMeans) -> Benchmarks:
        """Cells that take turns have half the time each or, given cell 1's share, what that proportion needs."""
        in_turns, share1 = (means.alone1 + means.alone2) / 2, self.share1
        if share1 is not None:
            needs = [(share, rate) for share, rate in ((share1, means.alone1), (1 - share1, means.alone2)) if share]
            in_turns = 1 / sum(share / rate for share, rate in needs) if all(rate for _, rate in needs) else 0.0
        return Benchmarks(in_turns, means.non_orthogonal, means.genie, means.relay, means.ofdma if self.ofdma else None)


class Benchmarked(NamedTuple):
    """With no bound on a backlog or a lead."""

    policies: BenchmarkPolicies
    means: BenchmarkMeans

    @property
    def rates(self) -> Benchmarks:
        return self.policies.benchmarks(self.means)


def shannon_means(slots: Slots) -> BenchmarkMeans:
    alone1, alone2, relay, at_once, genie = (total / slots.size for total in sum_benchmarks(slots.truth.snr))
    return BenchmarkMeans(alone1, alone2, relay, at_once, genie, ofdma=at_once)


def _only(relay: Policy, share1: float) -> Policy:
    fairness = relay.fairness._replace(weight1=share1, weight2=1 - share1, share1=share1)
    return replace(relay, cooperates=False, fairness=fairness)
