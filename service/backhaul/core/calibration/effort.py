"""How hard a calibration tries: the size of every sample and replay, and how closely each search closes in."""

from typing import NamedTuple

from backhaul.core.calibration.margins import Pass
from backhaul.core.calibration.mu_search import EXACT_MU
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.sources import FadingChannel
from backhaul.core.simulation.simulator import CHUNK_SLOTS

_FEW_ROWS = 256  # On so few, the capacity has corners in the prices, where an error counts in full.


class Effort(NamedTuple):
    thinning: int
    """How many times shorter than on a flat channel the samples are, since subbands take long to decide."""

    # An endless buffer. The capacity is flat in the prices near their best, so a small sample finds them.
    pricing_slots: int
    price_precision: float
    measuring_slots: int
    margin_slots: int
    margin_passes: tuple[Pass, ...]

    # Policy iteration, from each knot.
    iterated_slots: int
    rugged_slots: int

    # Replays.
    even_slots: int
    """Where slots are independent, an even sample is shuffled. That is a far steadier replay than random draws."""
    long_slots: int
    """Enough to predict. A trace or an even sample is repeated until there are at least so many."""
    rugged_long_slots: int
    ranking_slots: int
    """Enough to tell which of two policies is better."""
    loss_slots: int
    luck_slots: int
    """Of a long replay, so many tell how lucky its draws were."""

    # The search for a curve.
    most_rankings: int
    predicts_each_finalist: bool
    near_target: float
    """A delay within this fraction of its target is near enough."""

    chunk_slots: int
    """Of a simulation."""


def effort_for(scenario: Scenario) -> Effort:
    truth, is_noisy, thinning = scenario.truth, not scenario.reports.are_exact, _thinning(scenario)
    is_slow = scenario.is_steered  # Such a policy takes ten times as long over a slot.
    # The ideal engine's lengths are odd multiples of 16, so that its lanes do not compete for lines of the cache.
    even_slots = 16 * 2047 // thinning
    if truth.trace_rows:
        # With shares, repeating lets the tilt settle, and makes the last lead a small part of it all.
        long_slots = (2**18 if is_noisy else 2**14 if scenario.share1 is None else 2**17) // thinning
    elif truth.is_correlated:
        long_slots = (2**19 if is_slow else 2**20) // thinning
    else:
        long_slots = (7 if is_slow else 31) * even_slots
    return Effort(
        thinning=thinning,
        pricing_slots=4096 // thinning if is_noisy else 1024,
        price_precision=_price_precision(scenario),
        measuring_slots=2**17 // thinning if is_noisy else truth.exact_rows or 2**14,
        margin_slots=2**14 // thinning,
        margin_passes=(Pass(stride=1.5, fraction=0.5), Pass(stride=0.7, fraction=1.0), Pass(stride=0.4, fraction=1.0)),
        # Where slots are correlated, it gives only a first guess.
        iterated_slots=(512 if truth.is_correlated else 2048 if is_slow else 8192) // thinning,
        rugged_slots=512 // thinning,
        even_slots=even_slots,
        long_slots=long_slots,
        rugged_long_slots=7 * even_slots,
        ranking_slots=max(2**14 // thinning, 2**12) if is_slow else 16 * 4095,
        loss_slots=2**17 // thinning,
        luck_slots=2**17 // thinning,
        most_rankings=min(100, 160 // thinning),
        predicts_each_finalist=not is_slow,
        near_target=0.93 if is_slow else 0.997,
        chunk_slots=CHUNK_SLOTS // thinning,
    )


def _thinning(scenario: Scenario) -> int:
    if scenario.grid is None:
        return 1
    has_doppler = isinstance(scenario.truth, FadingChannel) and scenario.truth.is_correlated
    return 8 if has_doppler or not scenario.reports.are_exact else 4  # Those take many more replays.


def _price_precision(scenario: Scenario) -> float:
    if not scenario.reports.are_exact:
        return 2e-3
    if scenario.share1 is None:
        return EXACT_MU  # A modem's steps tie at just one μ, on whose draining side the policy must be.
    return 1e-6 if (scenario.truth.exact_rows or _FEW_ROWS) < _FEW_ROWS else 3e-4
