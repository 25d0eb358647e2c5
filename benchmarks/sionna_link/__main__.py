"""An outside judge: Sionna is the radio, and a running service decides for it.

Each slot's channel is TR 38.901's TDL-A. With a delay spread, each of a 20 MHz carrier's 612 subcarriers has its own
coefficients, and the service is told their means over 17 subbands. Every codeword is encoded with the 5G LDPC code and
QAM of its MCS, superposed at the decided powers and phases with noise and distortion, then decoded and cancelled in
order. No feedback is sent, so the margins stay as calibrated. At most 5% of the default modem's codewords may fail. A
control with no gap to Shannon's bound must fail more, which shows that the judge can say no.

With --linear the receivers cancel nothing, and the policy is for radios without superposition. A second control is then
the policy that counts on it.

Sionna is no dependency of Backhaul, so give it an environment of its own. With `backhaul serve` running:

    python3 -m venv ../judge
    ../judge/bin/pip install torch sionna-no-rt ./clients/python
    nice ../judge/bin/python -m benchmarks.sionna_link --mean-snr-db 35 -6 -6 --delay-spread-ns 100 --antennas 4
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import sionna.phy
import torch

from backhaul_client import Client
from benchmarks.sionna_link.air import CODEWORDS, SUBBANDS, codewords_of, draw_channel, estimate, failing
from benchmarks.sionna_link.codes import ITERATIONS, SYMBOLS

MOST_FAILING = 0.05


@dataclass
class Verdict:
    cooperates: bool = False
    modes: Counter[int] = field(default_factory=Counter)
    sent: Counter[tuple[str, int]] = field(default_factory=Counter)
    """This and the next are by codeword and MCS."""
    failed: Counter[tuple[str, int]] = field(default_factory=Counter)

    @property
    def failing_share(self) -> float:
        return self.failed.total() / max(1, self.sent.total())

    def show(self, title: str) -> None:
        print(f"{title}: {self.modes.total()} slots, in modes 1, 2 and 3: {[self.modes[mode] for mode in (1, 2, 3)]}")
        for name in CODEWORDS:
            sent = sum(count for (codeword, _), count in self.sent.items() if codeword == name)
            failed = {mcs: count for (codeword, mcs), count in sorted(self.failed.items()) if codeword == name}
            details = ", ".join(f"{count}/{self.sent[name, mcs]} at MCS {mcs}" for mcs, count in failed.items())
            print(f"  {name:<9}{sum(failed.values()):>4} of {sent:>4} failed  {details}".rstrip())
        print(f"  => {self.failed.total()} of {self.sent.total()} failed: {self.failing_share:.1%}", flush=True)


def judge(
    client: Client, modem: dict[str, float], superposes: bool, slots: int, options: argparse.Namespace
) -> Verdict:
    sionna.phy.config.seed = options.seed
    scenario: dict[str, Any] = {"channel": {"mean_snr_db": options.mean_snr_db}}
    if options.delay_spread_ns:
        scenario["band"] = {"subbands": SUBBANDS, "overhead": 0.25}
        scenario["hardware"] = {"superposition": superposes}
        scenario["channel"] |= {"delay_spread_ns": options.delay_spread_ns, "antennas": options.antennas}
    calibration = client.calibrate(modem=modem, buffer={"limit_bits": 400_000}, **scenario)
    verdict = Verdict(bool(calibration.cooperates))
    with client.scheduler(calibration) as scheduler:
        for _ in range(slots):
            channel = draw_channel(options.mean_snr_db, options.delay_spread_ns, options.antennas)
            decision = scheduler.decide(h=estimate(channel, calibration))
            codewords = codewords_of(decision, calibration)
            verdict.modes[decision.mode] += 1
            verdict.sent.update((name, getattr(decision.mcs, name)) for name in codewords)
            failed = failing(codewords, channel, decision.phase_rad, cancels=not options.linear)
            verdict.failed.update((name, getattr(decision.mcs, name)) for name in failed)
    return verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", help="one of the service's API keys")
    parser.add_argument("--slots", type=int, default=400, help="default %(default)s; the control has a tenth")
    parser.add_argument("--mean-snr-db", type=float, nargs=3, default=[44.2, 14.2, 14.2], help="default %(default)s")
    parser.add_argument("--delay-spread-ns", type=float, default=0, help="by default a flat channel, with no band")
    parser.add_argument("--antennas", type=int, default=1, help="the macro's; more than 1 need a delay spread")
    parser.add_argument("--linear", action="store_true", help="receivers that do not cancel; needs a delay spread")
    parser.add_argument("--seed", type=int, default=0, help="default %(default)s")
    options = parser.parse_args()
    if options.slots < 10:
        parser.error("--slots must be at least 10")
    if (options.antennas > 1 or options.linear) and not options.delay_spread_ns:
        parser.error("--antennas and --linear need --delay-spread-ns")
    torch.set_num_threads(1)
    print(f"Sionna {sionna.__version__}, seed {options.seed}, {SYMBOLS} symbols a codeword, {ITERATIONS} iterations")
    with Client(options.url, api_key=options.key, timeout_s=300) as client:
        verdict = judge(client, {}, not options.linear, options.slots, options)
        verdict.show("The default modem")
        controls = [judge(client, {"gap_db": 0}, not options.linear, options.slots // 10, options)]
        controls[0].show("The control, with a gap of 0 dB")
        if options.linear:
            controls.append(judge(client, {}, True, options.slots // 10, options))
            controls[1].show("The control that counts on superposition")
    if verdict.cooperates and len(verdict.modes) < 3:
        sys.exit("Not every mode occurred, so this says too little.")
    if any(control.failing_share <= MOST_FAILING for control in controls):
        sys.exit("A control passed, so this shows nothing.")
    if verdict.failing_share > MOST_FAILING:
        sys.exit(f"More than {MOST_FAILING:.0%} of the codewords failed.")


if __name__ == "__main__":
    main()
