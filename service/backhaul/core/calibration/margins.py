"""Margins for poor reports, tuned on a sample of reports and true channels so that the most arrives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import cos, exp, pi, sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats, progress
from backhaul.core.calibration.threads import side_by_side
from backhaul.core.decibels import from_db
from backhaul.core.kernels.radio.modem import Backoff, Predictor
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.slots import Slots
from backhaul.core.policy import Policy

_LEAST_ERROR_DB = 0.02
# On a steady link a report is all noise, and has next to no slope. Yet the policy must notice if the link changes,
# so it then follows a report that is more than so many standard errors off.
_STEADY_SLOPE, _GUARD_ERRORS = 0.1, 4
_MOST_STRIDES = 4  # In one direction, before the next margin has its turn.


class Margins(NamedTuple):
    """A link is planned for below its likeliest amplitude, by some standard errors and then by some dB."""

    macro_errors: float = 0.0
    macro_db: float = 0.0
    between_errors: float = 0.0
    between_db: float = 0.0
    alone_db: float = 0.0
    """This and the next four raise the SINR that a codeword needs, by its place in the decoding order."""
    first_db: float = 0.0
    last_db: float = 0.0
    over_exchange_db: float = 0.0
    beam_db: float = 0.0
    angle_rad: float = 0.0
    """Between the two halves of the beam."""
    pair_loss: float = 0.0
    """How much less of a pair of private codewords arrives than of a cell alone, as a share."""
    beam_loss: float = 0.0
    """This and the next are the same, beside a pair."""
    exchange_loss: float = 0.0


# The margins that bear on each scheme.
ALONE = ("macro_errors", "macro_db")
RELAYING = (*ALONE, "between_errors", "between_db")
AT_ONCE = ("first_db", "pair_loss", "alone_db", *ALONE)
BEAMING = ("beam_db", "angle_rad", "beam_loss", "last_db", "first_db", *ALONE)
COOPERATING = ("over_exchange_db", "between_errors", "between_db", "exchange_loss", *BEAMING, "alone_db", "pair_loss")


class Pass(NamedTuple):
    """One turn of every margin, on the first fraction of the sample."""

    stride: float
    """In units of the margin's usual step."""
    fraction: float


class _Fit(NamedTuple):
    """The true amplitude against the reported one, by least squares."""

    slope: float
    intercept: float
    error: float
    error_db: float
    guard: float
    pooling: float


@dataclass(frozen=True, eq=False)
class MarginTuner:
    slots: Slots

    def first_guess(self) -> Margins:
        macro_db, between_db = self._macro_error_db, self._fits["between"].error_db
        return Margins(
            macro_errors=0.5,
            macro_db=min(macro_db, 1.0),
            between_errors=0.8,
            between_db=min(1.5 * between_db, 2.0),
            first_db=min(3 * macro_db, 4.0),
            over_exchange_db=min(0.3 * macro_db, 0.3),
            angle_rad=min(self._angle_rad, pi / 2),
        )

    def beside_a_beam(self, margins: Margins) -> Margins:
        """Under a beam the last codeword is a small one, so its margin costs little power."""
        return margins._replace(last_db=min(2 * self._macro_error_db, 2.0))

    def backed_off(self, policy: Policy, margins: Margins) -> Policy:
        backoff = Backoff(
            between=_predictor(self._fits["between"], margins.between_errors, margins.between_db),
            cell1=_predictor(self._fits["cell1"], margins.macro_errors, margins.macro_db),
            cell2=_predictor(self._fits["cell2"], margins.macro_errors, margins.macro_db),
            alone=from_db(margins.alone_db),
            first=from_db(margins.first_db),
            last=from_db(margins.last_db),
            over_exchange=from_db(margins.over_exchange_db),
            exchange=1.0,
            beam=from_db(margins.beam_db),
            coherence=cos(min(abs(margins.angle_rad), pi)),
            pair_success=1 - margins.pair_loss,
            beam_success=(1 - margins.pair_loss) * (1 - margins.beam_loss),
            exchange_success=(1 - margins.pair_loss) * (1 - margins.exchange_loss),
        )
        return replace(policy, backoff=backoff)

    def improved(self, policy: Policy, margins: Margins, names: Sequence[str], this_pass: Pass) -> Margins:
        """Each named margin in turn moves for as long as more arrives."""
        stride, half = this_pass.stride, round(this_pass.fraction * self.slots.size / 2)
        halves = self.slots.taken(slice(half)), self.slots.taken(slice(half, 2 * half))

        def worth(tried: Margins) -> float:
            progress.check_in()
            try_each = self.backed_off(policy, tried).try_each
            return sum(each.metric for each in side_by_side(lambda: try_each(halves[0]), lambda: try_each(halves[1])))

        best, first = worth(margins), margins
        for name in names:
            for step in (stride * getattr(self._steps, name), -stride * getattr(self._steps, name)):
                start = margins
                for _ in range(_MOST_STRIDES):
                    tried = margins._replace(**{name: getattr(margins, name) + step})
                    if (found := worth(tried)) <= best:
                        break
                    margins, best = tried, found
                if margins != start:
                    break
        # Margins that stand in for each other form a ridge, along which the whole pass's move leads further.
        further = Margins(*(2 * now - before for now, before in zip(margins, first, strict=True)))
        return further if worth(further) > best else margins

    @cached_property
    def _steps(self) -> Margins:
        """The errors set the scale on which margins matter."""
        macro_db, between_db = min(self._macro_error_db, 1.5), min(self._fits["between"].error_db, 1.5)
        beam_db = min(1.5, max(macro_db, 2 * self._angle_rad**2))
        loss = min(0.1, 0.01 + 0.04 * macro_db)
        return Margins(
            macro_errors=0.4,
            macro_db=0.7 * macro_db,
            between_errors=0.5,
            between_db=between_db,
            alone_db=0.7 * macro_db,
            first_db=1.5 * macro_db,
            last_db=macro_db,
            over_exchange_db=0.5 * macro_db,
            beam_db=0.7 * beam_db,
            angle_rad=0.5 * self._angle_rad,
            pair_loss=loss,
            beam_loss=0.6 * loss,
            exchange_loss=0.6 * loss,
        )

    @cached_property
    def _fits(self) -> dict[str, _Fit]:
        report, truth = self.slots.report, self.slots.truth
        return {link: _fit(np.sqrt(report.by_subband(link)), np.sqrt(truth.by_subband(link))) for link in Snr._fields}

    @cached_property
    def _macro_error_db(self) -> float:
        return max(self._fits["cell1"].error_db, self._fits["cell2"].error_db)

    @cached_property
    def _angle_rad(self) -> float:
        """The deviation of a normal angle with the same median."""
        return float(np.arccos(np.median(self.slots.alignment.mean)) / 0.6745)


def _fit(reported: Floats, true: Floats) -> _Fit:
    """Each has a row for each slot, and a column for each subband."""
    means, true_means = reported.mean(axis=1, keepdims=True), true.mean(axis=1, keepdims=True)
    scale = float(true.mean())
    ripple_slope, mean_slope = _slope(reported - means, true - true_means, scale), _slope(means, true_means, scale)
    pooling = max(0.0, 1 - ripple_slope / max(mean_slope, _STEADY_SLOPE)) if reported.shape[1] > 1 else 0.0
    reported = reported + pooling * (means - reported)
    slope, guard = _slope(reported, true, scale), 0.0
    if slope < _STEADY_SLOPE:
        guard = exp(-_GUARD_ERRORS * float(np.log(reported[reported > 0]).std()))
    intercept = float(true.mean() - slope * reported.mean())
    error = float(np.std(true - slope * reported))
    error_db = max(_LEAST_ERROR_DB, 20 * float(np.log10(1 + error / (true.mean() or 1))))
    return _Fit(slope, intercept, error, error_db, guard, pooling)


def _slope(reported: Floats, true: Floats, scale: float) -> float:
    if (spread := float(reported.var())) <= 1e-12 * scale**2:
        return 1.0
    return max(0.0, float(np.mean((reported - reported.mean()) * (true - true.mean()))) / spread)


def _predictor(fit: _Fit, errors: float, margin_db: float) -> Predictor:
    scale = sqrt(from_db(-margin_db))
    return Predictor(scale * fit.slope, scale * (fit.intercept - errors * fit.error), fit.guard, fit.pooling)
