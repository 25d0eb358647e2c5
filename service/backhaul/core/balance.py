"""What a channel can carry with an endless buffer, and the paper's calibration that finds it for the ideal radio."""

from dataclasses import dataclass, replace

from backhaul.core.channel import FadingChannel, TraceChannel
from backhaul.core.integration import integrate_yardsticks, search_by_integration
from backhaul.core.kernels.steered_replay import NO_LOSSES, Losses
from backhaul.core.mu_search import EXACT_MU, search_over_slots
from backhaul.core.policy import Link, Policy
from backhaul.core.rates import Rates, Yardsticks
from backhaul.core.replay import try_each_slot
from backhaul.core.rivals import Rivals

NOTHING = 1e-12  # Bit/s/Hz.
_SPLIT_POINTS = 2**14  # Enough to divide a capacity between the cells, to about 0.02 Mbit/s in Table I.


@dataclass(frozen=True)
class Balance:
    policy: Policy
    rates: Rates
    rivals: Rivals
    yardsticks: Yardsticks
    stored: float
    """The mean amount stored in a slot."""
    tied_share: float = 0.0
    """The share of slots that a rule with no state gives to the wrong one of two tied modes."""
    losses: Losses = NO_LOSSES

    @property
    def mu(self) -> float:
        return self.policy.mu[0]


def balance(channel: FadingChannel | TraceChannel, link: Link) -> Balance:
    rivals = Rivals()
    if isinstance(channel, TraceChannel):
        yardsticks = rivals.measure(channel.snr)
        mu, tally, tied_share = search_over_slots(Policy(link, (1.0,)), channel.snr, EXACT_MU).solution()
        split = tally
    else:
        yardsticks = integrate_yardsticks(channel)
        mu, tally, tied_share = search_by_integration(channel, link).solution()
        split = try_each_slot(Policy(link, (mu,)), channel.mirrored_sample(_SPLIT_POINTS)).tally

    policy, cell1_part = Policy(link, (mu,)), split.sent1 / (split.exchanged + split.stored + split.private or 1.0)
    if min(yardsticks.genie - yardsticks.non_orthogonal, tally.stored) < NOTHING:
        rates = Rates(0.0, yardsticks.non_orthogonal, (0.0, 0.0, 1.0), cell1_part)
        return Balance(policy, rates, rivals, yardsticks, 0.0)
    return Balance(
        policy, replace(Rates.of(tally), cell1_part=cell1_part), rivals, yardsticks, tally.stored, tied_share
    )
