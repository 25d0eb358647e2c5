"""Calls every kernel, which compiles it or loads it from the cache, so that no request has to.

The functions here are in groups, so that at a first start two processes can share the work.
"""

import gc
from collections.abc import Callable

import numpy as np

from backhaul.core.benchmarks import shannon_means
from backhaul.core.calibration.balance import balance
from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel
from backhaul.core.engines.steered import band_search_address
from backhaul.core.jit.cache import runs_from_cache
from backhaul.core.kernels.records import NO_OUTCOME, Snr
from backhaul.core.kernels.slots import Links, Slots
from backhaul.core.kernels.state.records import FRESH
from backhaul.core.policy import AirInterface, Policy
from backhaul.core.simulation.delays import DelayHistogram
from backhaul.core.simulation.simulator import Simulation

Groups = tuple[Callable[[], object], ...]

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # The compiler makes millions, and looking through them takes seconds.
_SLOTS = 10_001  # Enough for lanes, with some left over for a single one.
_ONE_SLOT = Slots.exact(Links.flat(np.ones((1, 3))))
_ENDLESS, _STEERED = Policy(AirInterface(), (0.9,)), Policy(AirInterface(), (0.9,), is_steered=True)


def _deciding_steered() -> None:
    _STEERED.decide(Snr(1.0, 1.0, 1.0), None, 1.0)
    _STEERED.decide_each(_ONE_SLOT.report, None, 1.0)


def _deciding_ideal() -> None:
    _ENDLESS.decide(Snr(1.0, 1.0, 1.0), None, 1.0)
    _ENDLESS.decide_each(_ONE_SLOT.report, None, 1.0)


def _applying_feedback() -> None:
    _STEERED.apply_feedback(FRESH, NO_OUTCOME)


def _calibrating_steered() -> None:
    _STEERED.try_each(_ONE_SLOT)
    _STEERED.replay(_ONE_SLOT)
    shannon_means(_ONE_SLOT)


def _calibrating_ideal_and_simulating() -> None:
    channel = FadingChannel((1e4, 30.0, 20.0), (Rician(),) * 3)
    balance(channel, AirInterface())
    for policy in (_ENDLESS, Policy(AirInterface(), (0.8, 0.9), limit_bits=20.0)):
        Simulation.of(policy, channel, _SLOTS, seed=0).pieces()[0].simulate_chunk(channel)
    DelayHistogram().add(np.ones(1), np.ones(1))


# A process that comes to a kernel which another is compiling waits for it. So the first two lists begin apart, and
# whichever process is sooner takes what they have in common.
DECIDING_STEERED: Groups = (_deciding_steered, _applying_feedback, _deciding_ideal)
DECIDING_OTHERWISE: Groups = (band_search_address, _deciding_ideal)
CALIBRATING_STEERED: Groups = (_calibrating_steered,)
_DECIDING: Groups = (*DECIDING_OTHERWISE, *DECIDING_STEERED)
_ALL: Groups = (*_DECIDING, _calibrating_ideal_and_simulating, *CALIBRATING_STEERED)


def warm_up(groups: Groups = _ALL) -> None:
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        for group in groups:
            group()
    finally:
        gc.set_threshold(*usual)


def warm_up_to_decide() -> None:
    """The other kernels too, if they need only be loaded."""
    if not runs_from_cache(warm_up):
        warm_up(_DECIDING)


def warm_up_for(policy: Policy) -> None:
    """Few carriers allow gaps, and their search would slow every first start. So it waits for such a policy."""
    if policy.grid and policy.grid.allows_gaps:
        band_search_address(with_gaps=True)
