"""What arrives under poor reports, and what feedback recovers from a wrong data sheet, as Markdown tables."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from backhaul.core.calibration.calibrate import calibrate_scenario
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.reports import ReportedChannel, Reports
from backhaul.core.policy import Policy
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.evaluation import EvaluationRequest
from benchmarks.harness import BUFFERED
from tests.support.points import evaluate_point

CASES = json.loads((Path(__file__).parents[1] / "tests" / "data" / "modems.json").read_text())["poor_reports"]
SLOTS, FEEDBACK_SLOTS = 4_000_000, 100_000


def in_words(request: dict[str, Any]) -> tuple[str, str]:
    channel, reports = request["channel"], request["reports"]
    law = f", Rician K = {channel['fading']['k_db']} dB" if "fading" in channel else ""
    error = f", {reports['error_db']} dB" if "error_db" in reports else ""
    return (
        f"{channel['mean_snr_db'][1]} dB to the macro, {channel['doppler_hz']} Hz{law}",
        f"{reports['age_slots']} slots old, {reports['phase_error_deg']}°{error}",
    )


def poor_reports() -> None:
    print(f"| Channel | Reports | Predicted | Arrived in {SLOTS:,} slots | At once | Splitting the band | Beams lost |")
    print("| --- | --- |" + " ---: |" * 5)
    for case in CASES:
        request = EvaluationRequest.model_validate_json(json.dumps(case["request"] | {"slots": SLOTS}))
        point, (channel, reports) = evaluate_point(request, None, 0), in_words(case["request"])
        assert point.lost_share is not None
        print(
            f"| {channel} | {reports} | {point.predicted_capacity_mbps:.1f} | {point.capacity_mbps:.1f} "
            f"| {point.benchmarks_mbps.non_orthogonal:.1f} | {point.benchmarks_mbps.ofdma:.1f} "
            f"| {point.lost_share.beam:.0%} |"
        )


def wrong_data_sheets() -> None:
    def calibrated(gap_db: float) -> tuple[Scenario, Policy]:
        scenario, _ = CalibrateRequest.model_validate({"modem": {"gap_db": gap_db}, **BUFFERED}).scenario(None)
        return scenario, calibrate_scenario(scenario).promise.policy

    scenario, said = calibrated(3)
    channel = ReportedChannel(scenario.truth, Reports())
    slots = channel.stretch(0, 0, FEEDBACK_SLOTS)

    def arrived_mbps(policy: Policy, feedback: bool) -> str:
        policy = policy if feedback else replace(policy, loop=policy.loop._replace(top_rate=0.0))
        return f"{20 * policy.replay(slots).track.delivered.mean():.1f}"

    print("| The modem is | Without feedback | With it | Calibrated for what it is |\n| --- | ---: | ---: | ---: |")
    for name, worse_db in {"2 dB worse than was said": 2, "As was said": 0, "2 dB better": -2}.items():
        _, true = calibrated(3 + worse_db)
        # Codewords are judged by the true steps, and chosen by margins that turn those back into the said ones.
        places = ("alone", "first", "last", "over_exchange", "exchange", "beam")
        margins: dict[str, Any] = dict.fromkeys(places, 10 ** (-worse_db / 10))
        backoff = said.backoff._replace(**margins)
        misled = replace(said, sheet=true.sheet, backoff=backoff)
        print(
            f"| {name} | {arrived_mbps(misled, False)} | {arrived_mbps(misled, True)} | {arrived_mbps(true, False)} |"
        )


if __name__ == "__main__":
    poor_reports()
    wrong_data_sheets()
