"""Drives a 5G modem from Backhaul on a simulated radio, and prints what arrived with cooperation and without."""

import argparse
import math
import os
import random
import sys
from collections import deque
from dataclasses import asdict

from backhaul_client import BackhaulError, Calibration, Client, Codeword, Decision, SafeDecision

ERROR_DB, PHASE_ERROR_DEG, FEEDBACK_SLOTS = 0.5, 10, 4
REPORTS = {"error_db": ERROR_DB, "phase_error_deg": PHASE_ERROR_DEG, "feedback_slots": FEEDBACK_SLOTS}
BITS_PER_MBPS = 1000  # In a slot of 1 ms.
OUT_OF_RANGE_DB = -60
PATIENT_S = 60.0


class Radio:
    """Stands in for the hardware: Rayleigh fading, reports with errors, and receivers that decode and cancel."""

    def __init__(self, calibration: Calibration, seed: int) -> None:
        assert calibration.modem is not None
        self._mean_snr_db, self._draws = calibration.mean_snr_db, random.Random(seed)
        self._needs = {step.mcs: 10 ** (step.snr_db / 10) for step in calibration.modem.steps}
        self._evm = 10 ** (calibration.modem.evm_db / 10)

    def measure(self) -> list[float]:
        """Begin a slot, and report its SNRs in dB: cell to cell, cell 1 to macro, cell 2 to macro."""
        self._snr = [10 ** (mean / 10) * self._draws.expovariate(1) for mean in self._mean_snr_db]
        self._alignment = math.cos(math.radians(self._draws.gauss(0, PHASE_ERROR_DEG)))
        return [10 * math.log10(snr) + self._draws.gauss(0, ERROR_DB) for snr in self._snr]

    def transmit(self, decision: Decision | SafeDecision) -> list[Codeword]:
        """The codewords that are lost."""
        between, snr1, snr2 = self._snr
        lost: list[Codeword] = [name for name in self._receive(decision, snr1, snr2) if name != "exchange"]
        if "exchange" in self._receive(decision, between, between):  # It is for the other cell alone.
            lost.append("exchange")
        return lost

    def _receive(self, decision: Decision | SafeDecision, snr1: float, snr2: float) -> list[Codeword]:
        """Those that one receiver cannot decode. What is not decoded is not cancelled."""
        assert decision.mcs is not None
        cell1, cell2 = decision.power_split.cell1, decision.power_split.cell2
        shared1, shared2 = (cell1.u1 + cell1.u2) * snr1, (cell2.u1 + cell2.u2) * snr2
        shared = shared1 + shared2 + 2 * self._alignment * math.sqrt(shared1 * shared2)
        private: list[tuple[Codeword, float]] = [("v1", cell1.v * snr1), ("v2", cell2.v * snr2)]
        noise = 1 + self._evm * (shared1 + shared2 + cell1.v * snr1 + cell2.v * snr2)
        if decision.decode_order == (2, 1):
            private.reverse()
        on_air = dict([("beam", shared), *private] if decision.mode == 3 else [*private, ("exchange", shared)])
        mcs, lost = asdict(decision.mcs), []
        for name in [name for name in on_air if mcs[name] is not None]:
            if on_air[name] >= self._needs[mcs[name]] * (noise + sum(on_air.values()) - on_air[name]):
                del on_air[name]
            else:
                lost.append(name)
        return lost


def drive(
    client: Client, calibration: Calibration, options: argparse.Namespace, deadline_s: float
) -> tuple[float, int]:
    """The Mbit/s that reached the macro, and the number of slots that fell back."""
    radio, waiting_bits = Radio(calibration, options.seed), [0.0, 0.0]
    unacknowledged: deque[tuple[Decision | SafeDecision, list[Codeword]]] = deque()
    arrived_mbps, fallbacks = 0.0, 0
    with client.scheduler(calibration, stream=options.stream) as scheduler:
        for _ in range(options.slots):
            if len(unacknowledged) == FEEDBACK_SLOTS:
                scheduler.report(*unacknowledged.popleft())
            waiting_bits = [bits + options.offered_mbps * BITS_PER_MBPS for bits in waiting_bits]
            decision = scheduler.decide_within(deadline_s, snr_db=radio.measure(), waiting_bits=waiting_bits)
            lost = radio.transmit(decision)  # The safe decision is sent and reported like any other.
            unacknowledged.append((decision, lost))

            assert decision.rates_mbps is not None
            for cell, private in enumerate(("v1", "v2")):
                direct = 0.0 if private in lost else decision.rates_mbps.direct[cell]
                stored = 0.0 if "exchange" in lost else decision.rates_mbps.stored[cell]
                drained = 0.0 if "beam" in lost else decision.rates_mbps.drained[cell]
                waiting_bits[cell] = max(0.0, waiting_bits[cell] - (direct + stored) * BITS_PER_MBPS)
                arrived_mbps += (direct + drained) / options.slots  # What is stored counts once it is drained.
            fallbacks += decision.is_fallback
    return arrived_mbps, fallbacks


def parse_arguments() -> argparse.Namespace:
    first_key = os.environ.get("BACKHAUL_API_KEYS", "").partition(",")[0].strip()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", default=first_key, help="default the first of BACKHAUL_API_KEYS")
    parser.add_argument("--slots", type=int, default=5000, help="default %(default)s")
    parser.add_argument("--deadline-ms", type=float, default=50, help="for each decision; default %(default)s")
    parser.add_argument("--offered-mbps", type=float, default=100, help="to each cell; default %(default)s, overload")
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
    with Client(options.url, api_key=options.key or None) as client:
        calibration = client.calibrate(modem={}, reports=REPORTS, buffer={"limit_bits": 400_000})
        arrived_mbps, fallbacks = drive(client, calibration, options, options.deadline_ms / 1000)
        # The baseline has the same fading, modem and reports, and its own tuning, but its cells cannot hear each other.
        apart = {"mean_snr_db": [OUT_OF_RANGE_DB, *calibration.mean_snr_db[1:]]}
        baseline_mbps, _ = drive(client, client.calibrate(modem={}, reports=REPORTS, channel=apart), options, PATIENT_S)
    gain_percent = 100 * (arrived_mbps / baseline_mbps - 1) if baseline_mbps else 0.0
    predicted_baseline_mbps = calibration.benchmarks_mbps.non_orthogonal
    print(f"offered:        {2 * options.offered_mbps:.1f} Mbit/s; the predictions are for full queues")
    print(f"arrived:        {arrived_mbps:.1f} Mbit/s (predicted {calibration.capacity_mbps:.1f})")
    print(f"no cooperation: {baseline_mbps:.1f} Mbit/s (predicted {predicted_baseline_mbps:.1f}) on the same fading")
    print(f"gain:           {gain_percent:+.1f}% (predicted {calibration.gain_percent:+.1f}%)")
    print(f"fell back:      {fallbacks} of {options.slots} slots")


if __name__ == "__main__":
    try:
        main()
    except BackhaulError as error:
        sys.exit(f"controller: {error}")
