"""Compiles every kernel, or loads it from the cache, so that no request has to."""

import gc

import numpy as np

from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel
from backhaul.core.kernels.records import Outcome, Snr, State
from backhaul.core.modem.carrier import Carrier
from backhaul.core.modem.data_sheet import DataSheet
from backhaul.core.policy import AirInterface, Policy, SteeredPolicy
from backhaul.core.replay import try_each_slot
from backhaul.core.simulation.delays import DelayHistogram
from backhaul.core.simulation.simulator import Simulation
from backhaul.operations.calibrating import calibrate
from backhaul.schemas.calibration import CalibrateRequest

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # The compiler makes millions, and looking through them takes seconds.
_SLOTS = 10_001  # Enough for lanes, with some left over for a single one.


def warm_up() -> None:
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        _call_every_kernel()
    finally:
        gc.set_threshold(*usual)


def _call_every_kernel() -> None:
    calibrate(CalibrateRequest(), None)
    channel, snr = FadingChannel((1e4, 30.0, 20.0), (Rician(),) * 3), np.ones((1, 3))
    endless, buffered = Policy(AirInterface(), (0.9,)), Policy(AirInterface(), (0.8, 0.9), limit_bits=20.0)
    for policy in (endless, buffered, SteeredPolicy(AirInterface(), (0.9,))):
        policy.decide(Snr(1.0, 1.0, 1.0), None, 1.0)
        policy.decide_each(snr, None, 1.0)
        try_each_slot(policy, snr)
        Simulation.of(policy, channel, _SLOTS, seed=0).pieces()[0].run_chunk(channel)
    banded = SteeredPolicy(AirInterface(), (0.9,), sheet=DataSheet.of_table("nr-256qam", 2.0, 0.0), carrier=Carrier())
    banded.decide(Snr(1.0, 1.0, 1.0), None, 1.0)
    endless.apply_feedback(State(), Outcome(*[0.0] * len(Outcome._fields)))
    DelayHistogram().add(np.ones(1), np.ones(1))
