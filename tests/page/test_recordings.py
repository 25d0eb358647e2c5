import numpy as np
import pytest
from playwright.sync_api import expect

import backhaul
from tests.support.captures import capture


@pytest.mark.slow
def test_axes_are_picked_and_the_policy_is_rehearsed_on_another_log(visit, server, tmp_path):
    monday, tuesday = tmp_path / "monday.npy", tmp_path / "tuesday.npy"
    for seed, path in enumerate((monday, tuesday)):
        np.save(path, capture(300, 4, 2, (35, 0, -3 * seed), seed=seed)[:, :, 1:].T)
    planner = visit(server, "/")
    planner["#modem"].select_option("table")
    planner["#with-band"].check()
    planner["#source"].select_option("trace")
    planner.field("unit").select_option("h")
    planner.field("between_db").fill("-84")
    planner.field("between_db").blur()
    planner.field("file").set_input_files(monday)
    planner.expect_fault("axes", "2 x 2 x 4 x 300, and its axes are in doubt")
    axes = ["antenna", "link", "subcarrier", "time"]
    for picker, axis in zip(planner["#axis-pickers select"].all(), axes, strict=True):
        picker.select_option(axis)
    planner.wait_until()
    expect(planner["#trace-summary dd"]).to_contain_text(["300", "0", "4", "2"])
    expect(planner["#radio"]).to_contain_text("the recorded channel and 2 antennas")

    planner.field("log").set_input_files(tuesday)
    planner.button("Shadow run").click()
    read = [backhaul.read_trace(path, unit="h", axes=axes, between_db=-84) for path in (monday, tuesday)]
    scenario = planner.paste("calibrate")["request"] | {"channel": {"trace": read[0]}}
    (point,) = backhaul.calibrate(**scenario).shadow(read[1], progress=False)
    figures = point.capacity_mbps, point.benchmarks_mbps.non_orthogonal, point.predicted_capacity_mbps
    expect(planner["#shadow-result dd"]).to_contain_text([f"{mbps:.2f}" for mbps in figures])
    expect(planner["#shadow-result img"]).not_to_have_js_property("naturalWidth", 0)

    planner.field("/band/subbands").fill("4")
    expect(planner["#shadow-result"]).to_be_hidden()
    expect(planner["#shadow-status"]).to_contain_text("run it again")
