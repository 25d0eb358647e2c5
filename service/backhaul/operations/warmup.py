"""Compiles every kernel, or loads it from the cache, so that no request has to."""

import numpy as np

from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel
from backhaul.core.kernels.records import Outcome, Snr, State
from backhaul.core.policy import AirInterface, Policy, SteeredPolicy
from backhaul.core.replay import try_each_slot
from backhaul.core.simulation.delays import DelayHistogram
from backhaul.core.simulation.simulator import Simulation
from backhaul.operations.calibrating import calibrate
from backhaul.schemas.calibration import CalibrateRequest

_SLOTS = 10_001  # Enough for lanes, with some left over for a single one.


def warm_up() -> None:
    calibrate(CalibrateRequest(), None)
    channel, snr = FadingChannel((1e4, 30.0, 20.0), (Rician(),) * 3), np.ones((1, 3))
    endless, buffered = Policy(AirInterface(), (0.9,)), Policy(AirInterface(), (0.8, 0.9), limit_bits=20.0)
    for policy in (endless, buffered, SteeredPolicy(AirInterface(), (0.9,))):
        policy.decide(Snr(1.0, 1.0, 1.0), None, 1.0)
        policy.decide_each(snr, None, 1.0)
        try_each_slot(policy, snr)
        Simulation.of(policy, channel, _SLOTS, seed=0).pieces()[0].run_chunk(channel)
    endless.apply_feedback(State(), Outcome(*[0.0] * len(Outcome._fields)))
    DelayHistogram().add(np.ones(1), np.ones(1))
