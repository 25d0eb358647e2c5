"""The transmitters and receivers."""

from typing import Annotated

from pydantic import Field

from backhaul.core.decibels import from_db, to_db
from backhaul.core.policy import AirInterface
from backhaul.schemas.base import Input, Pair

LEAST_BANDWIDTH_MHZ = 0.001

PowerDbm = Annotated[float, Field(ge=-60, le=100)]


class Radio(Input):
    """The defaults are the paper's Table I."""

    tx_power_dbm: Pair[PowerDbm] = Field((23.0, 23.0), strict=False)  # It comes from the store as a list.
    """Of cell 1 and cell 2."""
    bandwidth_mhz: float = Field(20.0, ge=LEAST_BANDWIDTH_MHZ, le=100_000)
    noise_density_dbm_per_hz: float = Field(-174.0, ge=-250, le=-50)
    noise_figure_db: float = Field(5.0, ge=0, le=100)
    slot_ms: float = Field(1.0, ge=0.001, le=10_000)

    def air_interface(self) -> AirInterface:
        power1_dbm, power2_dbm = self.tx_power_dbm
        return AirInterface(self.bandwidth_mhz * self.slot_ms * 1e3, from_db(power2_dbm - power1_dbm))

    def snr_per_gain(self) -> tuple[float, float, float]:
        """Transmit power over noise power on each link. Cell 1 sends on the first."""
        noise_dbm = self.noise_density_dbm_per_hz + to_db(self.bandwidth_mhz * 1e6) + self.noise_figure_db
        cell1, cell2 = (from_db(power_dbm - noise_dbm) for power_dbm in self.tx_power_dbm)
        return cell1, cell1, cell2
