"""Sends each decision's grants on a simulated 5G radio, and prints what arrived with cooperation and without."""

import argparse
import math
import os
import sys
from collections import deque

from simulated_radio import DELAY_SPREAD_NS, ERROR_DB, PHASE_ERROR_DEG, Radio

from backhaul_client import BackhaulError, Calibration, Client, Codeword, Decision, SafeDecision

FEEDBACK_SLOTS = 4
CELL_EDGE_DB, OUT_OF_RANGE_DB = 0, -60
PATIENT_S = 120.0


def calibrate(client: Client, between_db: float) -> Calibration:
    return client.calibrate(
        modem={"table": "nr-256qam"},
        carrier={"name": "nr-20mhz", "tdd": "DDDSU"},
        band={"subbands": 17},
        hardware={"superposition": False},
        channel={"mean_snr_db": [between_db, CELL_EDGE_DB, CELL_EDGE_DB], "delay_spread_ns": DELAY_SPREAD_NS},
        reports={"error_db": ERROR_DB, "phase_error_deg": PHASE_ERROR_DEG, "feedback_slots": FEEDBACK_SLOTS},
        buffer={"limit_bits": 400_000},
    )


def drive(
    client: Client, calibration: Calibration, options: argparse.Namespace, deadline_s: float
) -> tuple[float, int]:
    """The Mbit/s that reached the macro, and the number of slots that fell back."""
    radio, waiting_bits = Radio(calibration, options.seed), [0.0, 0.0]
    unacknowledged: deque[tuple[Decision | SafeDecision, list[Codeword]]] = deque()
    arrived_bits, fallbacks = 0, 0
    bits_per_mbps = calibration.radio["slot_ms"] * 1e3  # From one uplink slot to the next.
    with client.scheduler(calibration, stream=options.stream) as scheduler:
        for _ in range(options.slots):
            if len(unacknowledged) == FEEDBACK_SLOTS:
                scheduler.report(*unacknowledged.popleft())
            waiting_bits = [bits + options.offered_mbps * bits_per_mbps for bits in waiting_bits]
            decision = scheduler.decide_within(deadline_s, snr_db=radio.measure(), waiting_bits=waiting_bits)
            assert decision.grants is not None
            lost = radio.transmit(decision.grants)  # The safe decision is sent like any other.
            unacknowledged.append((decision, lost))

            for grant in (grant for grant in decision.grants if grant.codeword not in lost):
                for data in grant.data:
                    if grant.kind in ("own", "exchange"):  # The others carry what has been exchanged.
                        waiting_bits[data.cell - 1] -= data.bits
                    if grant.receivers is None:
                        arrived_bits += data.bits
            fallbacks += decision.is_fallback
    return arrived_bits / (options.slots * bits_per_mbps), fallbacks


def parse_arguments() -> argparse.Namespace:
    first_key = os.environ.get("BACKHAUL_API_KEYS", "").partition(",")[0].strip()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", default=first_key, help="default the first of BACKHAUL_API_KEYS")
    parser.add_argument("--slots", type=int, default=5000, help="uplink slots; default %(default)s")
    parser.add_argument("--deadline-ms", type=float, default=50, help="for each decision; default %(default)s")
    parser.add_argument("--offered-mbps", type=float, default=20, help="to each cell; default %(default)s, overload")
    parser.add_argument("--seed", type=int, default=0, help="of the fading; default %(default)s")
    parser.add_argument("--stream", action="store_true", help="use the WebSocket; needs the client's stream extra")
    arguments = parser.parse_args()
    if arguments.slots < 1 or not 0 <= arguments.deadline_ms < math.inf:
        parser.error("--slots must be at least 1, and --deadline-ms finite and at least 0")
    if not 0 < arguments.offered_mbps <= 1e6:
        parser.error("--offered-mbps must be above 0 and at most 1e6")
    return arguments


def main() -> None:
    options = parse_arguments()
    with Client(options.url, api_key=options.key or None, timeout_s=PATIENT_S) as client:
        calibration = calibrate(client, between_db=35)
        arrived_mbps, fallbacks = drive(client, calibration, options, options.deadline_ms / 1000)
        # The baseline is an ordinary macro on the same fading, with its own tuning: its cells cannot hear each other.
        baseline_mbps, _ = drive(client, calibrate(client, OUT_OF_RANGE_DB), options, PATIENT_S)
    gain_percent = 100 * (arrived_mbps / baseline_mbps - 1) if baseline_mbps else 0.0
    predicted_baseline_mbps = calibration.benchmarks_mbps.non_orthogonal
    print(f"offered:        {2 * options.offered_mbps:.2f} Mbit/s; the predictions are for full queues")
    print(f"arrived:        {arrived_mbps:.2f} Mbit/s (predicted {calibration.capacity_mbps:.2f})")
    print(f"no cooperation: {baseline_mbps:.2f} Mbit/s (predicted {predicted_baseline_mbps:.2f}) on the same fading")
    print(f"gain:           {gain_percent:+.1f}% (predicted {calibration.gain_percent:+.1f}%)")
    print(f"fell back:      {fallbacks} of {options.slots} slots")


if __name__ == "__main__":
    try:
        main()
    except BackhaulError as error:
        sys.exit(f"controller: {error}")
