"""What a channel can carry with an endless buffer, for a modem or for shares. These means come from samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from backhaul.core import progress
from backhaul.core.benchmarks import Benchmarked, BenchmarkPolicies
from backhaul.core.calibration import margins
from backhaul.core.calibration.balance import Balance
from backhaul.core.calibration.effort import Effort
from backhaul.core.calibration.margins import Margins, MarginTuner
from backhaul.core.calibration.prices import Priced, evened_fraction, priced
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.kernels.slots import Slots
from backhaul.core.modem.grid import ResourceGrid
from backhaul.core.policy import Policy
from backhaul.core.rates import Rates

# The lead's bound, in slots of the capacity times both shares: 0.4% of either cell's part of 100,000 slots.
_LEAD_SLOTS, _LEAST_SHARES = 400, 0.01
_LEAST_WEIGHT = 0.01  # Or no tilt could ever favour that cell.
_STARVING = 0.02  # Of the smaller cell's rate.


@dataclass(frozen=True, eq=False)
class SteeredBalancer:
    scenario: Scenario
    effort: Effort

    @cached_property
    def cooperating(self) -> Balance:
        return self._balance(self._cooperating[0])

    @cached_property
    def apart(self) -> Balance:
        """The best without exchanges."""
        return self._balance(self._apart[0])

    @cached_property
    def ofdma(self) -> Balance | None:
        """The cells split the band. Shannon's codes gain nothing by that, so it is None without a modem."""
        return self._ofdma and self._balance(self._ofdma[0])

    @cached_property
    def relaying(self) -> Balance:
        return self._balance(self._relaying[0])

    @cached_property
    def without_forwarding(self) -> Balance:
        """What is left of relaying where it stores nothing, or may not."""
        if self._relaying[0].tally.stored:
            return self._balance(self._one_at_a_time[0])
        return replace(self.relaying, policy=replace(self.relaying.policy, cooperates=False, mu=(1.0,)))

    def cell1_fraction(self, scheme: Balance) -> float:
        """With ties broken evenly. That takes more passes over the slots, so it is for the scheme that wins."""
        return evened_fraction(scheme.policy, scheme.time_shares, self._pricing_slots)

    def benchmarked(self) -> Benchmarked:
        relaying, apart, ofdma = self._relaying[0].policy, self._apart[0].policy, self._ofdma and self._ofdma[0].policy
        policies = BenchmarkPolicies(self.scenario.share1, relaying, apart, self._genie, ofdma)
        return Benchmarked(policies, policies.measure(self._measuring_slots))

    @cached_property
    def _one_at_a_time(self) -> tuple[Priced, Margins]:
        return self._tuned(
            replace(self.scenario.blank_policy, one_at_a_time=True, cooperates=False), None, margins.ALONE
        )

    @cached_property
    def _relaying(self) -> tuple[Priced, Margins]:
        if self.scenario.share1 is None:  # Forwarding can even out the cells, but adds nothing to their sum.
            return self._one_at_a_time
        return self._tuned(replace(self.scenario.blank_policy, one_at_a_time=True), None, margins.RELAYING)

    @cached_property
    def _ofdma(self) -> tuple[Priced, Margins] | None:
        if self.scenario.sheet is None:
            return None
        splitting = replace(
            self.scenario.blank_policy, cooperates=False, grid=self.scenario.grid or ResourceGrid(), overlaps=False
        )
        return self._tuned(splitting, self._one_at_a_time[1] if self._tuner else None, margins.ALONE)

    @cached_property
    def _apart(self) -> tuple[Priced, Margins]:
        simpler = self._ofdma if self._ofdma and self.scenario.grid else self._one_at_a_time
        guess = simpler[1] if self._tuner else None
        return self._tuned(replace(self.scenario.blank_policy, cooperates=False), guess, margins.AT_ONCE)

    @cached_property
    def _cooperating(self) -> tuple[Priced, Margins]:
        guess = self._tuner.beside_a_beam(self._apart[1]) if self._tuner else None
        return self._tuned(self.scenario.blank_policy, guess, margins.COOPERATING)

    @cached_property
    def _genie(self) -> Policy | None:
        """At μ = 1 and with no state, a beam always has data, and an exchange is worth nothing."""
        if self.scenario.sheet is None or self._tuner is None:
            return self.scenario.blank_policy if self.scenario.sheet else None
        found = self._cooperating[1]
        for this_pass in self.effort.margin_passes[:-1]:
            found = self._tuner.improved(self.scenario.blank_policy, found, margins.BEAMING, this_pass)
        return self._tuner.backed_off(self.scenario.blank_policy, found)

    @cached_property
    def _tuner(self) -> MarginTuner | None:
        if self.scenario.reports.are_exact:
            return None
        return MarginTuner(self.scenario.channel.spread_sample(self.effort.margin_slots))

    @cached_property
    def _pricing_slots(self) -> Slots:
        return self.scenario.channel.spread_sample(self.effort.pricing_slots)

    @cached_property
    def _measuring_slots(self) -> Slots:
        return self.scenario.channel.spread_sample(self.effort.measuring_slots)

    def _tuned(self, policy: Policy, guess: Margins | None, names: Sequence[str]) -> tuple[Priced, Margins]:
        """Prices and margins depend on each other, so they are set in turn."""
        if self._tuner is None:
            return self._priced(policy, self._pricing_slots), Margins()
        found = guess or self._tuner.first_guess()
        # Bad first margins can price cooperation out, after which no margin would bring it back. So start from the
        # prices for exact reports, and keep them until some cooperation pays.
        prices = self._priced(policy, Slots.exact(self._pricing_slots.truth)).policy
        for this_pass in self.effort.margin_passes:
            progress.note_trial()
            found = self._tuner.improved(prices, found, names, this_pass)
            latest = self._priced(self._tuner.backed_off(policy, found), self._pricing_slots)
            prices = latest.policy if latest.tally.stored or not policy.cooperates else prices
        return latest, found

    def _priced(self, policy: Policy, slots: Slots) -> Priced:
        return priced(policy, slots, self.scenario.share1, self.effort.price_precision)

    def _balance(self, found: Priced) -> Balance:
        tried = found.policy.try_each(self._measuring_slots)
        capacity = found.capacity(tried.metric, self._measuring_slots)
        rates = Rates.of(found.tally._replace(drained=found.tally.drained - found.unfilled)).scaled_to(capacity)
        policy = found.policy
        if (share1 := self.scenario.share1) is not None:
            rates, policy = replace(rates, cell1_fraction=share1), self._keeping_shares(policy, share1, capacity)
        apart = self.apart.rates.capacity if found is not self._apart[0] else capacity
        stored, losses = found.tally.stored, tried.losses
        return Balance(policy, rates, apart, stored, found.tied_share, losses, found.policy, found.time_shares)

    def _keeping_shares(self, policy: Policy, share1: float, capacity: float) -> Policy:
        slot_bits, calibrated = max(capacity, 1e-3) * self.scenario.air.slot_symbols, policy.fairness
        fairness = calibrated._replace(
            weight1=max(calibrated.weight1, _LEAST_WEIGHT),
            weight2=max(calibrated.weight2, _LEAST_WEIGHT),
            most_lead_bits=_LEAD_SLOTS * slot_bits * max(share1 * (1 - share1), _LEAST_SHARES),
            starving_bits=_STARVING * slot_bits * max(min(share1, 1 - share1), _LEAST_SHARES),
        )
        return replace(policy, fairness=fairness)
