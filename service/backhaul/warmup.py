"""Compiles every kernel, or loads it from the cache, so that no request has to."""

import numpy as np

from backhaul.core.channel import FadingChannel
from backhaul.core.delays import DelayHistogram
from backhaul.core.fading import Rician
from backhaul.core.kernels.records import Outcome, Snr, State
from backhaul.core.policy import Link, Policy, SteeredPolicy
from backhaul.core.replay import try_each_slot
from backhaul.core.simulation import Simulation
from backhaul.planning import calibrate
from backhaul.schemas.calibration import CalibrateRequest

_SLOTS = 10_001  # Enough for lanes, with some left over for a single one.


def warm_up() -> None:
    calibrate(CalibrateRequest(), None)
    channel, snr = FadingChannel((1e4, 30.0, 20.0), (Rician(),) * 3), np.ones((1, 3))
    endless, buffered = Policy(Link(), (0.9,)), Policy(Link(), (0.8, 0.9), limit_bits=20.0)
    for policy in (endless, buffered, SteeredPolicy(Link(), (0.9,))):
        policy.decide(Snr(1.0, 1.0, 1.0), None, 1.0)
        policy.decide_each(snr, None, 1.0)
        try_each_slot(policy, snr)
        Simulation.of(policy, channel, _SLOTS, seed=0).pieces()[0].step(channel)
    endless.hear(State(), Outcome(*[0.0] * len(Outcome._fields)))
    DelayHistogram().add(np.ones(1), np.ones(1))
