"""What a channel can carry with an endless buffer, and the paper's calibration that finds it for the ideal radio."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from backhaul.core.benchmarks import Benchmarked, BenchmarkPolicies, shannon_means
from backhaul.core.calibration.integration import integrate_benchmark_means, search_by_integration
from backhaul.core.calibration.mu_search import EXACT_MU, search_over_slots
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.kernels.bulk.steered_replay import NO_LOSSES, Losses
from backhaul.core.policy import AirInterface, Policy
from backhaul.core.rates import NOTHING, Rates

_MANY_TIES = 0.01
_SPLIT_POINTS = 2**14  # Enough to divide a capacity between the cells, to about 0.02 Mbit/s in Table I.


@dataclass(frozen=True)
class Balance:
    policy: Policy
    rates: Rates
    apart: float
    """The capacity without exchanges."""
    stored: float
    """The mean amount stored in a slot."""
    tied_share: float = 0.0
    """The share of slots that a rule with no state gives to the wrong one of two tied modes."""
    losses: Losses = NO_LOSSES
    priced_policy: Policy | None = None
    """If the policy is steered, the same with the very weights that give these rates. Its own have a floor."""
    time_shares: Mapping[float, float] | None = None
    """Of the μ on either side of a tie."""

    @property
    def mu(self) -> float:
        return self.policy.mu[0]

    @property
    def has_many_ties(self) -> bool:
        return self.tied_share > _MANY_TIES


def balance(channel: FadingChannel | TraceChannel, air: AirInterface) -> tuple[Balance, Benchmarked]:
    if isinstance(channel, TraceChannel):
        means = shannon_means(channel.slots)
        mu, tally, tied_share = search_over_slots(Policy(air, (1.0,)), channel.slots, EXACT_MU).solution()
        split = tally
    else:
        means = integrate_benchmark_means(channel)
        mu, tally, tied_share = search_by_integration(channel, air).solution()
        split = Policy(air, (mu,)).try_each(channel.mirrored_sample(_SPLIT_POINTS)).tally

    policy, sent = Policy(air, (mu,)), split.exchanged + split.stored + split.private
    cell1_fraction = min(1.0, split.sent1 / (sent or 1.0))
    apart, benchmarked = means.non_orthogonal, Benchmarked(BenchmarkPolicies(), means)
    if min(means.genie - apart, tally.stored) < NOTHING:
        return Balance(policy, Rates(0.0, apart, (0.0, 0.0, 1.0), cell1_fraction), apart, stored=0.0), benchmarked
    rates = replace(Rates.of(tally), cell1_fraction=cell1_fraction)
    return Balance(policy, rates, apart, tally.stored, tied_share), benchmarked
