"""The engine of steered policies. It replays slot by slot: margins, leads and queues remember too long for lanes."""

from dataclasses import dataclass
from math import inf

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.engines import Replay, Shortcuts
from backhaul.core.jit.compiler import pinned
from backhaul.core.jit.linking import address_of
from backhaul.core.jit.tables import blank_table
from backhaul.core.kernels import decisions
from backhaul.core.kernels.bulk.steered_replay import Losses, Queues, replay_steered, try_each_steered
from backhaul.core.kernels.choice.band.search import search_band
from backhaul.core.kernels.choice.terms import Demand, Detail, Terms
from backhaul.core.kernels.records import NEITHER, NO_OUTCOME, Decision, Outcome, Snr, Tally, Track
from backhaul.core.kernels.rules import Phy, Rules
from backhaul.core.kernels.slots import FLAT, Links, Slots
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.records import ZERO_PER_KIND, State
from backhaul.core.kernels.steered_terms import Waiting

_NO_QUEUES = Queues(*[np.empty((0, 2))] * len(Queues._fields))
_decide, _apply_feedback = pinned(decisions.decide_steered), pinned(decisions.apply_feedback)


@dataclass(frozen=True, eq=False)
class SteeredEngine:
    rules: Rules
    buffer: Buffer

    def decide(
        self, state: State, tracked: bool, snr: Snr, subbands: Records, waiting: Waiting, rate_scale: float
    ) -> tuple[Decision, State]:
        return _decide(self.rules, self.buffer, state, tracked, snr, subbands, waiting, rate_scale)

    def apply_feedback(self, state: State, outcome: Outcome) -> State:
        """The state once an earlier slot's outcome is known."""
        return _apply_feedback(self.rules.steering, self.buffer, state, outcome)

    def decide_each(self, state: State, tracked: bool, reports: Links, rate_scale: float, table: Floats) -> State:
        return decisions.decide_each_steered(self.rules, self.buffer, state, tracked, reports, rate_scale, table)

    def try_each(self, state: State, tracked: bool, slots: Slots, landing: Floats) -> tuple[Tally, Losses, float]:
        return try_each_steered(self.rules, self.buffer, state, tracked, slots, landing)

    def replay(self, slots: Slots, start: State, shortcuts: Shortcuts, queues: Queues = _NO_QUEUES) -> Replay:
        track = Track(*np.empty((len(Track._fields), slots.size)))
        in_flight = blank_table(NO_OUTCOME, slots.feedback_slots)
        tally, losses, end = replay_steered(
            self.rules, self.buffer, start, slots, queues, in_flight, track, shortcuts.finest_split
        )
        return Replay(tally, track, end, losses)


_band_search = 0


def with_band_search(phy: Phy, buffer: Buffer) -> Phy:
    global _band_search
    if not _band_search:
        demand, detail = Demand(1.0, inf), Detail(True, True, True)
        terms = Terms(demand, demand, NEITHER, 0.0, 0.0, 0.0, 0.0, 0.0, ZERO_PER_KIND)
        _band_search = address_of(search_band, phy, buffer, terms, Snr(0.0, 0.0, 0.0), FLAT, True, detail)
    return phy._replace(band_search=_band_search)
