"""An adaptive policy whose channel moves by 6 dB, beside a policy that was calibrated after the move."""

from typing import NamedTuple

import numpy as np

import backhaul
from tests.support.closed_loop.air import Body, draw_slots
from tests.support.closed_loop.controller import Controller, Run

_SLOTS = 4000
_LEAD = 1.02  # A run of this length may end with one cell so far ahead.
_ROOFTOPS = {"fading": {"model": "rician", "k_db": 13}, "antennas": 4, "delay_spread_ns": 30}
_STEADY = {"fading": {"model": "none"}}
_PLAIN = {"modem": {}, "band": {"subbands": 4}, "carrier": {"blocks": 52}, "hardware": {"superposition": False}}
_FAIR = _PLAIN | {"shares": [1, 1]}
_OLD = {"reports": {"age_slots": 2, "error_db": 1, "phase_error_deg": 10}}
_FORWARDING = {"hardware": {"superposition": False, "beam": False}}

STEPS: dict[str, tuple[Body, Body, tuple[int, int, int], tuple[int, int, int]]] = {
    "one link": (_FAIR, _ROOFTOPS, (35, 1, 1), (35, 1, -5)),
    "both links, without shares": (_PLAIN, _ROOFTOPS, (35, 1, 1), (35, -5, -5)),
    "old reports": (_FAIR | _OLD, _ROOFTOPS | {"doppler_hz": 10}, (35, 3, 3), (35, 3, -3)),
    "a delay target": (_FAIR | {"buffer": {"mean_delay_slots": 10}}, _ROOFTOPS, (35, 1, 1), (35, 1, -5)),
    "steady links": (_FAIR, _STEADY, (35, 9, 9), (35, 9, 3)),
    "forwarding alone": (_FAIR | _FORWARDING, {"delay_spread_ns": 100}, (35, 3, 3), (35, 3, -3)),
    "Shannon's rates": ({"shares": [1, 1]}, _STEADY, (10, 10, 10), (10, 10, 4)),
}
"""A body, its channel, and the mean SNRs at which cooperation does not pay and at which it does."""


class Step(NamedTuple):
    cooperates: tuple[bool | None, bool | None]
    """As calibrated before and after."""
    kept_at_first: float
    """Of the fresh policy's rate, in the first slots."""
    kept: float
    """The least in the next two stretches."""


def after_a_step(name: str, falls: bool) -> Step:
    body, channel, *levels = STEPS[name]
    bodies: list[Body] = [
        {"buffer": {"limit_bits": 400_000}} | body | {"channel": channel | {"mean_snr_db": means}} for means in levels
    ]
    before, after = bodies if falls else bodies[::-1]
    adaptive, fresh = backhaul.calibrate(**before, adaptive=True), backhaul.calibrate(**after)
    rng, feedback = np.random.default_rng(0), "modem" in body
    adapting, starting = (Controller(each.scheduler(), after, feedback) for each in (adaptive, fresh))
    adapting.drive(draw_slots(before, _SLOTS // 4, rng))
    slots = draw_slots(after, _SLOTS, rng)
    starting.drive(slots.part(0, _SLOTS // 4))

    def mbps(run: Run) -> float:
        return min(run.mbps, 2 * _LEAD * run.arrived_mbps.mean(axis=0).min()) if "shares" in body else run.mbps

    fresh_mbps = mbps(starting.drive(slots))
    at_first, *later = (mbps(adapting.drive(slots)) / fresh_mbps for _ in range(3))
    return Step((adaptive.cooperates, fresh.cooperates), at_first, min(later))
