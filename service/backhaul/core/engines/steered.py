"""The engine of steered policies. It replays slot by slot: margins, leads and queues remember too long for lanes."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.engines import Replay, Shortcuts, examples
from backhaul.core.jit.compiler import specialised
from backhaul.core.jit.linking import address_of
from backhaul.core.jit.tables import blank_table
from backhaul.core.kernels import decisions
from backhaul.core.kernels.bulk.steered_replay import Losses, Queues, replay_steered, try_each_steered
from backhaul.core.kernels.choice.band.gaps import search_with_gaps
from backhaul.core.kernels.choice.band.search import search_band
from backhaul.core.kernels.records import NO_OUTCOME, Decision, Outcome, Snr, Tally, Track
from backhaul.core.kernels.rules import Rules
from backhaul.core.kernels.slots import FLAT, Links, Slots
from backhaul.core.kernels.state.buffer import Buffer
from backhaul.core.kernels.state.records import FRESH, State
from backhaul.core.kernels.steered_terms import ENDLESS, Waiting

_NO_QUEUES = Queues(*[np.empty((0, 2))] * len(Queues._fields))
_ANY_SLOT = examples.RULES, examples.BUFFER, FRESH, True, examples.SNR, FLAT, ENDLESS, 1.0
_decide = specialised(decisions.decide_steered, *_ANY_SLOT)
_apply_feedback = specialised(decisions.apply_feedback, examples.RULES.steering, examples.BUFFER, FRESH, NO_OUTCOME)


@dataclass(frozen=True, eq=False)
class SteeredEngine:
    rules: Rules
    buffer: Buffer

    def decide(
        self, state: State, tracked: bool, snr: Snr, subbands: Records, waiting: Waiting, rate_scale: float
    ) -> tuple[Decision, State]:
        return _decide(self.rules, self.buffer, state, tracked, snr, subbands, waiting, rate_scale)

    def avoiding(self, subbands: int) -> "SteeredEngine":
        """The same, with more subbands taken by others. They are given as in `Band`."""
        phy = self.rules.phy
        band = phy.band._replace(taken=phy.band.taken | subbands)
        return SteeredEngine(Rules(phy._replace(band=band), self.rules.steering), self.buffer)

    def apply_feedback(self, state: State, outcome: Outcome) -> State:
        """The state once an earlier slot's outcome is known."""
        return _apply_feedback(self.rules.steering, self.buffer, state, outcome)

    def decide_each(self, state: State, tracked: bool, reports: Links, rate_scale: float, table: Floats) -> State:
        return decisions.decide_each_steered(
            _decide_address(), self.rules, self.buffer, state, tracked, reports, rate_scale, table
        )

    def try_each(self, state: State, tracked: bool, slots: Slots, landing: Floats) -> tuple[Tally, Losses, float]:
        return try_each_steered(self.rules, self.buffer, state, tracked, slots, landing)

    def replay(self, slots: Slots, start: State, shortcuts: Shortcuts, queues: Queues = _NO_QUEUES) -> Replay:
        track = Track(*np.empty((len(Track._fields), slots.size)))
        in_flight = blank_table(NO_OUTCOME, slots.feedback_slots)
        tally, losses, end = replay_steered(
            self.rules, self.buffer, start, slots, queues, in_flight, track, shortcuts.finest_split
        )
        return Replay(tally, track, end, losses)


@cache
def _decide_address() -> int:
    return address_of(decisions.decide_steered, *_ANY_SLOT)


@cache
def band_search_address(with_gaps: bool = False) -> int:
    arguments = examples.RULES.phy, examples.BUFFER, examples.TERMS, examples.SNR, FLAT, True, examples.DETAIL
    return address_of(search_with_gaps if with_gaps else search_band, *arguments)
