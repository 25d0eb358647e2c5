"""A channel whose slots have a row for each subband, and the reports of it."""

from dataclasses import dataclass, replace
from functools import partial
from math import pi, sqrt

import numpy as np
from scipy.special import j0

from backhaul.core import Field, Floats, progress
from backhaul.core.channel.doppler import scattered_field
from backhaul.core.channel.multipath import Gains, Multipath, Paths
from backhaul.core.channel.reports import ERRORS_STREAM, SAMPLE_SEED, ReportedChannel, Reports
from backhaul.core.channel.sampling import even_points
from backhaul.core.channel.sources import FadingChannel, TraceChannel, generator
from backhaul.core.kernels.slots import Alignment, Links, Slots

_PATHS_STREAM = 6  # After the three links', the reports' and the two cells' packets.


@dataclass(frozen=True, eq=False)
class SubbandChannel:
    truth: FadingChannel | TraceChannel
    """Its SNRs are for one antenna. A trace, or any law that is not Rician, is flat across the band."""
    multipath: Multipath
    reports: Reports | None
    """None for slots that hold only the truth."""

    @property
    def is_correlated(self) -> bool:
        return self.truth.is_correlated

    @property
    def exact_rows(self) -> int | None:
        return None if self.reports else self.truth.exact_rows

    @property
    def trace_rows(self) -> int | None:
        return self.truth.trace_rows

    def stretch(self, seed: int, start: int, count: int) -> Slots:
        errors = generator(seed, _PATHS_STREAM, ERRORS_STREAM, start)
        if (fading := self._scattering) is None:
            return self._from_flat(self._flat.stretch(seed, start, count), errors)
        age, path_count = self.reports.age_slots if self.reports else 0, self.multipath.path_count

        def paths(link: int, antenna: int) -> Field:
            progress.check_in()  # A calibration's long stretch takes seconds to draw.
            rng = partial(generator, seed, _PATHS_STREAM, link, antenna)
            if (cycles := fading.doppler_cycles_per_slot) is None:
                return _white(rng(start), count, path_count)
            fields = [
                scattered_field(cycles, partial(rng, path), start - age, count + age) for path in range(path_count)
            ]
            return np.transpose(fields)

        power, cross = self._snrs(fading, paths, count + age)
        return self._slots(Gains(power[age:], cross[age:]), Gains(power[:count], cross[:count]), errors)

    def spread_sample(self, count: int) -> Slots:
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
            return self._slots(earlier, earlier, errors)
        memory = float(j0(2 * pi * fading.doppler_cycles_per_slot * self.reports.age_slots))

        def later_paths(link: int, antenna: int) -> Field:
            drawn = paths(link, antenna)
            return np.asarray(memory * drawn + sqrt(1 - memory**2) * _white(errors, *drawn.shape), np.complex64)

        return self._slots(self._snrs(fading, later_paths, count), earlier, errors)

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

    def _from_flat(self, flat: Slots, errors: np.random.Generator) -> Slots:
        antennas, shape = self.multipath.antennas, (flat.size, self.multipath.subbands)
        cross = np.broadcast_to(np.complex64(self.multipath.steady_cross), shape)

        def spread(links: Links) -> Gains:
            return Gains(np.repeat((links.as_rows() * (1, antennas, antennas))[:, :, None], shape[1], axis=2), cross)

        return self._slots(spread(flat.truth), spread(flat.report), errors, alignment=flat.alignment.mean[:, None])

    def _slots(self, now: Gains, earlier: Gains, errors: np.random.Generator, alignment: Floats | None = None) -> Slots:
        if not self.reports:
            return Slots.exact(links_of(now, self.multipath.antennas))
        return reported_slots(self.reports, now, earlier, self.multipath.antennas, errors, alignment)


def reported_slots(
    reports: Reports, now: Gains, earlier: Gains, antennas: int, errors: np.random.Generator, alignment: Floats | None
) -> Slots:
    """Without an `alignment`, it follows from the phases of the two."""
    if sigma := reports.error_sigma:
        factors = np.exp(sigma * errors.standard_normal(earlier.power.shape, np.float32))
        earlier = Gains(earlier.power * factors, earlier.cross)
    if alignment is None:  # Each subband is turned by the phase that was reported. The oscillators turn them all.
        offset_rad = reports.oscillator_angles_rad(errors, (len(now.cross), 1))
        alignment = np.cos(np.angle(now.cross * earlier.cross.conj()) + offset_rad)
    by_subband = np.broadcast_to(alignment, now.cross.shape).astype(float, order="C")
    alignments = Alignment(alignment.mean(axis=1).astype(float), by_subband)
    return reports.slots(links_of(now, antennas), links_of(earlier, antennas), alignments)


def links_of(snrs: Gains, antennas: int) -> Links:
    correlation = np.abs(snrs.cross).clip(max=1) if antennas > 1 else 1.0
    return Links.of_subbands(snrs.power.mean(axis=2), snrs.power, correlation)


def _white(rng: np.random.Generator, count: int, paths: int) -> Field:
    return rng.standard_normal((count, 2 * paths), np.float32).view(np.complex64)
