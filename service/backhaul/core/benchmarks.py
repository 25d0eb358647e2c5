"""The schemes that cooperation is measured against, on the same radio, reports and shares, a slot at a time."""

from dataclasses import dataclass, replace

from backhaul.core import Floats
from backhaul.core.kernels.bulk.ideal_replay import sum_benchmarks
from backhaul.core.policy import SteeredPolicy
from backhaul.core.rates import BenchmarkMeans
from backhaul.core.replay import rate_of


@dataclass(frozen=True)
class BenchmarkPolicies:
    """Each is a policy that has been tuned for its scheme, or None where Shannon's formula gives its rate."""

    share1: float | None = None
    """Cell 1's fraction of the throughput, if there are shares."""
    relay: SteeredPolicy | None = None
    non_orthogonal: SteeredPolicy | None = None
    genie: SteeredPolicy | None = None

    @property
    def are_formulas(self) -> bool:
        return self.relay is None

    def measure(self, slots: Floats) -> BenchmarkMeans:
        formulas = shannon_means(slots)
        policies = {"relay": self.relay, "non_orthogonal": self.non_orthogonal, "genie": self.genie}
        if self.relay and self.relay.sheet:
            policies |= {"alone1": _only(self.relay, 1.0), "alone2": _only(self.relay, 0.0)}
        return formulas._replace(**{name: rate_of(policy, slots) for name, policy in policies.items() if policy})


def shannon_means(slots: Floats) -> BenchmarkMeans:
    return BenchmarkMeans(*(total / len(slots) for total in sum_benchmarks(slots)))


def _only(relay: SteeredPolicy, share1: float) -> SteeredPolicy:
    fairness = relay.fairness._replace(weight1=share1, weight2=1 - share1, share1=share1)
    return replace(relay, cooperates=False, fairness=fairness)
