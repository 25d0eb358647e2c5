"""What a scenario and a plan both say of their radios, and the checks on how those parts go together."""

from backhaul.core import policy
from backhaul.core.modem.grid import ResourceGrid
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.band import ADD_A_BAND, Band
from backhaul.schemas.base import Input
from backhaul.schemas.carrier import CarrierOrName, check_grid
from backhaul.schemas.modem import Modem
from backhaul.schemas.radio import Radio

ADD_A_MODEM = "Add " + mention("/modem", '"modem": {}', value="{}") + "."


class Hardware(Input):
    """What the radios can do. With neither, they need only a link between the cells."""

    superposition: bool = True
    """A cell can send two codewords at once, and receivers cancel what they have decoded. No 5G radio does."""
    beam: bool = True
    """The cells share a reference of time and phase."""

    def resolve(self) -> policy.Hardware:
        return policy.Hardware(superposition=self.superposition, beam=self.beam)


class Equipment(Input):
    radio: Radio = Radio()
    modem: Modem | None = None
    """Without one, rates are Shannon's, which no radio can send."""
    band: Band | None = None
    """Without one, every codeword takes the whole band. Needs a modem."""
    carrier: CarrierOrName | None = None
    """Without one, the uplink has all the time, and decisions have no grants. Needs a band and a 5G table."""
    hardware: Hardware = Hardware()
    """Needs a band."""

    def check_equipment(self) -> None:
        if self.band and self.modem is None:
            reason = "Subbands are given to a modem's codewords, so this needs one. " + ADD_A_MODEM
            raise InvalidInputError(("/band", reason))
        given = {"/carrier": self.carrier is not None, "/hardware": "hardware" in self.model_fields_set}
        if self.band is None and any(given.values()):
            reason = "This needs a modem and a band. " + ("" if self.modem else ADD_A_MODEM + " ") + ADD_A_BAND
            raise InvalidInputError(*((pointer, reason) for pointer, is_given in given.items() if is_given))
        if (grid := self.grid()) and grid.carrier:
            self._check_beside_carrier()
            check_grid(grid, grid.carrier)

    def _check_beside_carrier(self) -> None:
        assert self.modem
        assert self.band
        if self.modem.steps:
            reason = "A carrier's transport blocks are those of a 5G table. Give " + mention("/modem/table") + "."
            raise InvalidInputError(("/modem/steps", reason))
        displaced = {
            "/radio/bandwidth_mhz": ("bandwidth_mhz" in self.radio.model_fields_set, "blocks and spacing"),
            "/radio/slot_ms": ("slot_ms" in self.radio.model_fields_set, "spacing and pattern"),
            "/band/overhead": ("overhead" in self.band.model_fields_set, "pilot symbols and transport blocks"),
        }
        if faults := [
            (pointer, f"With a carrier, this follows from its {source}. Give one of the two.")
            for pointer, (is_given, source) in displaced.items()
            if is_given
        ]:
            raise InvalidInputError(*faults)

    def grid(self, antennas: int = 1) -> ResourceGrid | None:
        carrier = self.carrier.resolve() if self.carrier else None
        return ResourceGrid(self.band.subbands, self.band.overhead, antennas, carrier) if self.band else None

    @property
    def radio_on_air(self) -> Radio:
        """On a carrier, the bandwidth is what its blocks occupy, and a slot lasts from one uplink slot to the next."""
        if self.carrier is None:
            return self.radio
        carrier = self.carrier.resolve()
        figures = {"bandwidth_mhz": carrier.width_mhz(carrier.blocks), "slot_ms": carrier.uplink_interval_ms}
        return self.radio.model_copy(update=figures)

    @property
    def symbol_rate_mhz(self) -> float:
        """The Mbit/s of each of the core's bit/s/Hz."""
        return self.carrier.resolve().symbol_rate_mhz if self.carrier else self.radio.bandwidth_mhz

    def air_interface(self) -> policy.AirInterface:
        air = self.radio.air_interface()
        return air._replace(slot_symbols=self.carrier.resolve().slot_symbols) if self.carrier else air
