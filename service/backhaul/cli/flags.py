"""The flags that each set one field of a request, and how their values are read."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from typing import NamedTuple

_FADING_MODELS = "rayleigh, rician:K_DB, nakagami:M, lognormal:SIGMA_DB, none"
_FADING_PARAMETER = {"rayleigh": "", "rician": "k_db", "nakagami": "m", "lognormal": "sigma_db", "none": ""}


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number; write it as 2.5 or 4e5, with no unit") from None


def numbers(text: str) -> list[float]:
    return [number(part) for part in text.split(",")]


def _counted(text: str, count: int, wanted: str) -> list[float]:
    if len(values := numbers(text)) != count:
        raise ArgumentTypeError(f"give {wanted}; {text!r} has {len(values)}")
    return values


def links(text: str) -> list[float]:
    return _counted(text, 3, "three numbers (cell to cell, cell 1 to macro, cell 2 to macro)")


def stations(text: str) -> list[float]:
    return _counted(text, 3, "three numbers (cell 1, cell 2, macro)")


def cells(text: str) -> list[float]:
    return _counted(text, 2, "two numbers (cell 1, cell 2)")


def one_or_each(text: str) -> list[float]:
    return _counted(text, 2, "one number for both cells, or one for each") if "," in text else [number(text)] * 2


def shares(text: str) -> list[float]:
    return cells(text.replace(":", ","))


def fading(text: str) -> object:
    parts = [part.strip().lower().partition(":") for part in text.split(",")]
    is_known = all(
        name in _FADING_PARAMETER and bool(value) == bool(_FADING_PARAMETER[name]) for name, _, value in parts
    )
    if not is_known or len(parts) not in (1, 3):
        raise ArgumentTypeError(f"give one or three of {_FADING_MODELS}")
    models = [{"model": name} | ({_FADING_PARAMETER[name]: number(value)} if value else {}) for name, _, value in parts]
    return models[0] if len(models) == 1 else models


def steps(text: str) -> list[dict[str, float]]:
    pairs = [part.split(":") for part in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentTypeError("give each step's bits per symbol and SNR in dB, such as 1.6:5.5,3.2:12")
    return [{"bits_per_symbol": number(bits), "snr_db": number(snr_db)} for bits, snr_db in pairs]


def block_ranges(text: str) -> list[list[float]]:
    pairs = [part.split(":") for part in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentTypeError("give each range's first block and its count, such as 0:2,49:2")
    return [[number(first), number(count)] for first, count in pairs]


def yes_or_no(text: str) -> bool:
    if text.lower() not in ("yes", "no", "true", "false"):
        raise ArgumentTypeError("give yes or no")
    return text.lower() in ("yes", "true")


def sights(text: str) -> list[bool]:
    answers = list(map(yes_or_no, text.split(",")))
    return answers * 3 if len(answers) == 1 else answers


LISTS = (numbers, links, stations, cells, one_or_each, shares, steps, block_ranges)


class Flag(NamedTuple):
    name: str
    pointer: str
    type: Callable[[str], object]
    metavar: str
    help: str
    default: str = ""
    """Only for --help, which is too quick to load the schemas and ask them."""


CHANNEL_FLAGS = (
    Flag(
        "--distance-m",
        "/channel/geometry/distance_m",
        links,
        "D0,D1,D2",
        "cell to cell, and each to the macro",
        "100,1000,1000",
    ),
    Flag("--carrier-ghz", "/channel/geometry/carrier_ghz", number, "F", "no rain or oxygen loss is modelled", "3.5"),
    Flag(
        "--path-loss",
        "/channel/geometry/model",
        str,
        "MODEL",
        "paper, free-space, or TR 38.901's uma, umi or rma",
        "paper",
    ),
    Flag(
        "--line-of-sight",
        "/channel/geometry/line_of_sight",
        sights,
        "YES|NO",
        "on all links or on each, for TR 38.901",
        "no",
    ),
    Flag("--height-m", "/channel/geometry/height_m", stations, "H1,H2,HM", "above the ground, for TR 38.901"),
    Flag("--path-loss-exponent", "/channel/geometry/path_loss_exponent", number, "N", "2 is free space", "3.5"),
    Flag(
        "--reference-distance-m",
        "/channel/geometry/reference_distance_m",
        number,
        "D",
        "where the loss is that of free space",
        "80",
    ),
    Flag(
        "--antenna-gain-dbi",
        "/channel/geometry/antenna_gain_dbi",
        stations,
        "G1,G2,GM",
        "cell 1, cell 2, macro",
        "5,5,10",
    ),
    Flag("--mean-gain-db", "/channel/mean_gain_db", links, "G0,G1,G2", "in place of all the above"),
    Flag("--mean-snr-db", "/channel/mean_snr_db", links, "S0,S1,S2", "in place of all the above, powers and noise"),
    Flag("--fading", "/channel/fading", fading, "MODEL", f"one or three of {_FADING_MODELS}", "rayleigh"),
    Flag(
        "--doppler-hz",
        "/channel/doppler_hz",
        number,
        "F",
        "how fast the fading moves; without it, slots are independent",
    ),
)
RADIO_FLAGS = (
    Flag("--tx-power-dbm", "/radio/tx_power_dbm", one_or_each, "P1[,P2]", "transmit powers", "23"),
    Flag("--bandwidth-mhz", "/radio/bandwidth_mhz", number, "W", "of the shared band", "20"),
    Flag("--noise-figure-db", "/radio/noise_figure_db", number, "NF", "of every receiver", "5"),
    Flag("--noise-density-dbm-per-hz", "/radio/noise_density_dbm_per_hz", number, "N0", "thermal noise", "-174"),
    Flag("--slot-ms", "/radio/slot_ms", number, "T", "slot length", "1"),
)
MODEM_FLAGS = (
    Flag("--modem", "/modem/table", str, "TABLE", "nr-256qam, nr-64qam or nr-64qam-low", "nr-256qam"),
    Flag("--gap-db", "/modem/gap_db", number, "G", "what each step of the table needs above Shannon's bound", "3"),
    Flag("--modem-steps", "/modem/steps", steps, "BITS:SNR_DB,...", "a radio's own steps, in place of a table"),
    Flag("--evm-db", "/modem/evm_db", number, "E", "distortion, which caps every SINR", "-30"),
)
BAND_FLAGS = (
    Flag("--subbands", "/band/subbands", number, "N", "give each codeword a run of these, as LTE and 5G do", "13"),
    Flag("--overhead", "/band/overhead", number, "SHARE", "of the symbols, for guard bands, prefixes and pilots", "0"),
    Flag("--delay-spread-ns", "/channel/delay_spread_ns", number, "T", "rms; needs --subbands", "0"),
    Flag("--antennas", "/channel/antennas", number, "M", "the macro's; needs --subbands", "1"),
    Flag("--separation-deg", "/channel/separation_deg", number, "A", "between the cells, as the macro sees them"),
)
CARRIER_FLAGS = (
    Flag("--carrier", "/carrier/name", str, "NAME", "nr-20mhz or nr-100mhz; also 10, 40, 50, 60 and 80"),
    Flag("--blocks", "/carrier/blocks", number, "B", "resource blocks, in place of a name", "51"),
    Flag("--spacing-khz", "/carrier/spacing_khz", number, "F", "of the subcarriers: 15, 30, 60 or 120", "30"),
    Flag("--tdd", "/carrier/tdd", str, "PATTERN", "D, S or U for each slot; U alone is FDD", "DDDSU"),
    Flag("--pilot-symbols", "/carrier/pilot_symbols", number, "N", "of a slot's 14", "3"),
    Flag("--reserved-blocks", "/carrier/reserved_blocks", block_ranges, "FIRST:COUNT,...", "never granted"),
    Flag("--contiguous", "/carrier/contiguous", yes_or_no, "yes|no", "whether a grant must be one range", "yes"),
)
HARDWARE_FLAGS = (
    Flag("--superposition", "/hardware/superposition", yes_or_no, "yes|no", "no 5G radio has it", "yes"),
    Flag("--beam", "/hardware/beam", yes_or_no, "yes|no", "whether the cells share a phase", "yes"),
)
REPORT_FLAGS = (
    Flag("--age-slots", "/reports/age_slots", number, "N", "how old a report is; needs --doppler-hz or --trace", "0"),
    Flag("--error-db", "/reports/error_db", number, "E", "deviation of each reported SNR", "0"),
    Flag("--phase-error-deg", "/reports/phase_error_deg", number, "E", "deviation between the cells' phases", "0"),
    Flag("--frequency-offset-hz", "/reports/frequency_offset_hz", number, "F", "between the cells' oscillators", "0"),
    Flag("--feedback-slots", "/reports/feedback_slots", number, "N", "how late a loss becomes known", "4"),
)
POLICY_FLAGS = (
    Flag("--shares", "/shares", shares, "S1,S2", "the proportion of the cells' rates; without it, the highest sum"),
    Flag("--limit-bits", "/buffer/limit_bits", number, "BITS", "buffer limit; without it or a delay, endless"),
    Flag("--mean-delay-slots", "/buffer/mean_delay_slots", number, "SLOTS", "delay target"),
)
SIMULATION_FLAGS = (
    Flag("--slots", "/slots", number, "N", "slots for each point", "1e6"),
    Flag("--seed", "/seed", number, "N", "of the random draws", "0"),
    Flag("--traffic-mbps", "/traffic/mean_mbps", one_or_each, "R1[,R2]", "random packets, in place of endless data"),
    Flag("--packet-bits", "/traffic/packet_bits", number, "BITS", "the size of each", "12000"),
)
SWEEP_FLAGS = (
    Flag("--sweep-d0-m", "/sweep/d0_m", numbers, "A,B,...", "distances between the cells"),
    Flag("--sweep-tx-power-dbm", "/sweep/tx_power_dbm", numbers, "A,B,...", "powers of both cells"),
    Flag("--sweep-macro-snr-db", "/sweep/macro_snr_db", numbers, "A,B,...", "both cells' SNRs; needs --mean-snr-db"),
    Flag("--sweep-antennas", "/sweep/antennas", numbers, "A,B,...", "numbers of the macro's antennas"),
    Flag("--sweep-delay-spread-ns", "/sweep/delay_spread_ns", numbers, "A,B,...", "delay spreads"),
    Flag("--sweep-limit-bits", "/sweep/buffer_limit_bits", numbers, "A,B,...", "buffer limits"),
    Flag("--sweep-mean-delay-slots", "/sweep/buffer_mean_delay_slots", numbers, "A,B,...", "delay targets"),
    Flag("--sweep-age-slots", "/sweep/reports_age_slots", numbers, "A,B,...", "ages of the report"),
    Flag("--sweep-phase-error-deg", "/sweep/reports_phase_error_deg", numbers, "A,B,...", "phase errors"),
    Flag("--sweep-cell1-share", "/sweep/cell1_share", numbers, "A,B,...", "cell 1's fractions, from 0 to 1"),
)
PROPAGATION_FLAGS = tuple(
    flag._replace(pointer=flag.pointer.replace("/channel/geometry", "/propagation").removeprefix("/channel"))
    for flag in CHANNEL_FLAGS
    if flag.name not in ("--distance-m", "--mean-gain-db", "--mean-snr-db", "--doppler-hz")
)
PLAN_BAND_FLAGS = tuple(
    flag._replace(pointer=flag.pointer.removeprefix("/channel"))
    for flag in BAND_FLAGS
    if flag.name != "--separation-deg"
)
SHARING_FLAG = Flag("--sharing", "/sharing", str, "HOW", "time or frequency, for pairs; or scheduled", "time")
SCHEDULER_FLAGS = (
    Flag(
        "--layers", "/layers", number, "L", "codewords that the macro hears on one block; default its antennas, up to 4"
    ),
    Flag("--max-group-cells", "/max_group_cells", number, "N", "a cell and its relay are two", "8"),
    Flag("--least-gain-percent", "/least_gain_percent", number, "P", "a group that adds less is left out", "1"),
    *(flag._replace(pointer="/doppler_hz") for flag in CHANNEL_FLAGS if flag.name == "--doppler-hz"),
    *REPORT_FLAGS,
)
_EQUIPMENT_FLAGS = (*RADIO_FLAGS, *MODEM_FLAGS, *CARRIER_FLAGS, *HARDWARE_FLAGS)
PLAN_FLAGS = (SHARING_FLAG, *SCHEDULER_FLAGS, *PROPAGATION_FLAGS, *_EQUIPMENT_FLAGS, *PLAN_BAND_FLAGS)
SCENARIO_FLAGS = (*CHANNEL_FLAGS, *_EQUIPMENT_FLAGS, *BAND_FLAGS, *REPORT_FLAGS, *POLICY_FLAGS)
EVALUATION_FLAGS = (*SIMULATION_FLAGS, *SWEEP_FLAGS)
FLAG_AT = {flag.pointer: flag for flag in (*SCENARIO_FLAGS, *EVALUATION_FLAGS)}
TRACE_FLAGS = {
    **{
        option: "--" + option.replace("_", "-")
        for option in ("unit", "columns", "missing", "offset_db", "link", "value")
    },
    "axes": "--axes",
    "between_db": "--between-db",
    "subcarrier": "--subcarrier-column",
    "antenna": "--antenna-column",
    "bandwidth_mhz": "--trace-bandwidth-mhz",
    "interval_ms": "--trace-interval-ms",
}
"""By the options of POST /traces."""
LINK_FLAGS = {
    "antenna_gains": "--links-antenna-gains",
    **{
        option: "--links-" + option.replace("_", "-")
        for option in ("from_column", "to_column", "loss_column", "sent_column", "received_column", "sheet")
    },
}
"""By the options of POST /links. It shares the others with the site list."""
