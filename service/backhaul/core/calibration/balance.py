"""What a channel can carry with an endless buffer, and the paper's calibration that finds it for the ideal radio."""

from dataclasses import dataclass, replace

from backhaul.core.benchmarks import BenchmarkPolicies
from backhaul.core.calibration.integration import integrate_benchmark_means, search_by_integration
from backhaul.core.calibration.mu_search import EXACT_MU, search_over_slots
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.kernels.bulk.steered_replay import NO_LOSSES, Losses
from backhaul.core.policy import AirInterface, Policy
from backhaul.core.rates import NOTHING, BenchmarkMeans, Benchmarks, Rates
from backhaul.core.replay import try_each_slot

_SPLIT_POINTS = 2**14  # Enough to divide a capacity between the cells, to about 0.02 Mbit/s in Table I.


@dataclass(frozen=True)
class Balance:
    policy: Policy
    rates: Rates
    benchmark_policies: BenchmarkPolicies
    benchmark_means: BenchmarkMeans
    stored: float
    """The mean amount stored in a slot."""
    tied_share: float = 0.0
    """The share of slots that a rule with no state gives to the wrong one of two tied modes."""
    losses: Losses = NO_LOSSES
    priced_policy: Policy | None = None
    """If the policy is steered, the same with the very weights that give these rates. Its own have a floor."""

    @property
    def mu(self) -> float:
        return self.policy.mu[0]

    @property
    def benchmarks(self) -> Benchmarks:
        return self.benchmark_policies.benchmarks(self.benchmark_means)


def balance(channel: FadingChannel | TraceChannel, air: AirInterface) -> Balance:
    benchmark_policies = BenchmarkPolicies()
    if isinstance(channel, TraceChannel):
        benchmark_means = benchmark_policies.measure(channel.snr)
        mu, tally, tied_share = search_over_slots(Policy(air, (1.0,)), channel.snr, EXACT_MU).solution()
        split = tally
    else:
        benchmark_means = integrate_benchmark_means(channel)
        mu, tally, tied_share = search_by_integration(channel, air).solution()
        split = try_each_slot(Policy(air, (mu,)), channel.mirrored_sample(_SPLIT_POINTS)).tally

    policy, sent = Policy(air, (mu,)), split.exchanged + split.stored + split.private
    cell1_part = min(1.0, split.sent1 / (sent or 1.0))
    if min(benchmark_means.genie - benchmark_means.non_orthogonal, tally.stored) < NOTHING:
        rates = Rates(0.0, benchmark_means.non_orthogonal, (0.0, 0.0, 1.0), cell1_part)
        return Balance(policy, rates, benchmark_policies, benchmark_means, 0.0)
    return Balance(
        policy,
        replace(Rates.of(tally), cell1_part=cell1_part),
        benchmark_policies,
        benchmark_means,
        tally.stored,
        tied_share,
    )
