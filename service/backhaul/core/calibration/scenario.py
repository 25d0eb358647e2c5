"""What is to be calibrated, in the core's units."""

from dataclasses import dataclass

from backhaul.core.channel.reports import EXACT, Channel, ReportedChannel, Reports
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.modem.data_sheet import DataSheet
from backhaul.core.policy import AirInterface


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

    @property
    def channel(self) -> Channel:
        return self.truth if self.reports.are_exact else ReportedChannel(self.truth, self.reports)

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
