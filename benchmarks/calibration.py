"""How quickly scenarios are calibrated."""

import json
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel
from backhaul.operations.calibrating import calibrate
from backhaul.schemas.calibration import CalibrateRequest, parse_scenario
from benchmarks import baselines
from benchmarks.harness import (
    BUFFERED,
    OLD_REPORTS,
    TABLE_I_DB,
    WITH_BAND,
    Connection,
    interleaved,
    post,
    run_sections,
    service,
    show_ratio,
    timed,
)

POOR_REPORTS = {"age_slots": 2, "error_db": 1, "phase_error_deg": 10}
REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "calibrations.json"


def over_http() -> None:
    print("POST /calibrate, Rayleigh, a new scenario each time, stored")
    cases = json.loads(REFERENCE.read_text())[:4]  # d0 = 50, 100, 200 and 500 m.
    ours_s, papers_s, our_errors, papers_errors, serials = [], [], [], [], count(1)
    with service() as server:
        connection = Connection(server.port)
        for turn, case in enumerate(cases * 2):
            found = server.post("/calibrate/preview", case["request"])
            mean_snr = 10 ** (np.array(found["mean_snr_db"]) / 10)
            our_errors.append(found["mu"] - case["mu"])
            papers_s += [*timed(lambda: papers_errors.append(baselines.papers_mu(mean_snr, turn) - case["mu"]), 1)]
            for _ in range(25):
                request = post(
                    "/calibrate", {**case["request"], "radio": {"noise_figure_db": 5 + next(serials) / 1000}}
                )
                ours_s += [*timed(lambda: connection.send(request), 1)]
        for name, seconds, errors in (
            ("the paper's method", papers_s, papers_errors),
            ("Backhaul", ours_s, our_errors),
        ):
            print(
                f"  {name:<20} median {np.median(seconds) * 1e3:7.1f} ms, worst error in mu {np.abs(errors).max():.1e}"
            )
        show_ratio("times faster", np.median(papers_s) / np.median(ours_s))


def in_process() -> None:
    print("Calibrating in process: Table I, and with subbands 35, 0 and 0 dB at 300 ns")
    gains = FadingChannel((1.0, 1.0, 1.0), (Rician(),) * 3, doppler_cycles_per_slot=0.02).stretch(0, 0, 20_000).truth
    trace = {"channel": {"trace": {"snr_db": (TABLE_I_DB + 10 * np.log10(gains.as_rows())).tolist()}}}
    delay = {"buffer": {"mean_delay_slots": 5}}
    moving = {"channel": WITH_BAND["channel"] | {"doppler_hz": 10}}
    bodies: dict[str, object] = {
        "no buffer": {},
        "a modem": {"modem": {}},
        "shares": {"shares": [2, 1]},
        "400,000 bits": BUFFERED,
        "150,000 bits": {"buffer": {"limit_bits": 150_000}},
        "5 slots": delay,
        "a trace of 20,000 rows, 400,000 bits": trace | BUFFERED,
        "a trace of 20,000 rows, 5 slots": trace | delay,
        "10 Hz of Doppler, 400,000 bits": {"channel": {"doppler_hz": 10}} | BUFFERED,
        "a modem, old reports, 400,000 bits": OLD_REPORTS | BUFFERED,
        "13 subbands": WITH_BAND,
        "13 subbands, 400,000 bits": WITH_BAND | BUFFERED,
        "13 subbands, 5 slots": WITH_BAND | delay,
        "13 subbands, 10 Hz, 400,000 bits": WITH_BAND | moving | BUFFERED,
        "the same with old and noisy reports": WITH_BAND | moving | BUFFERED | {"reports": POOR_REPORTS},
    }
    asked = {name: parse_scenario(CalibrateRequest, json.dumps(body).encode()) for name, body in bodies.items()}
    seconds = interleaved({name: partial(calibrate, *each) for name, each in asked.items()}, rounds=3, each=1)
    for name, taken in seconds.items():
        print(f"  {name:<38} {np.median(taken) * 1e3:6.0f} ms")
    show_ratio("shares, time over no buffer's", np.median(seconds["shares"]) / np.median(seconds["no buffer"]))


if __name__ == "__main__":
    run_sections(__doc__, {"http": over_http, "kinds": in_process})
