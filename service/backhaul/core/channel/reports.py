"""A channel as a controller knows it: late, with errors, and through oscillators that differ."""

from dataclasses import dataclass
from math import pi

import numpy as np
from scipy.special import j0

from backhaul.core import Field, Floats
from backhaul.core.channel.fading import Rician, power_of
from backhaul.core.channel.recording import Rows, equal_parts
from backhaul.core.channel.sampling import even_points
from backhaul.core.channel.sources import FadingChannel, TraceChannel, generator
from backhaul.core.kernels.slots import Alignment, Links, Slots

ERRORS_STREAM = 3  # After the three links'.
SAMPLE_SEED = 2**63 + 1


@dataclass(frozen=True)
class Reports:
    age_slots: int = 0
    error_sigma: float = 0.0
    """The standard deviation of ln(reported / true SNR)."""
    phase_sigma_rad: float = 0.0
    feedback_slots: int = 4
    drift_rad: float = 0.0
    """How far an offset between the oscillators' frequencies has turned the beam since the report."""

    @property
    def are_exact(self) -> bool:
        return not (self.age_slots or self.error_sigma or self.phase_sigma_rad)

    def oscillator_angles_rad(self, errors: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.asarray(self.drift_rad + self.phase_sigma_rad * errors.standard_normal(shape, np.float32))

    def slots(self, truth: Links, report: Links, alignment: Alignment) -> Slots:
        """No feedback comes before the next slot."""
        return Slots(truth, report, alignment, max(1, self.feedback_slots))


EXACT = Reports()


@dataclass(frozen=True, eq=False)
class ReportedChannel:
    """A flat one."""

    truth: FadingChannel | TraceChannel
    reports: Reports

    exact_rows = None

    @property
    def is_correlated(self) -> bool:
        return self.truth.is_correlated

    @property
    def trace_rows(self) -> int | None:
        return self.truth.trace_rows

    def stretch(self, seed: int, start: int, count: int) -> Slots:
        truth, age, errors = self.truth, self.reports.age_slots, generator(seed, ERRORS_STREAM, start)
        if isinstance(truth, FadingChannel) and truth.is_correlated:
            links = [truth.coefficients(link, seed, start - age, count + age) for link in range(3)]
            return self._from_fields([link[age:] for link in links], [link[:count] for link in links], errors)
        if isinstance(truth, TraceChannel):
            return self._from_rows(truth, np.arange(start, start + count) % truth.trace_rows, errors)
        now = truth.stretch(seed, start, count).truth  # Independent slots have no age.
        return self._slots(now, now, 0.0, errors)

    def spread_sample(self, count: int) -> Slots:
        """Slots that are independent of each other, however slow the fading. The first few are a sample too."""
        truth, age, errors = self.truth, self.reports.age_slots, generator(SAMPLE_SEED, ERRORS_STREAM)
        if isinstance(truth, TraceChannel):
            return self._from_rows(truth, truth.even_rows(count), errors)
        if truth.doppler_cycles_per_slot is None:
            links = truth.spread_sample(count).truth
            return self._slots(links, links, 0.0, errors)

        memory = j0(2 * pi * truth.doppler_cycles_per_slot * age)
        now, earlier = [], []
        for law, probability in zip(truth.laws, even_points(count), strict=True):
            scattered = np.sqrt(-2 * np.log(probability)) * np.exp(2j * pi * errors.random(count))
            later = memory * scattered + np.sqrt(1 - memory**2) * errors.standard_normal(2 * count).view(complex)
            earlier.append(law.coefficient(scattered) if isinstance(law, Rician) else np.ones(count, np.complex64))
            now.append(law.coefficient(later) if isinstance(law, Rician) else earlier[-1])
        return self._from_fields(now, earlier, errors)

    def _from_rows(self, truth: TraceChannel, rows: Rows, errors: np.random.Generator) -> Slots:
        earlier = (rows - self.reports.age_slots) % truth.trace_rows
        turned_rad = truth.recording.turned_rad(equal_parts(1, 1), rows, earlier)[:, 0] if truth.recording else 0.0
        return self._slots(Links.flat(truth.snr[rows]), Links.flat(truth.snr[earlier]), turned_rad, errors)

    def _from_fields(self, now: list[Field], earlier: list[Field], errors: np.random.Generator) -> Slots:
        # Each cell turns its signal back by the phase that was reported.
        turned_rad = np.angle(now[1] * earlier[1].conj() * now[2].conj() * earlier[2])
        gains = (np.column_stack(list(map(power_of, links))) for links in (now, earlier))
        truth, report = (Links.flat(each * self.truth.mean_snr) for each in gains)
        return self._slots(truth, report, turned_rad, errors)

    def _slots(self, truth: Links, earlier: Links, turned_rad: Floats | float, errors: np.random.Generator) -> Slots:
        count, report = len(truth.snr), earlier
        angle_rad = turned_rad + self.reports.oscillator_angles_rad(errors, (count,))
        if sigma := self.reports.error_sigma:
            report = Links.flat(earlier.as_rows() * np.exp(sigma * errors.standard_normal((count, 3), np.float32)))
        return self.reports.slots(truth, report, Alignment(np.cos(angle_rad).astype(float), np.empty((count, 0))))
