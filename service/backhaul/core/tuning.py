"""Policies for a finite buffer or a delay target, judged by replaying the channel through the kernel."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, exp, inf, log, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from backhaul.core import Floats
from backhaul.core.balance import Balance, balance
from backhaul.core.channel import Channel, TraceChannel
from backhaul.core.iteration import improve
from backhaul.core.kernels import replay
from backhaul.core.policy import EMPTY, Link, Policy
from backhaul.core.rates import Rates, mean_delay_slots

REPLAY_SLOTS = 2**20
_SHORTEST_REPLAY_SLOTS = 2**14  # A shorter trace is repeated.
_SEARCH_SLOTS = 2**16
_SEGMENTS = 16
_SEED = 2**63  # Outside the seeds of evaluations, so none is judged on the draws that it was tuned on.
_SAMPLE_POINTS = 8192
_KNOTS, _RUGGED_KNOTS = 33, 49
_RUGGED_EXCHANGES = 1.8  # In a larger buffer a concave V is as good as any, and quicker to decide with.
_USEFUL_EXCHANGES = 128  # On independent slots a buffer past this many exchanges adds delay and nothing else.
_ITERATED_EXCHANGES = 16  # The knots of a larger buffer lie too far apart for policy iteration.
_DRIFT_STEP = 0.002
_DRIFT_RISE = 0.06  # The least rise of μ over an adaptive buffer; a flatter curve lets the offset ring.


class DelayTargetError(Exception):
    """No policy that cooperates meets the target."""

    def __init__(self, least_slots: float) -> None:
        super().__init__(least_slots)
        self.least_slots = least_slots


class Shape(NamedTuple):
    """A curve with few enough parameters to search."""

    empty_mu: float
    full_mu: float
    log_bend: float  # μ follows the fill raised to exp(log_bend).
    log_limit_bits: float


class Score(NamedTuple):
    capacity: float
    delay_slots: float


@dataclass(frozen=True)
class Trial:
    policy: Policy
    tally: Floats
    delay_slots: float
    safe_delay_slots: float
    """The delay, with a margin where another run of the same channel could differ by more than 2%."""

    @property
    def capacity(self) -> float:
        return Rates.of(self.tally).capacity


@dataclass(frozen=True)
class Tuner:
    channel: Channel
    link: Link
    endless: Balance
    adaptive: bool

    def for_limit(self, limit_bits: float) -> Trial:
        """The most capacity within a limit. The policy's own limit is lower where more would not help."""
        limit_bits = min(limit_bits, self._useful_limit_bits())
        policies = [self._iterated(limit_bits)]
        if limit_bits < _RUGGED_EXCHANGES * self._exchange_bits and not self.adaptive:
            policies.append(self._rugged(policies[0]))
        if self._correlated:
            policies.append(self._searched(limit_bits, None, {}))
        return max(map(self._trial, policies), key=lambda trial: trial.capacity)

    def for_delay(self, target_slots: float, limit_bits: float = inf) -> Trial:
        """The most capacity within a mean delay and a limit."""
        limit_bits = min(limit_bits, self._useful_limit_bits())
        # A backlog settles near half the limit, so by Little's law a much larger limit cannot meet the target.
        if not self.endless.stored or limit_bits < 4 * self._usual_limit_bits(target_slots):
            unhurried = self.for_limit(limit_bits)
            if unhurried.safe_delay_slots <= target_slots:
                return unhurried
        survey = self._survey(limit_bits)
        if target_slots >= 1:  # A stored bit is in the backlog at the end of its own slot.
            trials = self._resized(self._searched(limit_bits, target_slots, survey), target_slots, limit_bits)
            if met := [trial for trial in trials if 0 < trial.safe_delay_slots <= target_slots]:
                return max(met, key=lambda trial: trial.capacity)
        # The survey does not depend on the target, so the figure given here can be asked for.
        shape = min(survey, key=lambda shape: survey[shape].delay_slots or inf)
        quickest = self._trial(self._shaped(shape, limit_bits))
        if quickest.safe_delay_slots > target_slots:
            raise DelayTargetError(ceil(100 * quickest.safe_delay_slots) / 100)
        return quickest

    @cached_property
    def replay_snr(self) -> Floats:
        slots = REPLAY_SLOTS
        if isinstance(self.channel, TraceChannel):
            slots = len(self.channel.snr) * ceil(_SHORTEST_REPLAY_SLOTS / len(self.channel.snr))
        return self.channel.stretch(_SEED, 0, slots)

    @cached_property
    def _search_snr(self) -> Floats:
        """A shorter replay for the search: unbroken stretches from all over the long one."""
        parts = np.array_split(self.replay_snr, _SEGMENTS)
        return np.concatenate([part[: _SEARCH_SLOTS // _SEGMENTS] for part in parts])

    @property
    def _correlated(self) -> bool:
        return isinstance(self.channel, TraceChannel) or self.channel.doppler_cycles_per_slot is not None

    @property
    def _exchange_bits(self) -> float:
        """What one exchange stores, on average."""
        share = 1 - self.endless.rates.mode_share[2]
        return (self.endless.stored / share if share else 1.0) * self.link.slot_symbols

    def _usual_limit_bits(self, delay_slots: float) -> float:
        return 2 * delay_slots * self.endless.stored * self.link.slot_symbols

    def _useful_limit_bits(self) -> float:
        exchange_bits = self._exchange_bits
        if self.adaptive:  # Other statistics will come, perhaps with larger exchanges.
            exchange_bits = max(exchange_bits, 8 * self.link.slot_symbols)
        useful_bits = _USEFUL_EXCHANGES * exchange_bits
        if self._correlated:
            _, history_bits, _ = Policy(self.link, (self.endless.mu,)).run(self.replay_snr)
            useful_bits = max(useful_bits, 2 * float(history_bits.sum(axis=0).max()))
        return useful_bits

    def _policy(self, mu: Floats, limit_bits: float) -> Policy:
        drift_step = 0.0
        if self.adaptive:
            mu = mu + max(0.0, _DRIFT_RISE - (mu[-1] - mu[0])) * np.linspace(-0.5, 0.5, len(mu))
            # A large buffer answers slowly, and the offset must not outrun it.
            drift_step = _DRIFT_STEP * min(1.0, sqrt(40 * self.link.slot_symbols / limit_bits))
        return Policy(self.link, tuple(mu.tolist()), limit_bits, drift_step)

    def _sample(self, points: int) -> Floats:
        if isinstance(self.channel, TraceChannel):
            return np.ascontiguousarray(self.channel.snr[:: ceil(len(self.channel.snr) / points)])
        return self.channel.spread_sample(points)

    def _iterated(self, limit_bits: float) -> Policy:
        """The best concave policy if the slots were independent."""
        sample = self._sample(_SAMPLE_POINTS // (4 if self._correlated else 1))
        sample_mu = balance(TraceChannel(sample), self.link).mu
        reach = 0.6 * min(1 - sample_mu, max(sample_mu - 0.5, 0.02))
        line = np.linspace(sample_mu - reach, sample_mu + reach, _KNOTS).clip(0.5, 1)
        # In a buffer of many exchanges the backlog diffuses: the curve keeps its shape and flattens as
        # 1 / limit, until the sample's own error in μ would matter. So it is hung on the accurate μ.
        solved_bits = min(limit_bits, _ITERATED_EXCHANGES * self._exchange_bits)
        solved = improve(Policy(self.link, tuple(line.tolist()), solved_bits), sample, concave=True)
        spread = (np.array(solved.mu) - sample_mu) * solved_bits / limit_bits
        return self._policy((self.endless.mu + spread).clip(0.5, 1), limit_bits)

    def _rugged(self, concave: Policy) -> Policy:
        """In a small buffer it pays to leave amounts that drain in whole slots, and V ripples accordingly."""
        finer = np.interp(np.linspace(0, 1, _RUGGED_KNOTS), np.linspace(0, 1, _KNOTS), concave.mu)
        return improve(replace(concave, mu=tuple(finer.tolist())), self._sample(_SAMPLE_POINTS // 16), concave=False)

    def _shaped(self, shape: Shape, limit_bits: float) -> Policy:
        empty, full = np.sort(shape[:2]).clip(0.5, 1)
        fill = np.linspace(0, 1, _KNOTS) ** exp(min(2.0, max(-2.0, shape.log_bend)))
        size_bits = limit_bits if shape.log_limit_bits >= log(limit_bits) else exp(shape.log_limit_bits)
        return self._policy(empty + (full - empty) * fill, size_bits)

    def _score(self, shape: Shape, limit_bits: float) -> Score:
        tally, _, _ = self._shaped(shape, limit_bits).run(self._search_snr)
        return Score(Rates.of(tally).capacity, mean_delay_slots(tally, self.link.slot_symbols))

    def _survey(self, limit_bits: float) -> dict[Shape, Score]:
        """Flat curves with small limits, which is where the shortest delays are."""
        mu = self.endless.mu
        shapes = [
            Shape(level, level, 0.0, log(min(limit_bits, share * self._exchange_bits)))
            for level in (mu - (mu - 0.5) / 2, mu - (mu - 0.5) / 4, mu, mu + (1 - mu) / 4)
            for share in (1, 0.7, 0.5, 1 / 8, 1 / 256)
        ]
        return {shape: self._score(shape, limit_bits) for shape in shapes}

    def _searched(self, limit_bits: float, target_slots: float | None, known: dict[Shape, Score]) -> Policy:
        """Nelder-Mead over shapes, from a line through the paper's μ or a better one among those known."""
        mu = self.endless.mu
        reach = max(0.01, min(1 - mu, max(mu - 0.5, 0.05)))
        gain = max(self.endless.rates.capacity - self.endless.benchmarks.non_orthogonal, 1e-12)
        size_bits = limit_bits if target_slots is None else self._usual_limit_bits(target_slots) or limit_bits
        line = Shape(max(0.5, mu - 0.6 * reach), mu + 0.6 * reach, 0.0, log(min(size_bits, limit_bits)))

        def cost(shape: Shape) -> float:
            capacity, delay_slots = known.get(shape) or self._score(shape, limit_bits)
            if target_slots is None or delay_slots <= target_slots:
                return -capacity / gain
            # Priced above what extra delay can buy, which is most for a short target.
            return -capacity / gain + (0.2 + 4 / target_slots**2) * log(delay_slots / target_slots)

        start = np.array(min([line, *known], key=cost))
        steps = np.diag([-reach / 2, reach / 2, -0.5, -0.5])[: 3 if target_slots is None else 4]
        simplex = np.eye(len(steps) + 1, len(steps), -1)
        options: Any = {"initial_simplex": simplex, "maxfev": 110, "xatol": 0.04, "fatol": 2e-4}

        def cost_at(point: Floats) -> float:
            return cost(Shape(*(start + point @ steps)))

        best = minimize(cost_at, simplex[0], method="Nelder-Mead", options=options)
        return self._shaped(Shape(*(start + best.x @ steps)), limit_bits)

    def _resized(self, policy: Policy, target_slots: float, limit_bits: float) -> list[Trial]:
        """Long replays of one curve at other limits, closing in on the target from below."""
        trials, size_bits = [], policy.limit_bits or limit_bits
        met_bits, missed_bits = 0.0, inf
        for attempt in range(8):
            trials.append(self._trial(replace(policy, limit_bits=size_bits)))
            delay_slots = trials[-1].safe_delay_slots
            if delay_slots > target_slots:
                missed_bits = size_bits
            elif delay_slots > 0.997 * target_slots or size_bits == limit_bits:
                break
            else:
                met_bits = size_bits
            # The delay beyond the first slot is roughly proportional to the limit.
            change = 0.999 * (target_slots - 1) / max(delay_slots - 1, 1e-9) if delay_slots else 2.0
            size_bits = min(limit_bits, size_bits * min(2.0, max(0.25, change)) ** (1 + attempt / 4))
            if not met_bits < size_bits < missed_bits:
                size_bits = (met_bits + min(missed_bits, limit_bits)) / 2
        return trials

    def _trial(self, policy: Policy) -> Trial:
        state, segments = EMPTY, np.empty((_SEGMENTS, replay.TALLY_WIDTH))
        for index, snr in enumerate(np.array_split(self.replay_snr, _SEGMENTS)):
            segments[index], _, state = policy.run(snr, state)
        tally = segments.sum(axis=0)
        delay_slots = safe_slots = mean_delay_slots(tally, self.link.slot_symbols)
        if delay_slots and not isinstance(self.channel, TraceChannel):
            shares = segments[:, [replay.BACKLOG_BITS, replay.STORED]] / tally[[replay.BACKLOG_BITS, replay.STORED]]
            relative_error = float(np.std(shares[:, 0] - shares[:, 1], ddof=1)) * sqrt(_SEGMENTS)
            safe_slots *= max(1.0, 0.98 + 4 * relative_error)
        return Trial(policy, tally, delay_slots, safe_slots)
