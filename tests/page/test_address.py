"""The scenario lives in the page's address."""

import json
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from backhaul.schemas.calibration import CalibrateRequest
from tests.page.planner import DISTANCE


@pytest.mark.slow
def test_reload_back_and_forward_restore_the_inputs(planner):
    planner.field(DISTANCE).fill("200")
    expect(planner.page).to_have_url(re.compile(r"/\?channel\.geometry\.distance_m\.0=200$"))
    planner["#by-power"].check()
    expect(planner.page).to_have_url(re.compile("by-power=true"))
    planner.wait_until()
    gain = planner["#gain"].inner_text()

    planner.page.reload()
    expect(planner["#gain"]).to_have_text(gain)
    expect(planner.field("/sweep/tx_power_dbm")).to_be_visible()
    expect(planner.slider("Cell to cell")).to_have_attribute("aria-valuetext", "200 m")

    planner.page.go_back()
    expect(planner["#by-power"]).not_to_be_checked()
    planner.page.go_back()
    expect(planner["#gain"]).to_have_text("+10.7%")
    expect(planner.field(DISTANCE)).to_have_value("100")
    planner.page.go_forward()
    expect(planner["#gain"]).to_have_text(gain)


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        {
            "channel": {"geometry": {"distance_m": [500, 750, 1250]}, "fading": {"model": "rician", "k_db": 6}},
            "modem": {},
            "shares": [4, 2.5],
        },
        {
            "radio": {"tx_power_dbm": [30, 20]},
            "channel": {"mean_gain_db": [-70, -99, -99], "fading": [{"model": "none"}] * 2 + [{"model": "rayleigh"}]},
            "modem": {"steps": [{"bits_per_symbol": 1, "snr_db": 3}, {"bits_per_symbol": 2, "snr_db": 8}]},
            "buffer": {"limit_bits": 5e5, "mean_delay_slots": 4},
            "adaptive": True,
        },
    ],
    ids=["a pair", "the rest"],
)
def test_a_link_to_a_request_asks_for_that_scenario(visit, server, body):
    planner = visit(server, "/static/icon.svg")
    with planner.page.expect_request("**/calibrate/preview") as asked:
        planner.page.route("**/calibrate/preview", lambda route: route.abort())
        planner.page.goto(f"{server.url}/?request={quote(json.dumps(body))}")
    sent, meant = (CalibrateRequest.model_validate_json(text) for text in (asked.value.post_data, json.dumps(body)))
    assert sent.fingerprint() == meant.fingerprint()
    expect(planner["#address-warning"]).to_be_hidden()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "left_out"),
    [("request=%7B%22sha", "request"), ("modem=fast&%3Cimg%20src%3Dx%3E=1", "modem, <img src=x>")],
)
def test_a_damaged_link_says_so(visit, server, query, left_out):
    planner = visit(server, f"/?{query}")
    expect(planner["#address-warning"]).to_contain_text(f"Left out: {left_out}.")
    expect(planner["#gain"]).to_have_text("+10.7%")
