"""The command line's grammar."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from backhaul import __version__

_FADING_MODELS = "rayleigh, rician:K_DB, nakagami:M, lognormal:SIGMA_DB, none"
_FADING_PARAMETER = {"rician": "k_db", "nakagami": "m", "lognormal": "sigma_db"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # So that -75,-105,-105 is a value, not a flag.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def number(text: str) -> float:
    return float(text)


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def powers(text: str) -> list[float]:
    return numbers(text) * (1 if "," in text else 2)


def fading(text: str) -> object:
    models: list[dict[str, object]] = []
    for part in text.split(","):
        name, _, value = part.strip().lower().partition(":")
        if bool(value) != (name in _FADING_PARAMETER):
            raise argparse.ArgumentTypeError(f"give one or three of {_FADING_MODELS}")
        models.append({"model": name} | ({_FADING_PARAMETER[name]: float(value)} if value else {}))
    return models[0] if len(models) == 1 else models


def _between(least: int, most: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}")
        return int(text)

    return integer


class Flag(NamedTuple):
    """A flag that sets one field of the request."""

    name: str
    pointer: str
    type: Callable[[str], object]
    metavar: str
    help: str


SCENARIO_FLAGS = (
    Flag("--distance-m", "/channel/geometry/distance_m", numbers, "D0,D1,D2", "cell to cell, and each to the macro"),
    Flag("--carrier-ghz", "/channel/geometry/carrier_ghz", number, "F", "carrier frequency"),
    Flag("--path-loss-exponent", "/channel/geometry/path_loss_exponent", number, "N", "of distance"),
    Flag("--antenna-gain-dbi", "/channel/geometry/antenna_gain_dbi", numbers, "G1,G2,GM", "cell 1, cell 2, macro"),
    Flag("--mean-gain-db", "/channel/mean_gain_db", numbers, "G0,G1,G2", "in place of a geometry"),
    Flag("--mean-snr-db", "/channel/mean_snr_db", numbers, "S0,S1,S2", "in place of a geometry"),
    Flag("--fading", "/channel/fading", fading, "MODEL", f"one or three of {_FADING_MODELS}"),
    Flag("--doppler-hz", "/channel/doppler_hz", number, "F", "correlate the fading in time"),
    Flag("--tx-power-dbm", "/radio/tx_power_dbm", powers, "P1[,P2]", "transmit powers"),
    Flag("--bandwidth-mhz", "/radio/bandwidth_mhz", number, "W", "of the shared band"),
    Flag("--noise-figure-db", "/radio/noise_figure_db", number, "NF", "of every receiver"),
    Flag("--slot-ms", "/radio/slot_ms", number, "T", "slot length"),
    Flag("--limit-bits", "/buffer/limit_bits", number, "BITS", "buffer limit"),
    Flag("--mean-delay-slots", "/buffer/mean_delay_slots", number, "SLOTS", "delay target"),
)  # fmt: skip
EVALUATION_FLAGS = (
    Flag("--slots", "/slots", number, "N", "slots for each point, such as 1e6"),
    Flag("--seed", "/seed", number, "N", "of the random draws"),
    Flag("--sweep-d0-m", "/sweep/d0_m", numbers, "A,B,...", "distances between the cells"),
    Flag("--sweep-tx-power-dbm", "/sweep/tx_power_dbm", numbers, "A,B,...", "powers of both cells"),
    Flag("--sweep-limit-bits", "/sweep/buffer_limit_bits", numbers, "A,B,...", "buffer limits"),
    Flag("--sweep-mean-delay-slots", "/sweep/buffer_mean_delay_slots", numbers, "A,B,...", "delay targets"),
)

_EXAMPLES = {
    "serve": (
        "backhaul serve",
        "backhaul serve --uds /run/backhaul.sock --workers 2",
        "BACKHAUL_API_KEYS=$KEY backhaul serve --host 0.0.0.0",
    ),
    "calibrate": (
        "backhaul calibrate --distance-m 80,900,1200 --mean-delay-slots 5",
        "backhaul calibrate --mean-snr-db 44,14,14 --fading rician:10 --json",
        "backhaul calibrate --trace drive.csv --unit snr_db --columns a,b,c --limit-bits 400000",
    ),
    "evaluate": (
        "backhaul evaluate --sweep-d0-m 50,100,200,500 -o sweep.csv -o sweep.png",
        "backhaul evaluate request.json --slots 1e7 --json",
    ),
    "figures": ("backhaul figures plots",),
}


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    def examples(lines: Sequence[str]) -> str:
        return "examples:\n" + "\n".join(f"  {line}" for line in lines)

    parser = _Parser(
        prog="backhaul",
        description="Schedule and plan cooperative wireless backhaul for two small cells.",
        epilog=examples([lines[0] for lines in _EXAMPLES.values()]),
    )
    parser.add_argument("--version", action="version", version=f"backhaul {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, epilog=examples(_EXAMPLES[name]))

    serve = command("serve", "Run the service. Its settings are BACKHAUL_* variables.")
    serve.add_argument("--host", default="127.0.0.1", help="default %(default)s; beyond loopback it needs keys")
    serve.add_argument("--port", type=_between(0, 65535), default=8000, help="default %(default)s")
    serve.add_argument("--uds", type=Path, metavar="PATH", help="listen on a Unix socket in place of a port")
    serve.add_argument("--workers", type=_between(1, 256), default=1, metavar="N", help="processes that answer")

    _add_request(command("calibrate", "Predict what cooperation gains. The defaults are the paper's Table I."), ())
    evaluate = command("evaluate", "Simulate a scenario or a sweep, slot by slot.")
    _add_request(evaluate, EVALUATION_FLAGS)
    evaluate.add_argument(
        "-o", "--output", type=Path, action="append", default=[], metavar="FILE",
        help="write .csv, .json, .png or .svg; may be repeated",
    )  # fmt: skip

    figures = command("figures", "Redraw the paper's two figures, and capacity against delay.")
    figures.add_argument("folder", type=Path, nargs="?", default=Path(), help="where to write; default here")
    return parser.parse_args(words)


def _add_request(parser: argparse.ArgumentParser, more_flags: Sequence[Flag]) -> None:
    parser.add_argument("request", nargs="?", help="a JSON file with the route's body, or -; flags override it")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    scenario = parser.add_argument_group("scenario")
    for flag in (*SCENARIO_FLAGS, *more_flags):
        scenario.add_argument(flag.name, dest=flag.pointer, type=flag.type, metavar=flag.metavar, help=flag.help)
    scenario.add_argument("--adaptive", action="store_true", help="follow drifting statistics; needs a buffer")
    trace = parser.add_argument_group("measured trace")
    trace.add_argument("--trace", type=Path, metavar="FILE", help="text, .xlsx, .ods, JSON, .mat, .npy, HDF5, Parquet")
    trace.add_argument("--unit", choices=("gain", "gain_db", "h", "snr_db"), help="what the file's numbers are")
    trace.add_argument("--columns", metavar="A,B,C", help="names or 0-based numbers, in link order")
    trace.add_argument("--link", metavar="COLUMN", help="with a row for each link: the column that names the link")
    trace.add_argument("--value", metavar="COLUMN", help="with a row for each link: the column of measurements")
    trace.add_argument("--missing", metavar="VALUE", help="a number that marks a missing value")
    trace.add_argument("--offset-db", metavar="O0,O1,O2", help="added to each link")
