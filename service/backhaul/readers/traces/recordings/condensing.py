"""Sums a capture over its antennas, a few times at once, into what a report would have given."""

from dataclasses import dataclass
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhaul.core import Floats
from backhaul.core.channel.recording import Recording, Rows, Subcarriers, equal_parts
from backhaul.core.channel.sampling import spread_rows
from backhaul.errors import TooLargeError
from backhaul.readers.refusals import counted, fault, listing, quote
from backhaul.readers.tables.table import LINKS
from backhaul.readers.traces.link_powers import LinkSamples, check_unit, power_in
from backhaul.readers.traces.options import AXES, Options
from backhaul.readers.traces.recordings.capture import Capture, CapturedLink
from backhaul.readers.traces.recordings.flaws import Survey, nearest_sound

MAX_ANTENNAS, MAX_SUBCARRIERS = 64, 8192
MAX_TIMES, MAX_KEPT_SUBCARRIERS, MAX_KEPT_VALUES = 200_000, 64, 4_000_000
"""What a trace keeps. The last is of times by subcarriers."""

_STRETCH_TIMES = 2500  # A long log is thinned in unbroken stretches, so that reports age as they did.
_BATCH_VALUES, _SAMPLE_VALUES = 2**16, 2**17
_SAMPLED_ANTENNAS, _SERIES_TIMES, _SERIES_TONES = 4, 2**15, 2


class Powers(NamedTuple):
    """Samples of one link, by time, subcarrier and antenna."""

    in_turn: Floats
    """The first times, at a few subcarriers."""
    across: Floats
    """Times from all over the capture, at every subcarrier."""


class Condensed(NamedTuple):
    power: Floats
    """By time and link, at one antenna. The link between the cells has none if the capture lacks it."""
    recording: Recording
    dropped: int
    values: list[LinkSamples]
    """This and the next are for each of the capture's links."""
    powers: list[Powers]


def condense(capture: Capture, options: Options, warnings: list[str]) -> Condensed:
    times, subcarriers, antennas = capture.shape
    if antennas > MAX_ANTENNAS or subcarriers > MAX_SUBCARRIERS:
        found = f"{counted(antennas, 'antenna')} and {counted(subcarriers, 'subcarrier')}"
        raise TooLargeError(f"the file has {found}, and may have {MAX_ANTENNAS} and {MAX_SUBCARRIERS:,}; check " + AXES)
    sampled = np.unique(np.linspace(0, times - 1, max(16, _SAMPLE_VALUES // (subcarriers * antennas))).astype(np.intp))
    sample = [link.at(sampled, options.missing) for link in capture.links]
    survey = Survey.of([power_in(values, options.unit) for values in sample])
    warnings += survey.warnings()
    reader = _Reader(capture, options, survey)
    has_phases = options.unit == "h" and any(np.iscomplex(values[~np.isnan(values)]).any() for values in sample[-2:])

    in_use = survey.in_use.stop - survey.in_use.start
    parts = equal_parts(in_use, min(in_use, MAX_KEPT_SUBCARRIERS))
    wanted = _thinned(times, min(MAX_TIMES, MAX_KEPT_VALUES // parts.shape[1]), warnings)
    power, kept = np.zeros((len(wanted), LINKS)), np.empty(len(wanted), np.intp)
    ripple = np.ones((len(wanted), LINKS, parts.shape[1]), np.float32)
    cross, count = np.empty((len(wanted), parts.shape[1]), np.complex64), 0
    for batch in _in_batches(wanted, capture):
        whole, values = reader.read(batch)
        powers, rows = [power_in(each, options.unit) for each in values], slice(count, count + len(whole))
        for link, each in enumerate(powers, LINKS - len(powers)):
            summed = each.sum(axis=2) @ parts
            power[rows, link] = summed.mean(axis=1) / each.shape[2]
            np.divide(
                summed,
                summed.mean(axis=1, keepdims=True),
                out=ripple[rows, link],
                where=summed.any(axis=1)[:, None],
                casting="same_kind",
            )
        cross[rows] = _cross(values[-2:], powers[-2:], parts, has_phases)
        kept[rows], count = whole, rows.stop
    if not count:
        lacking = listing(quote(link.name) for link in capture.links)
        raise fault("file", f"none of the {counted(times, 'time')} has all of {lacking}, at every antenna")
    if antennas > 1 and not has_phases:
        warnings.append(
            "the file has no phases, so the cells' correlation across the antennas is that of scattered paths; a line "
            "of sight has more, and then gains more"
        )
    source = Subcarriers(subcarriers, survey.in_use.start, in_use)
    recording = Recording(ripple[:count], cross[:count], antennas, has_phases, source)
    samples = [_samples_of(link, values, sampled, options) for link, values in zip(capture.links, sample, strict=True)]
    return Condensed(power[:count], recording, len(wanted) - count, samples, reader.powers(kept[:count]))


@dataclass(frozen=True)
class _Reader:
    capture: Capture
    options: Options
    survey: Survey

    def read(self, times: Rows) -> tuple[Rows, list[NDArray[Any]]]:
        """Those of the times that have every link, and each link's values then."""
        found = [self._mended(at, times) for at in range(len(self.capture.links))]
        is_whole = ~np.any([np.isnan(values).any(axis=(1, 2)) for values in found], axis=0)
        return times[is_whole], [values[is_whole] for values in found]

    def powers(self, times: Rows) -> list[Powers]:
        _, subcarriers, antennas = self.capture.shape
        count = max(16, _SAMPLE_VALUES // (subcarriers * min(antennas, _SAMPLED_ANTENNAS)))
        spread = times[spread_rows(len(times), count)]
        tones = slice(None, None, ceil(subcarriers / _SERIES_TONES))
        return list(map(Powers, self._sample(times[:_SERIES_TIMES], tones), self._sample(spread, slice(None))))

    def _sample(self, times: Rows, tones: slice) -> list[Floats]:
        live = np.flatnonzero(~self.survey.dead)[:_SAMPLED_ANTENNAS]
        batches = [
            [
                power_in(values[:, tones][:, :, live % values.shape[2]], self.options.unit)
                for values in self.read(batch)[1]
            ]
            for batch in _in_batches(times, self.capture)
        ]
        return [np.concatenate(link) for link in zip(*batches, strict=True)]

    def _mended(self, at: int, times: Rows) -> NDArray[Any]:
        """A subcarrier that is null or missing takes its neighbour's values. NaN at a time that has none."""
        link, absent, unit = self.capture.links[at], self.survey.absent[at], self.options.unit
        values = link.at(times, self.options.missing)
        check_unit(_samples_of(link, values, times, self.options), unit)
        if at < len(self.capture.links) - 2:  # The other cell has one antenna.
            values = values[:, :, [absent.argmin()]]
        elif not absent.all():
            values[:, :, absent] = 0.0 if unit in ("h", "gain") else -np.inf
        is_sound = (power_in(values, unit).sum(axis=2) > 0) & ~self.survey.null[at]
        if not is_sound.all():
            nearest = np.where(is_sound.any(axis=1)[:, None], nearest_sound(is_sound), np.arange(is_sound.shape[1]))
            values = np.take_along_axis(values, nearest[:, :, None], axis=1)
        return values[:, self.survey.in_use]


def _in_batches(times: Rows, capture: Capture) -> list[Rows]:
    _, subcarriers, antennas = capture.shape
    return np.array_split(times, min(len(times), ceil(len(times) * subcarriers * antennas / _BATCH_VALUES)))


def _samples_of(link: CapturedLink, values: NDArray[Any], times: Rows, options: Options) -> LinkSamples:
    present = np.flatnonzero(~np.isnan(values))

    def place(at: int) -> str:
        time, subcarrier, antenna = map(int, np.unravel_index(present[at], values.shape))
        return link.place(int(times[time]), subcarrier, antenna)

    flat = values.ravel()[present]
    flat = flat if np.iscomplex(flat).any() else flat.real
    return LinkSamples(link.name, flat, power_in(flat, options.unit), place)


def _thinned(times: int, most: int, warnings: list[str]) -> Rows:
    if times <= most:
        return np.arange(times)
    starts = np.linspace(0, times - _STRETCH_TIMES, most // _STRETCH_TIMES).astype(np.intp)
    warnings.append(
        f"the log has {times:,} times and a trace like it holds {most:,}, so it was thinned to {len(starts)} evenly "
        f"spaced stretches of {_STRETCH_TIMES:,}"
    )
    return np.add.outer(starts, np.arange(_STRETCH_TIMES)).ravel()


def _cross(values: list[NDArray[Any]], powers: list[Floats], parts: Floats, has_phases: bool) -> NDArray[Any]:
    """A part has its subcarriers' mean size, and the phase of the middle one."""
    if has_phases:
        products = np.einsum("tka,tka->tk", values[0].conj(), values[1])
    else:
        products = np.sqrt(np.einsum("tka,tka->tk", *powers))
    norms = np.sqrt(powers[0].sum(axis=2) @ parts) * np.sqrt(powers[1].sum(axis=2) @ parts)
    size = np.divide(np.abs(products) @ parts, norms, out=np.ones_like(norms), where=norms > 0)
    middles = (np.arange(len(parts)) @ parts).round().astype(np.intp)
    return np.asarray(size * np.exp(1j * np.angle(products[:, middles])))
