"""A recording as a channel of subbands, and the reports of it."""

from dataclasses import dataclass

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.multipath import Gains
from backhaul.core.channel.recording import Recording, Rows
from backhaul.core.channel.reports import ERRORS_STREAM, SAMPLE_SEED, Reports
from backhaul.core.channel.sampling import spread_rows
from backhaul.core.channel.sources import TraceChannel, generator
from backhaul.core.channel.subbands import links_of, reported_slots
from backhaul.core.kernels.slots import Slots


@dataclass(frozen=True, eq=False)
class RecordedChannel:
    truth: TraceChannel
    """Its SNRs are for one antenna."""
    recording: Recording
    subbands: Floats
    """From `equal_parts`."""
    reports: Reports | None
    """None for slots that hold only the truth."""

    is_correlated = True

    @property
    def exact_rows(self) -> int | None:
        return None if self.reports else self.trace_rows

    @property
    def trace_rows(self) -> int:
        return self.truth.trace_rows

    def stretch(self, seed: int, start: int, count: int) -> Slots:
        return self._slots(np.arange(start, start + count) % self.trace_rows, generator(seed, ERRORS_STREAM, start))

    def spread_sample(self, count: int) -> Slots:
        rows = self.truth.even_rows(count) if self.reports else spread_rows(self.trace_rows, count)
        return self._slots(rows, generator(SAMPLE_SEED, ERRORS_STREAM))

    def _slots(self, rows: Rows, errors: np.random.Generator) -> Slots:
        now, antennas = self._snrs(rows), self.recording.antennas
        if not self.reports:
            return Slots.exact(links_of(now, antennas))
        earlier = (rows - self.reports.age_slots) % self.trace_rows
        angle_rad = self.recording.turned_rad(self.subbands, rows, earlier)
        angle_rad += self.reports.oscillator_angles_rad(errors, (len(rows), 1))
        return reported_slots(self.reports, now, self._snrs(earlier), antennas, errors, np.cos(angle_rad))

    def _snrs(self, rows: Rows) -> Gains:
        recording = self.recording
        summed = self.truth.snr[rows] * (1, recording.antennas, recording.antennas)
        correlation = recording.correlation_in(self.subbands, rows).astype(np.complex64)
        return Gains(summed[:, :, None] * recording.ripple_in(self.subbands, rows), correlation)
