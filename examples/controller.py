"""Drives Backhaul slot by slot on simulated Rayleigh fading, and prints the gain over no cooperation."""

import argparse
import math
import os
import random
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from backhaul_client import BackhaulError, Client, Scheduler

BANDWIDTH_MHZ = 20
MEAN_DELAY_SLOTS = 5


@dataclass
class Totals:
    """Sums over the slots."""

    delivered_mbps: float = 0.0
    uncooperative_mbps: float = 0.0
    fallbacks: int = 0


def rayleigh_snr_db(mean_snr_db: Sequence[float], slots: int, seed: int) -> Iterator[list[float]]:
    """Stands in for the radio's measurements: cell to cell, cell 1 to macro, cell 2 to macro."""
    draws = random.Random(seed)
    for _ in range(slots):
        yield [mean + 10 * math.log10(draws.expovariate(1)) for mean in mean_snr_db]


def uncooperative_mbps(snr_db: Sequence[float]) -> float:
    """Both cells send their own data at full power, and the macro decodes one after the other."""
    return BANDWIDTH_MHZ * math.log2(1 + sum(10 ** (link / 10) for link in snr_db[1:]))


def drive(scheduler: Scheduler, measurements: Iterable[Sequence[float]], deadline_s: float) -> Totals:
    totals = Totals()
    for snr_db in measurements:
        decision = scheduler.decide_within(deadline_s, snr_db=snr_db)
        # A real controller would now transmit with decision.mode and decision.power_split, which both kinds have.
        baseline_mbps = uncooperative_mbps(snr_db)
        totals.uncooperative_mbps += baseline_mbps
        if decision.is_fallback:  # No answer in time: the cells do not cooperate, so the slot gains nothing.
            totals.fallbacks += 1
            totals.delivered_mbps += baseline_mbps
        else:  # What the cells have only exchanged counts later, once it reaches the macro.
            totals.delivered_mbps += decision.delivered_mbps
    return totals


def parse_arguments() -> argparse.Namespace:
    first_key = os.environ.get("BACKHAUL_API_KEYS", "").partition(",")[0].strip()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", default=first_key, help="default the first of BACKHAUL_API_KEYS")
    parser.add_argument("--slots", type=int, default=5000, help="default %(default)s")
    parser.add_argument("--deadline-ms", type=float, default=50, help="for each decision; default %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="of the fading; default %(default)s")
    parser.add_argument("--stream", action="store_true", help="use the WebSocket; needs the client's stream extra")
    arguments = parser.parse_args()
    if arguments.slots < 1 or not 0 <= arguments.deadline_ms < math.inf:
        parser.error("--slots must be at least 1, and --deadline-ms finite and at least 0")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    slots = arguments.slots
    with Client(arguments.url, api_key=arguments.key or None) as client:
        calibration = client.calibrate(
            radio={"bandwidth_mhz": BANDWIDTH_MHZ}, buffer={"mean_delay_slots": MEAN_DELAY_SLOTS}
        )
        measurements = rayleigh_snr_db(calibration.mean_snr_db, slots, arguments.seed)
        with client.scheduler(calibration, stream=arguments.stream) as scheduler:
            totals = drive(scheduler, measurements, arguments.deadline_ms / 1000)
    gain_percent = 100 * (totals.delivered_mbps / totals.uncooperative_mbps - 1)
    print(f"delivered:      {totals.delivered_mbps / slots:.1f} Mbit/s")
    print(f"no cooperation: {totals.uncooperative_mbps / slots:.1f} Mbit/s on the same fading")
    print(f"gain:           {gain_percent:+.1f}% (predicted {calibration.gain_percent:+.1f}%)")
    print(f"fell back:      {totals.fallbacks} of {slots} slots")


if __name__ == "__main__":
    try:
        main()
    except BackhaulError as error:
        sys.exit(f"controller: {error}")
