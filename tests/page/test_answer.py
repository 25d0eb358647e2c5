"""The figures and the map, as the inputs change."""

import json
import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

import backhaul
from backhaul.presentation.schemes import BENCHMARKS, COOPERATION
from tests.page.planner import DISTANCE, PREVIEW


def test_first_screen_shows_table_one(planner):
    expect(planner["#gain"]).to_have_text("+10.7%")
    expect(planner["#gain"]).to_be_in_viewport()
    expect(planner["#figures"]).to_contain_text("0.92829")
    relay = f"{planner.server.post('/calibrate/preview', {})['benchmarks_mbps']['relay']:.3f}"
    expect(planner["#capacities td:last-child"]).to_have_text(["119.119", "107.614", relay, "81.868", "123.656"])
    assert set(planner["#capacities th"].all_inner_texts()) == {COOPERATION, *BENCHMARKS.values()} - {
        BENCHMARKS["ofdma"]
    }
    expect(planner["#radio"]).to_contain_text("the paper's ideal radio")
    expect(planner["#shares td:last-child"]).to_have_text(["12.8", "12.8", "74.5"])
    assert planner.console_errors == []


@pytest.mark.slow
def test_an_ordinary_macro_is_a_starting_point_and_the_headline_says_which_radio_it_is_for(planner):
    planner["#source"].select_option("snr")
    for cell in (1, 2):
        planner.field(f"/channel/mean_snr_db/{cell}").fill("-9")
    planner.button("An ordinary 5G macro").click()
    channel = {"mean_snr_db": [44, -9, -9], "delay_spread_ns": 100, "antennas": 4}
    radio = {"modem": {}, "band": {"subbands": 17}, "carrier": {}, "hardware": {"superposition": False}}
    body = radio | {"channel": channel}
    found = planner.server.post("/calibrate/preview", body)
    for _ in range(2):
        planner.expect_figures(found)
        expect(planner["#verdict"]).to_contain_text(
            f"{found['benchmarks_mbps']['non_orthogonal']:.1f} with an ordinary macro"
        )
        expect(planner["#radio"]).to_contain_text("17 subbands, 100 ns of delay spread and 4 antennas")
        planner.page.reload()

    planner.button("Compare hardware").click()
    rows = backhaul.compare_hardware(modem={}, band={"subbands": 17}, carrier={}, channel=channel, progress=False).rows
    for position, row in enumerate(rows, 1):
        cells = planner["#hardware-table tr"].nth(position).locator("td")
        expect(cells.nth(2)).to_have_text(f"{row.capacity_mbps:.3f}", timeout=120_000)
        expect(cells.nth(4)).to_contain_text(f"{abs(row.added_percent):.1f}%")
    planner.field("/carrier/reserved_blocks").fill("0:3, 50:2")
    expect(planner["#hardware-table"]).to_be_hidden()
    planner.expect_fault("/carrier/reserved_blocks", "the carrier's last is 50")
    planner.field("/carrier/reserved_blocks").fill("")
    planner.console_errors.clear()

    planner["#by-antennas"].check()
    planner.field("/sweep/antennas").fill("1, 2")
    planner.field("/slots").fill("1000")
    planner.button("Run sweep").click()
    expect(planner["#sweep-table tr"]).to_have_count(3, timeout=120_000)
    expect(planner["#sweep-table"]).to_contain_text("Macro's antennas")

    planner.button("The paper's ideal radio").click()
    planner.expect_figures(planner.server.post("/calibrate/preview", {"channel": {"mean_snr_db": [44, -9, -9]}}))
    expect(planner["#radio"]).to_contain_text("the paper's ideal radio")
    assert planner.console_errors == []


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_curl_gives_the_figures_for_fading_and_a_buffer(planner):
    planner.page.get_by_label("A model for each link").check()
    planner.field("/channel/fading/1/model").select_option("rician")
    planner["#buffer"].select_option("limit")
    planner.wait_until()
    expect(planner["#figures"]).to_contain_text("400,000 bits")
    expect(planner["#map-caption"]).to_contain_text("the rule for an endless buffer")

    calibration = planner.paste("calibrate")
    planner.expect_figures(calibration)
    rayleigh, rician = {"model": "rayleigh"}, {"model": "rician", "k_db": 10}
    assert calibration["request"] == {
        "channel": {"fading": [rayleigh, rician, rayleigh]},
        "buffer": {"limit_bits": 400_000},
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "typed", "reason"),
    [(DISTANCE, "-5", "at least 0.01"), ("/channel/doppler_hz", "1e", "Must be a number")],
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


@pytest.mark.slow
def test_other_errors_are_alerts_that_offer_a_retry(planner):
    planner.page.route(PREVIEW, lambda route: route.abort(), times=1)
    planner.field(DISTANCE).fill("50")
    expect(planner.page.get_by_role("alert")).to_contain_text("cannot be reached")
    planner.button("Try again").click()
    planner.wait_until()
    expect(planner.page.get_by_role("alert")).to_have_count(0)


@pytest.mark.slow
def test_a_modem_and_shares_show_each_cell_and_the_gain_over_relaying_but_no_map(visit, server):
    planner = visit(server, "/?source=snr&channel.mean_snr_db.0=35&channel.mean_snr_db.2=-3")
    planner["#with-shares"].check()
    planner.field("/shares/0").fill("2")
    planner.wait_until()
    expect(planner["#map"]).to_be_hidden()
    planner["#modem"].select_option("steps")
    planner.field("/modem/steps").fill("1 3\n0.5 6")
    planner.expect_fault("/modem/steps", "Step 2, bits per symbol: 0.5 is out of order")
    planner.field("/modem/steps").fill("0.5, -1\n\n3, 12\n")
    planner.wait_until()

    calibration = planner.paste("calibrate")
    assert calibration["request"] == {
        "channel": {"mean_snr_db": [35, 14, -3]},
        "modem": {"steps": [{"bits_per_symbol": 0.5, "snr_db": -1}, {"bits_per_symbol": 3, "snr_db": 12}]},
        "shares": [2, 1],
    }
    expect(planner["#gain"]).to_have_text(f"{calibration['gain_percent']:+.1f}%")
    expect(planner["#verdict"]).to_contain_text(f"{calibration['benchmarks_mbps']['relay']:.1f} with relaying")
    expect(planner["#figures"]).to_contain_text(f"Cell 2 gets{calibration['cell_throughput_mbps'][1]:.1f}")
    expect(planner["#figures"]).to_contain_text("Codewords lost")
    expect(planner["#no-map"]).to_be_visible()


@pytest.mark.slow
def test_messages_name_fields_by_their_labels(planner):
    planner.field("/channel/doppler_hz").fill("972")
    expect(planner["#warnings"]).to_contain_text("set “Modem” and “Report age”")
    expect(planner["#status"]).to_have_text("1 warning")
    planner.field("/channel/doppler_hz").fill("0")
    planner.expect_fault("/channel/doppler_hz", "set “Fading” to none")
    planner.button("Run sweep").click()
    expect(planner["#sweep-alert"]).to_contain_text("Doppler shift: For a static channel")


@pytest.mark.slow
def test_a_long_calibration_shows_its_progress(visit, server):
    body = {"modem": {}, "reports": {"error_db": 2}, "shares": [3, 1], "buffer": {"limit_bits": 300_000}}
    planner = visit(server, f"/?{urlencode({'request': json.dumps(body)})}")
    expect(planner["#status"]).to_have_text(re.compile(r"Working… [1-9]\d?%"))
    expect(planner["#gain"]).to_contain_text("%", timeout=300_000)
