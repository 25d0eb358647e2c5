"""What a channel can carry with an endless buffer, for a modem or for shares. These means come from samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from backhaul.core import Floats
from backhaul.core.benchmarks import BenchmarkPolicies
from backhaul.core.calibration import margins, progress
from backhaul.core.calibration.balance import Balance
from backhaul.core.calibration.margins import Margins, MarginTuner
from backhaul.core.calibration.mu_search import EXACT_MU
from backhaul.core.calibration.prices import Priced, priced
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.subbands import without_reports
from backhaul.core.modem.carrier import Carrier
from backhaul.core.policy import SteeredPolicy
from backhaul.core.rates import BenchmarkMeans, Rates
from backhaul.core.replay import try_each_slot

# The capacity is flat in the prices near their best, so a small sample finds them and a large one gives the means.
_PRICING_SLOTS, _MEASURING_SLOTS = 1024, 2**14
_NOISY_PRICING_SLOTS, _NOISY_MEASURING_SLOTS = 4096, 2**17
_PRECISION, _NOISY_PRECISION, _FEW_ROWS_PRECISION = 3e-4, 2e-3, 1e-6

# The lead's bound, in slots of the capacity times both shares: 0.4% of either cell's part of 100,000 slots.
_LEAD_SLOTS, _LEAST_SHARES = 400, 0.01
_LEAST_WEIGHT = 0.01  # Or no tilt could ever favour that cell.
_STARVING = 0.02  # Of the smaller cell's rate.


@dataclass(frozen=True, eq=False)
class SteeredBalancer:
    scenario: Scenario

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
        assert isinstance(self.relaying.policy, SteeredPolicy)
        return replace(self.relaying, policy=replace(self.relaying.policy, cooperates=False, mu=(1.0,)))

    @cached_property
    def _plain(self) -> SteeredPolicy:
        return SteeredPolicy(self.scenario.air, (1.0,), sheet=self.scenario.sheet, carrier=self.scenario.carrier)

    @cached_property
    def _one_at_a_time(self) -> tuple[Priced, Margins]:
        return self._tuned(replace(self._plain, one_at_a_time=True, cooperates=False), None, margins.ALONE)

    @cached_property
    def _relaying(self) -> tuple[Priced, Margins]:
        if self.scenario.share1 is None:  # Forwarding can even out the cells, but adds nothing to their sum.
            return self._one_at_a_time
        return self._tuned(replace(self._plain, one_at_a_time=True), None, margins.RELAYING)

    @cached_property
    def _ofdma(self) -> tuple[Priced, Margins] | None:
        if self.scenario.sheet is None:
            return None
        splitting = replace(self._plain, cooperates=False, carrier=self.scenario.carrier or Carrier(), overlaps=False)
        return self._tuned(splitting, self._one_at_a_time[1] if self._tuner else None, margins.ALONE)

    @cached_property
    def _apart(self) -> tuple[Priced, Margins]:
        simpler = self._ofdma if self._ofdma and self.scenario.carrier else self._one_at_a_time
        guess = simpler[1] if self._tuner else None
        return self._tuned(replace(self._plain, cooperates=False), guess, margins.AT_ONCE)

    @cached_property
    def _cooperating(self) -> tuple[Priced, Margins]:
        guess = self._tuner.beside_a_beam(self._apart[1]) if self._tuner else None
        return self._tuned(self._plain, guess, margins.COOPERATING)

    @cached_property
    def _genie(self) -> SteeredPolicy | None:
        """At μ = 1 and with no state, a beam always has data, and an exchange is worth nothing."""
        if self.scenario.sheet is None or self._tuner is None:
            return self._plain if self.scenario.sheet else None
        found = self._cooperating[1]
        for sweep in margins.SWEEPS[:-1]:
            found = self._tuner.improved(self._plain, found, margins.BEAMING, sweep)
        return self._tuner.backed_off(self._plain, found)

    @cached_property
    def _benchmark_policies(self) -> BenchmarkPolicies:
        relaying, apart, ofdma = self._relaying[0].policy, self._apart[0].policy, self._ofdma and self._ofdma[0].policy
        return BenchmarkPolicies(self.scenario.share1, relaying, apart, self._genie, ofdma)

    @cached_property
    def _benchmark_means(self) -> BenchmarkMeans:
        return self._benchmark_policies.measure(self._measuring_slots)

    @cached_property
    def _tuner(self) -> MarginTuner | None:
        if self.scenario.reports.are_exact:
            return None
        return MarginTuner(self._sample(margins.SAMPLE_SLOTS), self._plain.rules.band.subbands)

    def _sample(self, slots: int) -> Floats:
        return self.scenario.channel.spread_sample(slots // self.scenario.thinning)

    @cached_property
    def _pricing_slots(self) -> Floats:
        if self._tuner:
            return self._sample(_NOISY_PRICING_SLOTS)
        return self.scenario.channel.spread_sample(_PRICING_SLOTS)

    @cached_property
    def _measuring_slots(self) -> Floats:
        if self._tuner:
            return self._sample(_NOISY_MEASURING_SLOTS)
        return self.scenario.channel.spread_sample(self.scenario.channel.exact_rows or _MEASURING_SLOTS)

    def _tuned(self, policy: SteeredPolicy, guess: Margins | None, names: Sequence[str]) -> tuple[Priced, Margins]:
        """Prices and margins depend on each other, so they are set in turn."""
        if self._tuner is None:
            return self._priced(policy), Margins()
        found = guess or self._tuner.first_guess()
        # Bad first margins can price cooperation out, after which no margin would bring it back. So start from the
        # prices for exact reports, and keep them until some cooperation pays.
        exact_slots = without_reports(self._pricing_slots, policy.rules.band.subbands)
        prices = priced(policy, exact_slots, self.scenario.share1, _NOISY_PRECISION).policy
        for sweep in margins.SWEEPS:
            progress.note_trial()
            found = self._tuner.improved(prices, found, names, sweep)
            latest = self._priced(self._tuner.backed_off(policy, found))
            prices = latest.policy if latest.tally.stored or not policy.cooperates else prices
        return latest, found

    def _priced(self, policy: SteeredPolicy) -> Priced:
        if self._tuner:
            precision = _NOISY_PRECISION
        elif self.scenario.share1 is None:
            precision = EXACT_MU  # A modem's steps tie at just one μ, on whose draining side the policy must be.
        else:
            precision = _FEW_ROWS_PRECISION if len(self._pricing_slots) < _PRICING_SLOTS / 4 else _PRECISION
        return priced(policy, self._pricing_slots, self.scenario.share1, precision)

    def _balance(self, found: Priced) -> Balance:
        tried = try_each_slot(found.policy, self._measuring_slots)
        capacity = found.capacity(tried.metric, self._measuring_slots)
        rates = Rates.of(found.tally._replace(drained=found.tally.drained - found.unfilled)).scaled_to(capacity)
        policy = found.policy
        if (share1 := self.scenario.share1) is not None:
            rates, policy = replace(rates, cell1_part=share1), self._keeping_shares(policy, share1, capacity)
        benchmark_means = self._benchmark_means._replace(genie=max(self._benchmark_means.genie, capacity))
        return Balance(
            policy,
            rates,
            self._benchmark_policies,
            benchmark_means,
            found.tally.stored,
            found.tied_share,
            tried.losses,
            found.policy,
        )

    def _keeping_shares(self, policy: SteeredPolicy, share1: float, capacity: float) -> SteeredPolicy:
        slot_bits, calibrated = max(capacity, 1e-3) * self.scenario.air.slot_symbols, policy.fairness
        fairness = calibrated._replace(
            weight1=max(calibrated.weight1, _LEAST_WEIGHT),
            weight2=max(calibrated.weight2, _LEAST_WEIGHT),
            most_lead_bits=_LEAD_SLOTS * slot_bits * max(share1 * (1 - share1), _LEAST_SHARES),
            starving_bits=_STARVING * slot_bits * max(min(share1, 1 - share1), _LEAST_SHARES),
        )
        return replace(policy, fairness=fairness)
