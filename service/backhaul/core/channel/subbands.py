"""A channel whose slots have a row for each subband, and the reports of it."""

from dataclasses import dataclass, replace
from functools import partial
from math import pi, sqrt

import numpy as np
from scipy.special import j0

from backhaul.core import Field, Floats
from backhaul.core.channel.doppler import scattered_field
from backhaul.core.channel.multipath import Gains, Multipath, Paths
from backhaul.core.channel.reports import ERRORS_STREAM, SAMPLE_SEED, ReportedChannel, Reports
from backhaul.core.channel.sources import FadingChannel, TraceChannel, even_points, generator
from backhaul.core.kernels.slots import ALIGNMENT, HEAD, PER_SUBBAND, REPORT

_PATHS_STREAM = 6  # After the three links', the reports' and the two cells' packets.


@dataclass(frozen=True, eq=False)
class SubbandChannel:
    truth: FadingChannel | TraceChannel
    """Its SNRs are for one antenna. A trace, or any law that is not Rician, is flat across the band."""
    multipath: Multipath
    reports: Reports | None
    """None for rows that hold only the truth."""

    @property
    def is_correlated(self) -> bool:
        return self.truth.is_correlated

    @property
    def exact_rows(self) -> int | None:
        return None if self.reports else self.truth.exact_rows

    @property
    def trace_rows(self) -> int | None:
        return self.truth.trace_rows

    @property
    def feedback_slots(self) -> int:
        return self._flat.feedback_slots

    def stretch(self, seed: int, start: int, count: int) -> Floats:
        errors = generator(seed, _PATHS_STREAM, ERRORS_STREAM, start)
        if (fading := self._scattering) is None:
            return self._from_flat(self._flat.stretch(seed, start, count), errors)
        age, path_count = self.reports.age_slots if self.reports else 0, self.multipath.path_count

        def paths(link: int, antenna: int) -> Field:
            rng = partial(generator, seed, _PATHS_STREAM, link, antenna)
            if (cycles := fading.doppler_cycles_per_slot) is None:
                return _white(rng(start), count, path_count)
            fields = [
                scattered_field(cycles, partial(rng, path), start - age, count + age) for path in range(path_count)
            ]
            return np.transpose(fields)

        power, cross = self._snrs(fading, paths, count + age)
        return self._rows(Gains(power[age:], cross[age:]), Gains(power[:count], cross[:count]), errors)

    def spread_sample(self, count: int) -> Floats:
        """The first few are a sample too."""
        errors = generator(SAMPLE_SEED, _PATHS_STREAM, ERRORS_STREAM)
        if (fading := self._scattering) is None:
            return self._from_flat(self._flat.spread_sample(count), errors)
        # Most of a sample's error comes from each link's strongest path, so that one is spread evenly.
        amplitudes = np.sqrt(-2 * np.log(even_points(count)))

        def paths(link: int, antenna: int) -> Field:
            drawn = _white(generator(SAMPLE_SEED, _PATHS_STREAM, link, antenna), count, self.multipath.path_count)
            if antenna == 0:
                drawn[:, 0] = amplitudes[link] * np.exp(1j * np.angle(drawn[:, 0]))
            return drawn

        earlier = self._snrs(fading, paths, count)
        if not (self.reports and self.reports.age_slots and fading.doppler_cycles_per_slot):
            return self._rows(earlier, earlier, errors)
        memory = float(j0(2 * pi * fading.doppler_cycles_per_slot * self.reports.age_slots))

        def later_paths(link: int, antenna: int) -> Field:
            drawn = paths(link, antenna)
            return np.asarray(memory * drawn + sqrt(1 - memory**2) * _white(errors, *drawn.shape), np.complex64)

        return self._rows(self._snrs(fading, later_paths, count), earlier, errors)

    @property
    def _scattering(self) -> FadingChannel | None:
        """The truth, if its subbands or antennas fade apart."""
        return self.truth if isinstance(self.truth, FadingChannel) and not self.multipath.is_flat else None

    @property
    def _flat(self) -> FadingChannel | TraceChannel | ReportedChannel:
        """Without the errors in the SNRs, of which each subband has its own."""
        return ReportedChannel(self.truth, replace(self.reports, error_sigma=0.0)) if self.reports else self.truth

    def _snrs(self, fading: FadingChannel, paths: Paths, count: int) -> Gains:
        power, cross = self.multipath.gains(fading.laws, paths, count)
        power *= np.array(fading.mean_snr)[:, None]
        return Gains(power, cross)

    def _from_flat(self, flat: Floats, errors: np.random.Generator) -> Floats:
        antennas, shape = self.multipath.antennas, (len(flat), self.multipath.subbands)
        cross = np.broadcast_to(np.complex64(self.multipath.steady_cross), shape)

        def spread(snr: Floats) -> Gains:
            return Gains(np.repeat((snr * (1, antennas, antennas))[:, :, None], shape[1], axis=2), cross)

        now = spread(flat[:, :REPORT])
        if not self.reports:
            return self._rows(now, now, errors)
        return self._rows(now, spread(flat[:, REPORT:ALIGNMENT]), errors, alignment=flat[:, ALIGNMENT:])

    def _rows(self, now: Gains, earlier: Gains, errors: np.random.Generator, alignment: Floats | None = None) -> Floats:
        count, _, subbands = now.power.shape
        width = PER_SUBBAND * subbands
        rows = np.empty((count, HEAD + (2 * width + subbands if self.reports else width)))
        self._write(rows[:, :REPORT], rows[:, HEAD : HEAD + width], now)
        if not self.reports:
            rows[:, REPORT:ALIGNMENT], rows[:, ALIGNMENT] = rows[:, :REPORT], 1.0
            return rows

        if sigma := self.reports.error_sigma:
            factors = np.exp(sigma * errors.standard_normal(earlier.power.shape, np.float32))
            earlier = Gains(earlier.power * factors, earlier.cross)
        self._write(rows[:, REPORT:ALIGNMENT], rows[:, HEAD + width : HEAD + 2 * width], earlier)
        if alignment is None:  # Each subband is turned by the phase that was reported. The oscillators turn them all.
            offset_rad = self.reports.phase_sigma_rad * errors.standard_normal((count, 1), np.float32)
            alignment = np.cos(np.angle(now.cross * earlier.cross.conj()) + offset_rad)
        rows[:, HEAD + 2 * width :], rows[:, ALIGNMENT] = alignment, alignment.mean(axis=1)
        return rows

    def _write(self, means: Floats, columns: Floats, snrs: Gains) -> None:
        count, links, subbands = snrs.power.shape
        means[:], columns[:, : links * subbands] = snrs.power.mean(axis=2), snrs.power.reshape(count, -1)
        columns[:, links * subbands :] = np.abs(snrs.cross).clip(max=1) if self.multipath.antennas > 1 else 1.0


def link_snrs(slots: Floats, subbands: int, reported: bool = False) -> Floats:
    """By slot, link and subband. A flat channel has one."""
    if slots.shape[1] <= HEAD:
        return slots[:, REPORT * reported :][:, :REPORT, None]
    first = HEAD + PER_SUBBAND * subbands * reported
    return slots[:, first : first + REPORT * subbands].reshape(len(slots), REPORT, subbands)


def louder(exact_slots: Floats, factor: float, subbands: int) -> Floats:
    """The same slots, with every SNR raised."""
    slots = exact_slots.copy()
    slots[:, :ALIGNMENT] *= factor
    slots[:, HEAD : HEAD + REPORT * subbands] *= factor
    return slots


def without_reports(slots: Floats, subbands: int) -> Floats:
    """The same slots, as if their reports were exact."""
    if slots.shape[1] <= HEAD:
        return slots[:, :REPORT].copy()
    exact = slots[:, : HEAD + PER_SUBBAND * subbands].copy()
    exact[:, REPORT:ALIGNMENT] = exact[:, :REPORT]
    return exact


def _white(rng: np.random.Generator, count: int, paths: int) -> Field:
    return rng.standard_normal((count, 2 * paths), np.float32).view(np.complex64)
