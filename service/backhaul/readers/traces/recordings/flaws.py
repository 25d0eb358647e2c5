"""What real captures have: null subcarriers, dead antennas, gaps in time, and phases that jump."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats
from backhaul.core.channel.recording import Recording
from backhaul.readers.refusals import counted, listing, quote
from backhaul.readers.traces.recordings.capture import Clock

Mask = NDArray[np.bool_]

# A null subcarrier has only noise. No fade is this deep, on average, in one link; nor the other in both.
_NULL_IN_ONE, _NULL_IN_BOTH, _SOUND_PERCENTILE = 0.003, 0.03, 90
_DEAD = 0.02  # Of the best antenna's mean power.
_GAP_STEPS = 3
_STEADY_POWER, _STEADY_PHASE = 0.9, 0.6  # Fading that keeps this much of the one keeps more of the other.


@dataclass(frozen=True)
class Survey:
    """What is amiss all through a capture."""

    null: list[Mask]
    """For each link, by subcarrier."""
    absent: list[Mask]
    """For each link, by antenna: whether it has no values at all."""
    dead: Mask
    """By antenna."""

    @classmethod
    def of(cls, powers: Sequence[Floats]) -> Self:
        """From some times of each link, with NaN where a value is missing. Those to the macro come last."""
        means = [np.nansum(power, axis=0) / np.isfinite(power).sum(axis=0).clip(min=1) for power in powers]
        levels = [_relative(mean.sum(axis=1), _SOUND_PERCENTILE) for mean in means]
        in_both = np.fmax(*levels[-2:]) < _NULL_IN_BOTH
        return cls(
            null=[in_both | (level < _NULL_IN_ONE) for level in levels],
            absent=[np.asarray(np.isnan(power).all(axis=(0, 1))) for power in powers],
            dead=np.fmax(*(_relative(mean.sum(axis=0), 100) for mean in means[-2:])) < _DEAD,
        )

    @property
    def in_use(self) -> slice:
        """The subcarriers between the guard bands."""
        sound = np.flatnonzero(~(self.null[-1] & self.null[-2]))
        return slice(int(sound[0]), int(sound[-1]) + 1) if sound.size else slice(0, len(self.null[-1]))

    def warnings(self) -> Iterator[str]:
        if (null := np.flatnonzero(self.null[-1] | self.null[-2])).size:
            yield (
                f"{null.size:,} of {len(self.null[-1]):,} subcarriers are null in a link to the macro "
                f"({listing(map(str, null), 60)}, counting from 0), and were not taken for fades: those at the "
                "edges were left out, and the others have their neighbours' values"
            )
        if (dead := np.flatnonzero(self.dead)).size:
            yield (
                f"{counted(dead.size, 'antenna')} of {self.dead.size} seem{'s' * (dead.size == 1)} dead "
                f"({listing(map(str, dead))}, counting from 0), so the figures are for a macro with that fault"
            )


def _relative(means: Floats, percentile: float) -> Floats:
    """NaN for a link that is down, of which nothing can be told."""
    return means / np.percentile(means[means > 0], percentile) if means.any() else np.full(len(means), np.nan)


def nearest_sound(is_sound: Mask) -> NDArray[np.intp]:
    """For each time and subcarrier, the nearest at that time that is sound. Any, where none is."""
    count = is_sound.shape[1]
    at = np.arange(count)
    below = np.maximum.accumulate(np.where(is_sound, at, -2 * count), axis=1)
    above = np.minimum.accumulate(np.where(is_sound, at, 3 * count)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.where(at - below <= above - at, below, above).clip(0, count - 1))


def usual_step(clock: Clock) -> float | None:
    steps = _steps(clock)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else None


def gap_warnings(clock: Clock) -> Iterator[str]:
    steps, usual = _steps(clock), usual_step(clock)
    if usual and (gaps := np.count_nonzero(steps > _GAP_STEPS * usual)):
        yield (
            f"{quote(clock.name)} has {counted(int(gaps), 'gap')} in time, the longest of "
            f"{np.nanmax(steps) / usual:,.0f} usual steps after time {np.nanargmax(steps):,}; the times were joined, "
            "so reports seem older there"
        )


def _steps(clock: Clock) -> NDArray[Any]:
    return np.diff(clock.readings.astype(np.float64))


def phase_warnings(recording: Recording, powers: Sequence[Floats]) -> Iterator[str]:
    """`powers` are those of the two links to the macro in the first rows. A jump in both phases alike does no harm."""
    rows = len(powers[0])
    if not recording.has_phases or rows < 2:
        return
    turns = recording.cross[1:rows] * recording.cross[: rows - 1].conj()
    kept = min(1 - np.mean(np.diff(power, axis=0) ** 2) / (2 * np.mean(power**2)) for power in powers)
    if kept > _STEADY_POWER and turns.real.sum() < _STEADY_PHASE * np.abs(turns).sum():
        yield (
            "the phase between the two cells jumps from one time to the next while their powers hold, as it does "
            "without a shared clock; with reports that have an age, no beam will pay"
        )
