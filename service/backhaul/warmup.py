"""Compiles every kernel, or loads it from the cache, so that no request has to."""

import numpy as np

from backhaul.core.channel import TraceChannel
from backhaul.core.iteration import improve
from backhaul.core.policy import Link, Policy
from backhaul.core.simulation import Simulation
from backhaul.deciding import decider_for_mu
from backhaul.planning import calibrate
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.csi import Csi, Trace
from backhaul.schemas.decision import SlotRequest


def warm_up() -> None:
    decider_for_mu(0.9, None).decide_slot(SlotRequest(csi=Csi(snr_db=(44, 14, 14)), mu=0.9))
    channel = TraceChannel(np.array([[1e4, 30.0, 20.0]]))
    calibrate(CalibrateRequest(), None)
    calibrate(CalibrateRequest(), Trace(channel.snr, is_snr=True))
    policy = improve(Policy(Link(), (0.8, 0.9), 20.0), channel.snr, concave=True)
    Simulation(policy, channel, 1000, 0).step(channel)
