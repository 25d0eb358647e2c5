"""Tunes a policy by running it: after each epoch, what its state has learnt goes into the policy itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.tables import columns_of
from backhaul.core.macro.channel import MacroChannel
from backhaul.core.macro.offers import DOUBLINGS, pressure
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.macro.records import FRESH_LINK
from backhaul.core.macro.simulation import Simulation, Sums

# A pool has room for a few exchanges on the whole band, since smaller ones take up its cells' time. But it holds
# between so many slots of its traffic, and is half full on average.
_BURSTS, _LEAST_BUFFER_SLOTS, _MOST_BUFFER_SLOTS = 3, 48, 160
_LEAST_STAKE = 0.01  # Of the mean. A cell that rides on spare layers today may have to compete for them one day.
_DAMPING = 0.7  # Of a pool's price, which one epoch empty or full would overshoot.
_STRETCHES, _TRIAL_STRETCHES = 4, 16
_TRIAL_START = 2**20  # Every trial meets the same slots, and none that it was tuned on.
_UNSETTLED = 0.04  # Of many cells, about so many have a price that is still far off after a short run.
_CERTAINTY = 1.645  # In standard errors: 95%, on one side.
_ADVANCE_US = 300_000


class Epoch(NamedTuple):
    slots: int
    haste: float = 1.0
    """Prices and margins move so much sooner than on the air."""
    is_trial: bool = False
    """It starts afresh as a controller would, and learns nothing."""


@dataclass
class Tuning:
    """It goes on a fraction of a second at a time, and can be pickled in between."""

    policy: MacroPolicy
    between_snrs: Floats
    epochs: Sequence[Epoch]
    """Those that are left."""
    stretches: list[Sums] = field(default_factory=list)
    """Of the present epoch, or else of the last."""
    _simulation: Simulation = field(init=False)
    _slots_left: int = 0

    def __post_init__(self) -> None:
        self.policy = replace(self.policy, repertoire=self.policy.repertoire.copy())
        self._simulation = Simulation(self.policy, self.between_snrs)

    @property
    def sums(self) -> Sums:
        return _added(self.stretches)

    def advance(self, channel: MacroChannel) -> None:
        budget = max(4, _ADVANCE_US // _slot_us(self.policy, channel))
        while self.epochs and budget > 0:
            epoch = self.epochs[0]
            if not self._slots_left:
                self._begin(epoch)
            slots = min(
                self._slots_left, budget, -(-epoch.slots // (_TRIAL_STRETCHES if epoch.is_trial else _STRETCHES))
            )
            self.stretches.append(self._simulation.run(channel, slots, learns=not epoch.is_trial))
            budget, self._slots_left = budget - slots, self._slots_left - slots
            if not self._slots_left:
                self.epochs = self.epochs[1:]
                if not epoch.is_trial:
                    settled = _added(self.stretches[len(self.stretches) // _STRETCHES :])
                    self.policy = _retuned(self.policy, settled, epoch.haste)

    def likely_headroom(self, demand_bits: Floats) -> float:
        """From the last epoch. It allows for a cell's lag to wander, so that short runs compare."""
        sums, policy, wanting = self.sums, self.policy, demand_bits > 0
        allowed_bits = sums.sent_bits + policy.cells["promise_bits"] * policy.doubling_slots / 2
        slowest = np.quantile(allowed_bits[wanting] / demand_bits[wanting], _UNSETTLED, method="lower") / sums.slots
        return max(0.0, min(_pace(policy, sums, demand_bits), float(slowest)))

    def proven_headroom(self, demand_bits: Floats) -> float:
        """From a trial: what reached the macro from the worst cell, less what may have been the luck of the fading."""
        sums, wanting = self.sums, demand_bits > 0
        batches = np.array_split(np.arange(len(self.stretches)), _TRIAL_STRETCHES)
        paces = [_pace(self.policy, _added([self.stretches[at] for at in batch]), demand_bits) for batch in batches]
        luck = _CERTAINTY * np.std(paces, ddof=1) / np.sqrt(len(paces))
        return max(0.0, float((sums.delivered_bits[wanting] / demand_bits[wanting]).min() / sums.slots - luck))

    def _begin(self, epoch: Epoch) -> None:
        self.stretches, self._slots_left, policy = [], epoch.slots, self.policy
        if epoch.is_trial:
            self._simulation = Simulation(policy, self.between_snrs, _TRIAL_START)
            return
        loops = policy.loops.copy()
        loops["up_db"] *= epoch.haste
        loops["down_db"] *= epoch.haste
        self._simulation.policy = replace(policy, loops=loops, doubling_slots=policy.doubling_slots / epoch.haste)
        state = policy.state_in(self._simulation.state)
        state.lags[:], state.links[:] = policy.first_lags / epoch.haste, 0.0


def limit_bits(policy: MacroPolicy, flow_bits: float) -> float:
    burst_bits = policy.rules.band.rates[-1, len(policy.sheet.steps)]
    return float(
        np.ceil(np.clip(_BURSTS * burst_bits, _LEAST_BUFFER_SLOTS * flow_bits, _MOST_BUFFER_SLOTS * flow_bits))
    )


def _added(stretches: Sequence[Sums]) -> Sums:
    return Sums._make(map(sum, zip(*stretches, strict=True)))


def _slot_us(policy: MacroPolicy, channel: MacroChannel) -> int:
    """Roughly. It is no measurement, so that a plan does not depend on the machine."""
    return 250 + 6 * policy.layers**2 * min(2, channel.rows) + channel.steady.size * channel.rows // 15


def _pace(policy: MacroPolicy, sums: Sums, of_bits: Floats) -> float:
    """What arrived, over so many bits a slot from each cell, both at the policy's prices. Held bits count in part."""
    held_worth = policy.pools["price"][policy.routes["pool"]] @ (sums.stored_bits - sums.drained_bits)
    weights = policy.cells["weight"]
    return float((weights @ sums.sent_bits - held_worth) / (weights @ of_bits) / sums.slots)


def _retuned(policy: MacroPolicy, sums: Sums, haste: float) -> MacroPolicy:
    """The prices that were in effect become those of the usual lag, and of a pool that is half full."""
    state, cells, loops = policy.state_in(sums.state / sums.slots), policy.cells.copy(), policy.loops.copy()
    is_served = cells["promise_bits"] > 0
    urgencies = np.exp2(state.lags.clip(min=0) * haste / policy.doubling_slots - DOUBLINGS)
    prices = cells["weight"] * urgencies
    scale = np.mean((prices * cells["promise_bits"])[is_served])
    cells["weight"] = np.maximum(prices / scale, _LEAST_STAKE / np.where(is_served, cells["promise_bits"], np.inf))
    lasting = prices / scale / cells["weight"]  # The urgency that is left to a cell whose weight can fall no further.
    cells["weight"][~is_served] = cells["weight"][is_served].min()

    loops["backoff_db"] += columns_of(state.links, FRESH_LINK).margin.now_db * (loops["floor_db"] < 0)
    held_bits = state.routes["ready_bits"] + state.routes["unconfirmed_bits"]
    pools = _retuned_pools(policy, sums, held_bits, urgencies / lasting / scale)
    first_lags = np.maximum(1.0, (np.log2(lasting) + DOUBLINGS) * policy.doubling_slots) * is_served
    retuned = replace(policy, cells=cells, pools=pools, loops=loops, first_lags=first_lags)
    cells["promise_bits"] *= max(2**-DOUBLINGS, _pace(retuned, sums, cells["promise_bits"]))
    return retuned


def _retuned_pools(policy: MacroPolicy, sums: Sums, held_bits: Floats, changes: Floats) -> Records:
    """`changes` are the factors on the cells' weights."""
    pools = policy.pools.copy()
    for pool in pools:
        routes = slice(pool["first_route"], pool["end_route"])
        sources, fill = policy.routes["source"][routes], held_bits[routes].sum() / pool["limit_bits"]
        pool["price"] *= pressure.py_func(fill) ** _DAMPING  # type: ignore[attr-defined]
        pool["price"] *= np.average(changes[sources], weights=held_bits[routes] + 1)
        least_bits = policy.cells["promise_bits"][sources].min() / 2
        pool["limit_bits"] = limit_bits(policy, max(least_bits, sums.stored_bits[routes].sum() / sums.slots))
    return pools
