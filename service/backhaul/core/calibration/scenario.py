"""What is to be calibrated, in the core's units."""

from dataclasses import dataclass

from backhaul.core.channel.multipath import Multipath
from backhaul.core.channel.recorded import RecordedChannel
from backhaul.core.channel.recording import Recording, equal_parts
from backhaul.core.channel.reports import EXACT, ReportedChannel, Reports
from backhaul.core.channel.sources import Channel, FadingChannel, TraceChannel
from backhaul.core.channel.subbands import SubbandChannel
from backhaul.core.modem.data_sheet import DataSheet
from backhaul.core.modem.grid import ResourceGrid
from backhaul.core.policy import FULL_HARDWARE, AirInterface, Hardware, Policy


@dataclass(frozen=True)
class Scenario:
    truth: FadingChannel | TraceChannel
    air: AirInterface
    limit_bits: float | None = None
    delay_target_slots: float | None = None
    adaptive: bool = False
    sheet: DataSheet | None = None
    """None for the ideal radio."""
    reports: Reports = EXACT
    share1: float | None = None
    """Cell 1's fraction of the throughput. None for the highest sum."""
    grid: ResourceGrid | None = None
    """This and the next are None if there is no band. With one, the truth's SNRs are those at one antenna."""
    multipath: Multipath | None = None
    hardware: Hardware = FULL_HARDWARE

    @property
    def channel(self) -> Channel:
        return self._channel(None if self.reports.are_exact else self.reports)

    @property
    def channel_with_feedback(self) -> Channel:
        """Even if the reports are exact."""
        return self._channel(self.reports)

    @property
    def recording(self) -> Recording | None:
        """Only if it has subcarriers or antennas for the band."""
        recording = self.truth.recording if isinstance(self.truth, TraceChannel) and self.grid else None
        return None if recording is None or recording.is_flat else recording

    def _channel(self, reports: Reports | None) -> Channel:
        if isinstance(self.truth, TraceChannel) and self.grid and (recording := self.recording):
            subbands = equal_parts(recording.subcarriers, self.grid.subbands, self.grid.covered)
            return RecordedChannel(self.truth, recording, subbands, reports)
        if self.multipath and (not self.multipath.is_flat or self.reports.error_sigma):
            return SubbandChannel(self.truth, self.multipath, reports)
        return ReportedChannel(self.truth, reports) if reports else self.truth

    @property
    def blank_policy(self) -> Policy:
        """A steered one for this radio, with no prices and no margins yet."""
        return Policy(self.air, (1.0,), is_steered=True, sheet=self.sheet, grid=self.grid, hardware=self.hardware)

    @property
    def has_buffer(self) -> bool:
        return self.limit_bits is not None or self.delay_target_slots is not None

    @property
    def is_steered(self) -> bool:
        return self.sheet is not None or self.share1 is not None

    @property
    def shares_meet_long_fades(self) -> bool:
        """Shares are kept over some hundred slots. A fade may last longer, and then no cell can wait for its end."""
        return self.share1 is not None and self.truth.is_correlated and self.truth.exact_rows != 1
