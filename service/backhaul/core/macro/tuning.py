"""Tunes a policy by running it: after each epoch, what its state has learnt goes into the policy itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.jit.tables import columns_of
from backhaul.core.macro.channel import MacroChannel
from backhaul.core.macro.offers import DOUBLINGS, pressure
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.macro.records import FRESH_LINK
from backhaul.core.macro.simulation import Simulation, Sums

BUFFER_SLOTS = 64.0
"""A pool may hold so many slots of its traffic, and is half full on average."""

_LEAST_STAKE = 0.01  # Of the mean. A cell that rides on spare layers today may have to compete for them one day.
_DAMPING = 0.7
_STRETCH_COST = 2_500_000  # About a third of a second.


class Epoch(NamedTuple):
    slots: int
    haste: float = 1.0
    """Prices move so much sooner than on the air."""
    is_trial: bool = False
    """It starts afresh as a controller would, and learns nothing."""


@dataclass
class Tuning:
    """It goes on a stretch at a time, and can be pickled in between."""

    policy: MacroPolicy
    between_snrs: Floats
    epochs: Sequence[Epoch]
    """Those that are left."""
    simulation: Simulation = field(init=False)
    stretches: list[Sums] = field(default_factory=list)
    """Of the present epoch, or else of the last."""
    _has_begun: bool = False

    def __post_init__(self) -> None:
        self.simulation = Simulation(replace(self.policy, repertoire=self.policy.repertoire.copy()), self.between_snrs)

    def advance(self, channel: MacroChannel) -> None:
        budget = max(8, _STRETCH_COST // _slot_cost(self.policy, channel))
        while self.epochs and budget > 0:
            epoch = self.epochs[0]
            if not self._has_begun:
                self._begin(epoch)
            left = epoch.slots - sum(each.slots for each in self.stretches)
            slots = min(left, budget, -(-epoch.slots // (16 if epoch.is_trial else 4)))
            self.stretches.append(self.simulation.run(channel, slots, learns=not epoch.is_trial))
            budget -= slots
            if slots == left:
                if not epoch.is_trial:
                    self.policy = _retuned(self.simulation.policy, self.stretches, self.policy.doubling_slots)
                self.epochs, self._has_begun = self.epochs[1:], False

    def _begin(self, epoch: Epoch) -> None:
        self.stretches, self._has_begun = [], True
        if epoch.is_trial:
            self.simulation = Simulation(self.policy, self.between_snrs, slot=2**20)
            return
        repertoire = self.simulation.policy.repertoire
        self.simulation.policy = replace(
            self.policy, doubling_slots=self.policy.doubling_slots / epoch.haste, repertoire=repertoire
        )
        state = self.policy.state_in(self.simulation.state)
        state.lags[:], state.links[:] = self.policy.first_lags / epoch.haste, 0.0


def added(stretches: Sequence[Sums]) -> Sums:
    return Sums(*map(sum, zip(*stretches, strict=True)))


def _slot_cost(policy: MacroPolicy, channel: MacroChannel) -> int:
    """Roughly, in units of 0.13 µs."""
    layers, coefficients = policy.layers, channel.steady.size * channel.rows
    return 500 + 100 * layers**2 * (1 if channel.rows == 1 else 2) + coefficients // 2


def _retuned(policy: MacroPolicy, stretches: Sequence[Sums], doubling_slots: float) -> MacroPolicy:
    """By the later part of an epoch. The prices stay what they were in effect, at the usual lag and half full."""
    sums = added(stretches[len(stretches) // 4 :])
    state, cells, pools, loops = policy.state_in(sums.state / sums.slots), *map(np.copy, _tuned_tables(policy))
    is_served = cells["promise_bits"] > 0
    urgencies = np.exp2(state.lags.clip(min=0) / policy.doubling_slots - DOUBLINGS)
    prices = cells["weight"] * urgencies
    if worth := prices @ sums.sent_bits / sums.slots:
        cells["promise_bits"] *= worth / (prices @ cells["promise_bits"])
    scale = np.mean((prices * cells["promise_bits"])[is_served])
    least = _LEAST_STAKE / np.where(is_served, cells["promise_bits"], np.inf)
    cells["weight"] = np.maximum(prices / scale, least)
    lags = np.log2(prices / scale / cells["weight"]) + DOUBLINGS
    cells["weight"][~is_served] = cells["weight"][is_served].min()

    held_bits = state.routes["ready_bits"] + state.routes["unconfirmed_bits"]
    for pool in pools:
        routes = slice(pool["first_route"], pool["end_route"])
        sources = policy.routes["source"][routes]
        pool["price"] *= pressure.py_func(held_bits[routes].sum() / pool["limit_bits"]) ** _DAMPING / scale
        owners = held_bits[routes] + 1
        pool["price"] *= np.average(urgencies[sources], weights=owners) / np.average(np.exp2(lags - DOUBLINGS)[sources], weights=owners)
        flow_bits = max(sums.stored_bits[routes].sum() / sums.slots, cells["promise_bits"][sources].min() / 4)
        pool["limit_bits"] = limit_bits(policy, flow_bits)
    loops["backoff_db"] += columns_of(state.links, FRESH_LINK).margin.now_db * (loops["floor_db"] < 0)
    first_lags = np.maximum(lags * doubling_slots, 1.0) * is_served
    return replace(policy, cells=cells, pools=pools, loops=loops, first_lags=first_lags, doubling_slots=doubling_slots)


def _tuned_tables(policy):
    return policy.cells, policy.pools, policy.loops


def limit_bits(policy: MacroPolicy, flow_bits: float) -> float:
    """There is always room for a few of the smallest exchanges at the top step."""
    return float(np.ceil(max(BUFFER_SLOTS * flow_bits, 4 * policy.rules.band.rates[1, len(policy.sheet.steps)])))
