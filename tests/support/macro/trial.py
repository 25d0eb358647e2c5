"""One network, planned and then driven with full queues and with traffic."""

from typing import NamedTuple

import numpy as np

import backhaul
from tests.support.closed_loop.air import Body, Floats
from tests.support.macro.controller import Controller
from tests.support.macro.radio import Radio
from tests.support.macro.rival import rival_headroom

KEPT = 0.97
_OF_THE_RIVAL = 0.95  # Its figure is a mean over the cells, and ours is the worst cell's.
_PACKET_BITS, _DRAINING_SLOTS = 1000, 600


class Trial(NamedTuple):
    """Each rate is the worst cell's, over its promise."""

    promised: float
    ordinary: float
    rival: float
    with_full_queues: float
    with_traffic: float
    lost_with_exact_reports: int
    bits_astray: float
    """Offered and not delivered, once the traffic has stopped for a while."""

    def faults(self) -> list[str]:
        found = {
            "full queues": self.with_full_queues < KEPT,
            "traffic": self.with_traffic < KEPT,
            "lost codewords": self.lost_with_exact_reports > 0,
            "bits astray": self.bits_astray != 0,
            "below the ordinary macro": self.promised < self.ordinary,
            "below the rival": self.promised < self.rival or self.ordinary < _OF_THE_RIVAL * self.rival,
        }
        return [fault for fault, is_found in found.items() if is_found]


def packets(rng: np.random.Generator, mean_bits: Floats, slots: int) -> Floats:
    """Bits by slot and cell. Each cell has just its mean, in packets that come at random times."""
    counts = [rng.multinomial(int(bits * slots / _PACKET_BITS), np.full(slots, 1 / slots)) for bits in mean_bits]
    return np.asarray(np.transpose(counts) * _PACKET_BITS, float)


def try_network(body: Body, seed: int, slots: int = 4000, rival_slots: int = 300) -> Trial:
    plan, radio = backhaul.plan(**body, progress=False), Radio(body, slots, seed)
    assert plan.uplink
    is_served = np.array([cell.name not in {each.name for each in plan.unserved} for cell in plan.cells])
    promised_mbps = (plan.headroom.cooperative or 0) * np.array([cell.demand_mbps for cell in plan.cells]) * is_served
    bits_per_mbps = radio.grid.slot_ms * 1e3

    full, fed = Controller(plan.scheduler(), radio), Controller(plan.scheduler(), radio, jitter_slots=3)
    full_mbps = full.drive(slots)
    offered_bits = packets(np.random.default_rng(seed), promised_mbps * bits_per_mbps, slots)
    fed_mbps = fed.drive(slots, offered_bits)
    drained_mbps = fed.drive(_DRAINING_SLOTS, np.zeros((_DRAINING_SLOTS, len(plan.cells))))
    delivered_bits = (fed_mbps * slots + drained_mbps * _DRAINING_SLOTS) * bits_per_mbps

    reports, lost = body.get("reports", {}), full.lost + fed.lost
    is_exact = not any(reports.get(name) for name in ("age_slots", "error_db", "phase_error_deg"))
    lost["exchange"] *= not np.ptp(radio.between, axis=0).any()  # No report tells of the fades between cells.
    block_bits = np.array([step.block_bits for step in sorted(plan.uplink.modem.steps, key=lambda step: step.mcs)])
    ordinary = plan.headroom.non_orthogonal or 0
    has_rival = rival_slots and is_served.all() and ordinary
    return Trial(
        promised=plan.headroom.cooperative or 0,
        ordinary=ordinary,
        rival=rival_headroom(radio, block_bits, rival_slots, ordinary) if has_rival else 0.0,
        with_full_queues=float((full_mbps[is_served] / promised_mbps[is_served]).min()),
        with_traffic=float((fed_mbps[is_served] / promised_mbps[is_served]).min()),
        lost_with_exact_reports=lost.total() * is_exact,
        bits_astray=float(abs(offered_bits.sum(axis=0) - delivered_bits).round().sum()),
    )
