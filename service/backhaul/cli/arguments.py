"""The command line's grammar."""

import argparse
import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from backhaul import __version__
from backhaul.cli import flags

_NUMERIC = re.compile(r",$|,?[-+]?\.?\d[-+\d.,:eE]*$")
_MODEM_TITLE = "modem (without any of these, rates are Shannon's)"
_BAND_TITLE = "subbands and antennas (these need a modem; without any, the band is flat)"
_CARRIER_TITLE = "5G carrier (these need --subbands; without any, the uplink has all the time)"
_HARDWARE_TITLE = "what the radios can do (these need --subbands)"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # So that -75,-105,-105 is a value, not a flag.

    def error(self, message: str) -> NoReturn:
        message = message.removeprefix("argument ").replace("expected one argument", "give it a value")
        self.exit(2, f"{self.prog}: {message} (see --help)\n")

    def refuse(self, word: str) -> NoReturn:
        """For a word that no flag took."""
        if not word.startswith("--"):
            self.error(f"{word!r} belongs to no flag; a list goes between commas, and a name with spaces in quotes")
        name = word.partition("=")[0]
        similar = get_close_matches(name, self._option_string_actions, n=1, cutoff=0.7)
        self.error(f"there is no flag {name}" + (f"; did you mean {similar[0]}?" if similar else ""))


def _between(least: int, most: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not (text.strip().isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(text)

    return integer


_EXAMPLES = {
    "serve": (
        "backhaul serve",
        "backhaul serve --uds /run/backhaul.sock --workers 2",
        "BACKHAUL_API_KEYS=$KEY backhaul serve --host 0.0.0.0",
    ),
    "calibrate": (
        "backhaul calibrate --distance-m 120,900,1000 --mean-delay-slots 5",
        "backhaul calibrate --mean-snr-db 44,14,14 --fading rician:10 --json",
        "backhaul calibrate --modem nr-256qam --shares 1,1 --doppler-hz 5 --age-slots 2",
        "backhaul calibrate --trace drive.csv --unit snr_db --columns a,b,c --limit-bits 400000",
    ),
    "hardware": ("backhaul hardware --mean-snr-db 35,9,-9 --shares 1,1 --modem nr-256qam --subbands 17 --tdd DDDSU",),
    "shadow": ("backhaul shadow policy.json --trace tuesday.npy --unit h --between-db -84 -o tuesday.png",),
    "evaluate": (
        "backhaul evaluate --sweep-d0-m 50,100,200,500 -o sweep.csv -o sweep.png",
        "backhaul evaluate --mean-snr-db 35,15,3 --sweep-cell1-share 0,0.25,0.5,0.75,1 -o region.png",
        "backhaul evaluate --traffic-mbps 60,20 --limit-bits 400000",
        "backhaul evaluate request.json --slots 1e7 --json",
    ),
    "plan": (
        "backhaul plan --example --sharing frequency -o map.png",
        "backhaul plan sites.kmz --macro Hilltop --radius-m 2000 --demand-mbps 5 --modem nr-256qam -o pairs.kml",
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

    calibrate = command(
        "calibrate", "Predict what cooperation gains. By default, cells 100 m apart and 1 km from the macro."
    )
    _add_request(calibrate)
    calibrate.add_argument(
        "--save", type=Path, metavar="FILE", help="keep the calibration and its policy, for `shadow`"
    )
    _add_request(command("hardware", "Compare what forwarding, a beam and superposition each buy on one pair's links."))
    evaluate = command("evaluate", "Simulate a scenario or a sweep, slot by slot.")
    _add_request(evaluate)
    _add_flags(evaluate, "simulation", flags.SIMULATION_FLAGS).add_argument(
        "--feedback", dest="/feedback", action="store_const", const=True,
        help="acknowledge each slot even with exact reports; needs a modem",
    )  # fmt: skip
    _add_flags(evaluate, "sweep (every combination is a point)", flags.SWEEP_FLAGS)
    _add_output(evaluate, ".csv, .json, .png or .svg")

    _add_shadow(command("shadow", "Replay a saved policy on a recording: what would it have delivered?"))

    _add_plan(command("plan", "Find which of a network's cells should pair up, and how much more traffic fits."))

    figures = command("figures", "Draw the example figures: where cooperation pays, the paper's two, and three more.")
    figures.add_argument("folder", type=Path, nargs="?", default=Path(), help="where to write; default here")
    arguments, strays = parser.parse_known_args(_join_lists(words))
    if strays:
        commands.choices[arguments.command].refuse(strays[0])
    return arguments


def _join_lists(words: Sequence[str]) -> list[str]:
    """Lets the numbers of a list be typed with spaces between them."""
    takes_list = {"--offset-db", *(flag.name for flag in flags.FLAG_AT.values() if flag.type in flags.LISTS)}
    joined: list[str] = []
    for word in words:
        if len(joined) > 1 and joined[-2] in takes_list and _NUMERIC.match(word):
            joined[-1] = f"{joined[-1].removesuffix(',')},{word.removeprefix(',')}"
        else:
            joined.append(word)
    return joined


def _add_flags(parser: argparse.ArgumentParser, title: str, members: Sequence[flags.Flag]) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group(title)
    for flag in members:
        text = f"{flag.help}; default {flag.default}" if flag.default else flag.help
        group.add_argument(flag.name, dest=flag.pointer, type=flag.type, metavar=flag.metavar, help=text)
    return group


def _add_output(parser: argparse.ArgumentParser, suffixes: str) -> None:
    text = f"write {suffixes}; may be repeated"
    parser.add_argument("-o", "--output", type=Path, action="append", default=[], metavar="FILE", help=text)


def _add_plan(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", type=Path, nargs="?", help="a table of sites, GeoJSON, KML, GPX, or the route's body")
    source.add_argument("--example", action="store_true", help="plan a small made-up town")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    _add_output(parser, ".csv, .json, .geojson, .kml, .png or .svg")
    sites = parser.add_argument_group("site list")
    sites.add_argument("--macro", metavar="NAME", help="a site's name, or LAT,LON; default the site named macro")
    sites.add_argument("--radius-m", type=flags.number, metavar="R", help="take only the sites so near to the macro")
    sites.add_argument("--demand-mbps", type=flags.number, metavar="D", help="for sites whose demand is empty")
    for field in ("name", "lat", "lon", "demand", "loss"):
        sites.add_argument(f"--{field}-column", metavar="COLUMN", help="a heading, or a number from 0")
    sites.add_argument("--sheet", metavar="NAME", help="of a workbook; default the longest site list")
    sites.add_argument("--encoding", metavar="NAME", help="of a text file, such as cp1251 or gbk")
    sites.add_argument("--crs", metavar="CODE", help="such as EPSG:25832; default what the file states, or WGS 84")
    links = parser.add_argument_group("known links")
    links.add_argument(
        "--links",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a table, a matrix, or a map with lines; may be repeated",
    )
    links.add_argument("--links-antenna-gains", choices=("included", "excluded"), help="whether they are in its values")
    for flag in flags.LINK_FLAGS.values():
        if flag.endswith("-column"):
            links.add_argument(flag, metavar="COLUMN", help="a heading, or a number from 0")
    links.add_argument("--links-sheet", metavar="NAME", help="of a workbook; default the longest list of links")
    links.add_argument(
        "--skip-unknown-ends",
        dest="/skip_unknown_ends",
        action="store_const",
        const=True,
        help="pass over links to sites that are not planned",
    )
    links.add_argument(
        "--survey", type=Path, metavar="FILE", help="write the modelled links that the plan leans on, as CSV to fill in"
    )
    _add_flags(parser, "sharing", [flags.SHARING_FLAG])
    _add_flags(parser, "with --sharing scheduled, which needs --carrier", flags.SCHEDULER_FLAGS)
    _add_flags(parser, "propagation", flags.PROPAGATION_FLAGS)
    _add_flags(parser, "radio", flags.RADIO_FLAGS)
    _add_flags(parser, _MODEM_TITLE, flags.MODEM_FLAGS)
    _add_flags(parser, _BAND_TITLE, flags.PLAN_BAND_FLAGS)
    _add_flags(parser, _CARRIER_TITLE, flags.CARRIER_FLAGS)
    _add_flags(parser, _HARDWARE_TITLE, flags.HARDWARE_FLAGS)


def _add_request(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("request", nargs="?", help="a JSON file with the route's body, or -; flags override it")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    _add_flags(parser, "channel", flags.CHANNEL_FLAGS)
    _add_flags(parser, "radio", flags.RADIO_FLAGS)
    _add_flags(parser, _MODEM_TITLE, flags.MODEM_FLAGS)
    _add_flags(parser, _BAND_TITLE, flags.BAND_FLAGS)
    _add_flags(parser, _CARRIER_TITLE, flags.CARRIER_FLAGS)
    _add_flags(parser, _HARDWARE_TITLE, flags.HARDWARE_FLAGS)
    _add_flags(parser, "channel reports (these need a modem)", flags.REPORT_FLAGS)
    policy = _add_flags(parser, "policy", flags.POLICY_FLAGS)
    policy.add_argument(
        "--adaptive", dest="/adaptive", action="store_const", const=True,
        help="follow drifting statistics; needs a buffer",
    )  # fmt: skip
    _add_trace(parser, required=False)


def _add_shadow(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", type=Path, help="from `backhaul calibrate --save`")
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")
    _add_output(parser, ".csv, .json, .png or .svg")
    _add_trace(parser, required=True)
    _add_flags(
        parser,
        "channel reports (by default, as calibrated)",
        [flag._replace(default="") for flag in flags.REPORT_FLAGS],
    )


def _add_trace(parser: argparse.ArgumentParser, required: bool) -> None:
    trace = parser.add_argument_group("measured trace")
    formats = "text, .xlsx, .ods, JSON, .mat, .npy, HDF5, Parquet"
    trace.add_argument("--trace", type=Path, metavar="FILE", required=required, help=formats)
    trace.add_argument("--unit", choices=("gain", "gain_db", "h", "snr_db"), help="what the file's numbers are")
    trace.add_argument("--columns", metavar="A,B,C", help="names or 0-based numbers, in link order")
    trace.add_argument("--link", metavar="COLUMN", help="with a row for each link: the column that names the link")
    trace.add_argument("--value", metavar="COLUMN", help="with a row for each link: the column of measurements")
    trace.add_argument("--missing", metavar="VALUE", help="a number that marks a missing value")
    trace.add_argument("--offset-db", metavar="O0,O1,O2", help="added to each link")
    for option, metavar, text in (
        ("axes", "A,B,...", "an array's, in the file's order: time, subcarrier, link, antenna, part"),
        ("subcarrier", "COLUMN", "with a row for each subcarrier: the column that numbers them"),
        ("antenna", "COLUMN", "with a row for each antenna: the column that numbers them"),
        ("between_db", "DB", "the steady link between the cells, if the file has only the two to the macro"),
        ("bandwidth_mhz", "B", "what its subcarriers span, for the delay spread that is shown; default 20"),
        ("interval_ms", "T", "from one time to the next, if the file has no clock; default 1"),
    ):
        trace.add_argument(flags.TRACE_FLAGS[option], dest=option, metavar=metavar, help=text)
