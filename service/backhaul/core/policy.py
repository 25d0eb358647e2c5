"""A policy: all that a decision depends on besides its slot. It picks the engine that carries it out."""

from dataclasses import dataclass, fields
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.channel.recording import Subcarriers
from backhaul.core.engines import NO_SHORTCUTS, Engine, Replay, Shortcuts
from backhaul.core.engines.ideal import IdealEngine
from backhaul.core.engines.steered import SteeredEngine, band_search_address
from backhaul.core.jit.tables import blank_table, columns_of
from backhaul.core.kernels.bulk.steered_replay import Losses, Queues
from backhaul.core.kernels.radio.ideal import IdealRadio
from backhaul.core.kernels.radio.modem import Backoff
from backhaul.core.kernels.records import NO_DECISION, Decision, Outcome, Snr, Tally
from backhaul.core.kernels.rules import Harq, Phy, Rules, Steering
from backhaul.core.kernels.slots import FLAT, Links, Slots
from backhaul.core.kernels.state.buffer import HEADROOM, KNOT, LEAST_IDEAL_MU, LEAST_MU, Buffer
from backhaul.core.kernels.state.fairness import NO_SHARES, PLENTY, Fairness
from backhaul.core.kernels.state.feedback import has_time_to_wait, patience_slots
from backhaul.core.kernels.state.outer_loop import NO_LOOP, OuterLoop
from backhaul.core.kernels.state.records import FRESH, UNSEEN, Backlog, Lead, State
from backhaul.core.kernels.state.watch import NO_WATCH, Watch, is_stale
from backhaul.core.kernels.steered_terms import ENDLESS, Waiting
from backhaul.core.modem.data_sheet import NO_BACKOFF, NO_MODEM, DataSheet
from backhaul.core.modem.grid import NO_BAND, ResourceGrid

_NEAREST_TO_ONE = 1e-3  # Bounds the drain that is expected at μ = 1.


class AirInterface(NamedTuple):
    """What a policy needs to know of the radio."""

    slot_symbols: float = 1.0
    """The bits that a slot carries at 1 bit/s/Hz: bandwidth times slot length, or a carrier's elements for data."""
    power_ratio: float = 1.0
    """Cell 2's transmit power over cell 1's."""


class Hardware(NamedTuple):
    """What the radios can do. Lacking either needs a band."""

    superposition: bool = True
    beam: bool = True


FULL_HARDWARE = Hardware()


class Tried(NamedTuple):
    """Means over slots that all start from the same backlog."""

    tally: Tally
    metric: float
    landing: Floats
    """The chance of ending at each knot."""
    losses: Losses


@dataclass(frozen=True)
class Policy:
    air: AirInterface
    mu: tuple[float, ...]
    """μ at evenly spaced backlogs from empty to full, straight in between. One value if there is no limit."""
    limit_bits: float | None = None
    drift_step: float = 0.0
    """Change of the μ offset in a slot, for a whole buffer of backlog above half full; 0 if not adaptive."""
    delay_target_slots: float | None = None
    watch: Watch = NO_WATCH
    mean_snr: Snr = UNSEEN
    """What it was calibrated for, at one antenna, if it has a watch."""
    subcarriers: Subcarriers | None = None
    """Those of the recording that it was calibrated on."""

    is_steered: bool = False
    """If not, this is the paper's rule for the ideal radio's highest sum, and the rest keep their defaults."""
    sheet: DataSheet | None = None
    """None for the ideal radio."""
    backoff: Backoff = NO_BACKOFF
    loop: OuterLoop = NO_LOOP
    fairness: Fairness = NO_SHARES
    cooperates: bool = True
    helps_a_queue: bool = False
    one_at_a_time: bool = False
    feedback_slots: int = 4
    """How late each slot's outcome is expected."""
    awaits_acks: bool = False
    gives_up: bool = True
    """On exchanges or beams that keep failing. False only in an older policy."""
    grid: ResourceGrid | None = None
    """With one, codewords get subbands. It needs a modem."""
    overlaps: bool = True
    """Whether codewords may share subbands."""
    searches_widely: bool = True
    """False only in an older policy."""
    tells_forwarding_apart: bool = True
    """From a beam, in the outer loop. False only in an older policy."""
    evens_ties: bool = True
    """Between the cells, if it has a modem and no shares. False only in an older policy."""
    modes_tie: bool = False
    """Often, on a channel that changes. If each such tie went to the beam, the best slots would find no backlog."""
    hardware: Hardware = FULL_HARDWARE

    @property
    def least_mu(self) -> float:
        return LEAST_MU if self.is_steered else LEAST_IDEAL_MU

    @property
    def keeps_shares(self) -> bool:
        return self.fairness.most_lead_bits > 0

    @property
    def breaks_ties_evenly(self) -> bool:
        return self.evens_ties and self.sheet is not None and not self.keeps_shares

    @cached_property
    def needs_state(self) -> bool:
        return self.limit_bits is not None or self.keeps_shares

    @property
    def mean_weight(self) -> float:
        """What a bit is worth, if the cells send in their shares."""
        return self.fairness.share1 * self.fairness.weight1 + (1 - self.fairness.share1) * self.fairness.weight2

    def decide(
        self,
        snr: Snr,
        state: State | None,
        rate_scale: float,
        waiting: Waiting = ENDLESS,
        subbands: Records = FLAT,
        busy: int = 0,
    ) -> tuple[Decision, State | None]:
        """One slot's decision, and the state after it. None is kept unless one is given or needed.

        With `subbands`, `snr` is their means. `busy` has a bit for each subband that others have taken.
        """
        tracked = state is not None or self.needs_state
        engine = self._engine if min(waiting) >= PLENTY else self._steered
        if busy:
            engine = self._steered.avoiding(busy)
        decision, after = engine.decide(self._own(state), tracked, snr, subbands, waiting, rate_scale)
        return decision, after if tracked else None

    def decide_each(
        self, reports: Links, state: State | None, rate_scale: float, busy: int = 0
    ) -> tuple[Decision, State | None]:
        """The same for slots in turn: a decision with a column for each number, and the state after the last."""
        tracked, table = state is not None or self.needs_state, blank_table(NO_DECISION, len(reports.snr))
        engine = self._steered.avoiding(busy) if busy else self._engine
        after = engine.decide_each(self._own(state), tracked, reports, rate_scale, table)
        return columns_of(table, NO_DECISION), after if tracked else None

    def stale_snr(self, state: State | None) -> Snr | None:
        """The mean SNRs that the reports show, at one antenna, if those have left the calibration."""
        if state is None or not is_stale(self.watch, state.seen):
            return None
        levels = zip(self.mean_snr, state.seen, self.watch.expected, strict=True)
        return Snr(*(mean * (seen / expected) ** 2 for mean, seen, expected in levels))

    def apply_feedback(self, state: State, outcome: Outcome) -> State:
        """The state once an earlier slot's outcome is known."""
        return self._steered.apply_feedback(state, outcome)

    def try_each(self, slots: Slots, backlog: float | None = None, lead_bits: float = 0.0) -> Tried:
        """`backlog` is in slots of 1 bit/s/Hz. Without one it never runs short, as in Theorem 1."""
        state = State(Backlog(bits=((backlog or 0.0) * HEADROOM * self.air.slot_symbols, 0.0)), lead=Lead(lead_bits))
        landing, count = np.zeros(len(self.mu)), slots.size
        tally, losses, worth = self._engine.try_each(state, backlog is not None, slots, landing)
        return Tried(Tally(*(sums / count for sums in tally)), worth / count, landing / count, losses)

    def replay(
        self, slots: Slots, start: State = FRESH, shortcuts: Shortcuts = NO_SHORTCUTS, queues: Queues | None = None
    ) -> Replay:
        """Without `queues`, the cells have data without end."""
        if queues is None:
            return self._engine.replay(slots, start, shortcuts)
        return self._steered.replay(slots, start, shortcuts, queues)

    @cached_property
    def buffer(self) -> Buffer:
        limit = inf if self.limit_bits is None else self.limit_bits * (1.0 / self.air.slot_symbols)
        mu = np.array(self.mu)
        backlogs = np.zeros(1) if self.limit_bits is None else np.linspace(0.0, limit, len(mu))
        # The power split is priced where the drain ends. Equal links drain log2(μ / (1 − μ)), so this is
        # the backlog from which a drain ends at each knot.
        drains_from = backlogs + np.log2(np.maximum(mu / np.maximum(1.0 - mu, _NEAREST_TO_ONE), 1.0))
        return Buffer(
            slot_symbols=self.air.slot_symbols,
            limit=limit,
            knots_per_unit=(len(mu) - 1) / limit,
            drift_step=self.drift_step / limit,
            concave=list(self.mu) == sorted(self.mu),
            knots=_knots(backlogs, mu),
            drain_knots=_knots(backlogs, np.interp(backlogs, np.maximum.accumulate(drains_from), mu)),
        )

    @cached_property
    def phy(self) -> Phy:
        sheet, band, superposes = self.sheet or NO_MODEM, NO_BAND, self.hardware.superposition
        if self.grid:
            band = self.grid.band(
                sheet, overlaps=self.overlaps, superposes=superposes, searches_widely=self.searches_widely
            )
        return Phy(
            radio=IdealRadio(self.air.power_ratio),
            has_modem=self.sheet is not None,
            modem=sheet.modem(self.backoff, self.grid.step_rates(sheet) if self.grid else ()),
            band=band,
            band_search=band_search_address(self.grid.allows_gaps) if self.grid else 0,
            one_at_a_time=self.one_at_a_time,
        )

    @cached_property
    def _engine(self) -> Engine:
        return (
            self._steered if self.is_steered else IdealEngine(IdealRadio(self.air.power_ratio), self.buffer, self.watch)
        )

    @cached_property
    def _steered(self) -> SteeredEngine:
        """It also serves the paper's rule, where a cell's data can run out or feedback comes."""
        harq = Harq(
            loop=self.loop,
            feedback_slots=float(self.feedback_slots),
            patience_slots=patience_slots(self.feedback_slots) if self.sheet else 0.0,
            awaits_acks=self.awaits_acks,
            awaits_in_doubt=has_time_to_wait(self.delay_target_slots, self.feedback_slots),
            gives_up=self.gives_up and self.loop != NO_LOOP,  # Only the loop knows which losses are usual.
        )
        steering = Steering(
            cooperates=self.cooperates,
            helps_a_queue=self.helps_a_queue,
            beams=self.hardware.beam,
            forwards=self.grid is not None and self.tells_forwarding_apart,
            keeps_a_reserve=self.keeps_shares or self.awaits_acks or self.modes_tie,
            fairness=self.fairness._replace(evens_ties=self.breaks_ties_evenly),
            harq=harq,
            delay_target_slots=float(self.delay_target_slots or 0),
            watch=self.watch,
        )
        return SteeredEngine(Rules(self.phy, steering), self.buffer)

    def __getstate__(self) -> dict[str, Any]:
        """Without the tables that are worked out from it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _own(self, state: State | None) -> State:
        """A state less what another policy left in it, and means nothing to this one."""
        if state is None:
            return FRESH
        if state.backlog.mu_offset and not self.drift_step:
            return state._replace(backlog=state.backlog._replace(mu_offset=0.0))
        return state


def _knots(backlogs: Floats, mu: Floats) -> Records:
    knots, spacing = np.zeros(len(mu), KNOT), np.diff(backlogs)
    knots["backlog"], knots["mu"] = backlogs, mu
    knots["value"][1:] = np.cumsum((1.0 - (mu[1:] + mu[:-1]) / 2) * spacing)
    knots["mu_slope"][:-1] = np.diff(mu) / spacing
    return knots
