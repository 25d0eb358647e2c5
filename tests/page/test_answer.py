"""The figures and the map, as the inputs change."""

import pytest
from playwright.sync_api import expect

from tests.page.planner import DISTANCE, PREVIEW


def test_first_screen_shows_table_one(planner):
    expect(planner["#gain"]).to_have_text("+10.7%")
    expect(planner["#gain"]).to_be_in_viewport()
    expect(planner["#figures"]).to_contain_text("0.92829")
    expect(planner["#capacities td:last-child"]).to_have_text(["119.119", "107.614", "81.868", "123.656"])
    expect(planner["#shares td:last-child"]).to_have_text(["12.8", "12.8", "74.5"])
    assert planner.console_errors == []


def test_map_draws_and_tabulates_what_the_service_decides(planner):
    planner["#source"].select_option("snr")
    planner.field("/channel/mean_snr_db/2").fill("22")
    planner.wait_until()
    mu = planner.server.post("/calibrate/preview", {"channel": {"mean_snr_db": [44, 14, 22]}})["mu"]
    rows = [[44, cell1_db, cell2_db] for cell2_db in range(40, -11, -10) for cell1_db in range(-20, 31, 10)]
    decided = planner.server.post("/select-mode/batch", {"mu": mu, "csi": {"snr_db": rows}})
    zones = [region or f"M{mode}" for mode, region in zip(decided["mode"], decided["region"], strict=True)]
    expect(planner["#map-table th ~ td"]).to_have_text(zones)

    is_filled = "(area, [x, y]) => area.isPointInFill(new DOMPoint(x, y))"
    assert planner[f"#map .{zones[0]}"].evaluate(is_filled, [0, 0])
    assert not planner[f"#map .{zones[-1]}"].evaluate(is_filled, [0, 0])
    expect(planner["#map .mean"]).to_be_visible()
    expect(planner["#map-caption"]).to_contain_text("(14.0, 22.0 dB)")


def test_slider_stores_nothing(planner):
    def stored():
        return [planner.server.get(path) for path in ("/calibrations", "/traces")]

    before = stored()
    for position in ("10", "30", "100"):
        planner.slider("Cell to cell").fill(position)
        planner.wait_until()
    expect(planner.field(DISTANCE)).to_have_value("2000")
    expect(planner["#gain"]).not_to_have_text("+10.7%")
    assert stored() == before
    posted = {request.url.removeprefix(planner.server.url) for request in planner.requests if request.method != "GET"}
    assert posted == {"/calibrate/preview", "/select-mode/batch"}


def test_one_request_is_in_flight_and_the_latest_input_wins(planner):
    held = []
    planner.page.clock.install()
    planner.page.route(PREVIEW, lambda route: held.append(route))
    with planner.page.expect_request(PREVIEW):
        planner.field(DISTANCE).fill("200")
    for distance_m in ("300", "400"):
        planner.field(DISTANCE).fill(distance_m)
        planner.page.clock.run_for(1000)
    expect(planner["#status"]).to_have_text("Working…")
    assert len(held) == 1

    with planner.page.expect_request(PREVIEW) as latest:
        held[0].continue_()
    channel = latest.value.post_data_json["channel"]
    assert channel["geometry"]["distance_m"][0] == 400
    expect(planner["#answer .result"]).to_have_css("opacity", "0.3")
    expect(planner["#gain"]).to_have_text("+10.7%")
    held[1].continue_()
    planner.expect_figures(planner.server.post("/calibrate/preview", {"channel": channel}))


def test_curl_gives_the_figures_for_fading_and_a_buffer(planner):
    planner.page.get_by_label("A model for each link").check()
    planner.field("/channel/fading/1/model").select_option("rician")
    planner["#buffer"].select_option("limit")
    planner.wait_until()
    expect(planner["#figures"]).to_contain_text("400,000 bits")
    expect(planner["#map-caption"]).to_contain_text("the rule at the paper's μ")

    calibration = planner.paste("calibrate")
    planner.expect_figures(calibration)
    rayleigh, rician = {"model": "rayleigh"}, {"model": "rician", "k_db": 10}
    assert calibration["request"] == {
        "channel": {"fading": [rayleigh, rician, rayleigh]},
        "buffer": {"limit_bits": 400_000},
    }


@pytest.mark.parametrize(
    ("name", "typed", "reason"),
    [(DISTANCE, "-5", "greater than"), ("/channel/doppler_hz", "1e", "valid number")],
)
def test_error_is_shown_at_its_field(planner, name, typed, reason):
    field = planner.field(name)
    valid = field.input_value()
    field.clear()
    field.press_sequentially(typed)
    planner.expect_fault(name, reason)
    expect(planner["#answer .result"]).to_have_attribute("aria-busy", "true")
    expect(planner["#answer-alert"]).to_be_hidden()

    field.fill(valid or "10")
    planner.wait_until()
    expect(planner["[aria-invalid], .fault"]).to_have_count(0)


def test_other_errors_are_alerts_that_offer_a_retry(planner):
    planner.page.route(PREVIEW, lambda route: route.abort(), times=1)
    planner.field(DISTANCE).fill("50")
    expect(planner.page.get_by_role("alert")).to_contain_text("cannot be reached")
    planner.button("Try again").click()
    planner.wait_until()
    expect(planner.page.get_by_role("alert")).to_have_count(0)
