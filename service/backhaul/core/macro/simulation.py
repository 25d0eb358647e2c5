"""A macro's scheduler in a closed loop with its channel, and with every queue full."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.macro.channel import BETWEEN_FADES, MacroChannel
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.macro.records import ENTRY, NONE, Granted, Integers
from backhaul.core.macro.scheduler import FULL_QUEUES, MacroScheduler
from backhaul.core.macro.slot import Summary


class Sums(NamedTuple):
    """Over some slots."""

    slots: int
    sent_bits: Floats
    """By cell, what has left its queue for good."""
    delivered_bits: Floats
    stored_bits: Floats
    """This and the next are by route."""
    drained_bits: Floats
    subbands: Floats
    """By link."""
    state: Floats


@dataclass
class Simulation:
    """It can be pickled between two stretches."""

    policy: MacroPolicy
    between_snrs: Floats
    """By route and the cells of its pool, before fading. They are endless where there is no receiver."""
    slot: int = 0
    state: Floats = field(init=False)
    in_flight: deque[tuple[Records, Integers]] = field(default_factory=deque)
    recalled_at: Integers = field(init=False)
    """When each layout of the repertoire last served."""

    def __post_init__(self) -> None:
        self.state = self.policy.fresh_state()
        self.recalled_at = (self.policy.repertoire["width"][:, 0] > 0).astype(np.int32) - 2

    def run(self, channel: MacroChannel, slots: int, learns: bool) -> Sums:
        """If it `learns`, layouts that beat the repertoire join it."""
        policy, stretch = self.policy, channel.stretch(self.slot, slots)
        scheduler, state = MacroScheduler(policy), policy.state_in(self.state)
        sources, receivers = policy.routes["source"][:, None], policy.pools["cells"][policy.routes["pool"]]
        which = (sources * receivers + 7 * (sources + receivers)) % BETWEEN_FADES  # The same both ways.
        exchange_snrs = np.ascontiguousarray((stretch.between_fades[:, which] * self.between_snrs).min(axis=2))
        arrived, states, subbands = [], np.zeros_like(self.state), np.zeros(len(policy.loops))
        for at in range(slots):
            if len(self.in_flight) >= max(1, policy.feedback_slots):
                scheduler.hear(state, *self.in_flight.popleft())
            granted, summary = scheduler.schedule(state, stretch.report[at], FULL_QUEUES, 0)
            lost = np.zeros(summary.grants, np.int32)
            if not channel.loses_nothing:
                granted.phases_rad[:] += stretch.phase_errors_rad[at]
                lost = scheduler.losses(granted, stretch.truth[at], exchange_snrs[at])
            self.in_flight.append((granted.receipt.copy(), lost))
            arrived.append(self.in_flight[-1][0][lost[granted.receipt["grant"]] == 0].view(np.int32))
            states += self.state
            subbands[granted.grants["key"]] += granted.grants["width"]
            if learns:
                self._learn(granted, summary)
            self.slot += 1
        return _sums(policy, slots, np.concatenate(arrived).view(ENTRY), subbands, states)

    def _learn(self, granted: Granted, summary: Summary) -> None:
        if summary.recalled != NONE:
            self.recalled_at[summary.recalled] = self.slot
        if summary.is_improved:
            self.recalled_at[row := self.recalled_at.argmin()] = self.slot
            layout, grants = self.policy.repertoire[row], granted.grants
            layout[len(grants) :] = 0
            layout[: len(grants)] = grants[["key", "first", "width", "block_bits"]]


def _sums(policy: MacroPolicy, slots: int, arrived: Records, subbands: Floats, states: Floats) -> Sums:
    def by(field: str, entries: Records, count: int) -> Floats:
        return np.bincount(entries[field], entries["bits"], count).astype(float)

    cells, is_exchange = len(policy.cells), arrived["link"] >= len(policy.cells) + len(policy.pools)
    return Sums(
        slots,
        sent_bits=by("cell", arrived[is_exchange | (arrived["route"] == NONE)], cells),
        delivered_bits=by("cell", arrived[~is_exchange], cells),
        stored_bits=by("route", arrived[is_exchange], len(policy.routes)),
        drained_bits=by("route", arrived[~is_exchange & (arrived["route"] != NONE)], len(policy.routes)),
        subbands=subbands,
        state=states,
    )
