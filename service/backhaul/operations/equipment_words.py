"""Parts of a request in a few words, for saying what a result rests on."""

from collections.abc import Iterable

from backhaul.core.channel.path_loss import STANDARDS
from backhaul.schemas.carrier import Carrier
from backhaul.schemas.channel import LinkFading
from backhaul.schemas.equipment import Hardware
from backhaul.schemas.modem import Modem, Reports
from backhaul.schemas.propagation import Propagation


def path_loss_words(propagation: Propagation) -> str:
    model = "free space"
    if propagation.model == "paper":
        model = f"exponent {propagation.path_loss_exponent:g} from {propagation.reference_distance_m:g} m"
    elif standard := STANDARDS.get(propagation.model):
        sights = ", ".join("yes" if is_clear else "no" for is_clear in propagation.line_of_sight)
        model = f"TR 38.901 {standard.title}, line of sight {sights}, heights {listed(propagation.heights_m)} m"
    return f"{propagation.carrier_ghz:g} GHz, {model}, antennas {listed(propagation.antenna_gain_dbi)} dBi"


def fading_words(fading: LinkFading) -> str:
    """As --fading takes it."""
    models = fading if isinstance(fading, tuple) else (fading,)
    return ", ".join(":".join(f"{value}".removesuffix(".0") for _, value in model) for model in models)


def modem_words(modem: Modem | None) -> str:
    if modem is None:
        return "none, so Shannon's rates"
    steps = f"{len(modem.steps)} steps of its own" if modem.steps else f"{modem.table}, gap {modem.gap_db:g} dB"
    return f"{steps}, EVM {modem.evm_db:g} dB"


def carrier_words(carrier: Carrier | None) -> str:
    if carrier is None:
        return "none, so the uplink has all the time"
    words = (
        f"{carrier.blocks} blocks at {carrier.spacing_khz} kHz, {carrier.tdd}, {carrier.pilot_symbols} pilot symbols"
    )
    reserved = carrier.blocks - carrier.resolve().free_blocks
    words += f", {reserved} reserved" if reserved else ""
    return words if carrier.contiguous else words + ", grants with gaps"


def hardware_words(hardware: Hardware) -> str:
    beam = "a beam" if hardware.beam else "no beam"
    return f"{beam}, and " + ("superposition, which no 5G radio has" if hardware.superposition else "no superposition")


def reports_words(reports: Reports, age: str = "", phase_error: str = "") -> str:
    """The last two stand in for values that are swept."""
    words = f"{age or reports.age_slots} slots old, error {reports.error_db:g} dB, "
    words += f"phase error {phase_error or f'{reports.phase_error_deg:g}'} deg, "
    words += f"feedback after {reports.feedback_slots} slots"
    return words + f", oscillators {reports.frequency_offset_hz:g} Hz apart" * bool(reports.frequency_offset_hz)


def listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
