import csv

import pytest
from playwright.sync_api import expect

from tests.page.planner import DISTANCE, trace_text
from tests.readers.samples import example

HOSTILE = "<img src=x onerror=alert(1)>"


def test_dropped_trace_is_described_as_text(planner):
    planner.drop(trace_text(f"{HOSTILE},b,c"))
    summary = planner["#trace-summary"]
    expect(summary.locator("dd")).to_have_text(["40", "1"])
    expect(summary.get_by_role("cell").first).to_have_text(HOSTILE)
    expect(summary.get_by_role("listitem")).to_contain_text(["distinct samples"])

    planner.field("columns").fill("x,y,z")
    planner.page.keyboard.press("Enter")
    planner.expect_fault("columns", "<img")
    planner.wait_until("waiting")
    expect(planner["#inputs img"]).to_have_count(0)


@pytest.mark.slow
def test_chosen_trace_is_read_again_with_new_options_and_curl_repeats_it(planner, tmp_path):
    file = tmp_path / "the planner's $HOME.csv"
    file.write_text(trace_text())
    planner["#source"].select_option("trace")
    planner.field("file").set_input_files(file)
    planner.wait_until()
    expect(planner["#by-distance"]).to_be_hidden()
    expect(planner["#by-power"]).to_be_visible()

    planner.field("unit").select_option("snr_db")
    for option, value in {"columns": "a,c,b", "missing": "-76", "offset_db": "+115,115,115"}.items():
        planner.field(option).fill(value)
    planner.button("Read again").press("Enter")
    planner.wait_until()
    expect(planner["#trace-summary dd"]).to_have_text(["35", "6"])
    expect(planner["#by-power"]).to_be_hidden()

    trace, calibration = planner.paste("trace", tmp_path), planner.paste("calibrate")
    assert trace["columns"] == ["a", "c", "b"]
    assert calibration["request"] == {"channel": {"trace_id": trace["id"]}}
    planner.expect_figures(calibration)


def test_sweep_ends_in_a_plot_and_a_csv_file(planner):
    planner.field("/sweep/d0_m").fill("50, far")
    planner.button("Run sweep").click()
    planner.expect_fault("/sweep/d0_m", "Value 2: Must be a number")

    planner.field("/sweep/d0_m").fill("50, 200")
    planner.field("/slots").fill("1e4")
    planner.button("Run sweep").click()
    expect(planner["#sweep-status"]).to_have_text("Done: 2 of 2 points")
    expect(planner["#plot"]).not_to_have_js_property("naturalWidth", 0)
    with planner.page.expect_download() as download:
        planner.page.get_by_role("link", name="Download CSV").click()
    assert [float(row["d0_m"]) for row in csv.DictReader(download.value.path().read_text().splitlines())] == [50, 200]
    assert planner.paste("sweep")["progress"]["total"] == 2

    expect(planner["#sweep-outdated"]).to_be_hidden()
    planner.field(DISTANCE).fill("70")
    expect(planner["#sweep-outdated"]).to_be_visible()
    expect(planner["#plot"]).to_have_css("opacity", "0.3")


@pytest.mark.slow
def test_sweep_shows_progress_and_can_be_cancelled(planner):
    planner.field("/slots").fill("1e10")
    with planner.page.expect_response("**/evaluations") as submitted:
        planner.button("Run sweep").click()
    job = submitted.value.headers["location"]
    try:
        expect(planner["#sweep-status"]).to_have_text("Running: 0 of 7 points")
        expect(planner.page.get_by_role("progressbar")).not_to_have_js_property("value", 0)
        planner.button("Cancel").press("Enter")
        expect(planner["#sweep-status"]).to_contain_text("Cancelled")
        expect(planner.button("Run sweep")).to_be_focused()
        assert planner.server.get(job)["status"] == "cancelled"
    finally:
        planner.server.http.delete(job)


@pytest.mark.slow
def test_first_rows_are_shown_and_columns_are_picked_from_them(planner):
    planner.drop(
        "w,x,y,z\n" + "".join(f"{-60 - n % 3},{-70 - n % 7},{-99 - n % 5},{-101 - n % 9}\n" for n in range(40))
    )
    expect(planner["#trace-rows tr"].nth(2).locator("td")).to_have_text(["-61", "-71", "-100", "-102"])
    planner.expect_fault("columns", "set “Columns” to the three")
    for picker, column in zip(planner["[data-picks-link]"].all(), "xzy", strict=True):
        picker.select_option(column)
    planner.wait_until()
    expect(planner["#trace-summary td:nth-child(2)"]).to_have_text(["x", "z", "y"])


@pytest.mark.slow
def test_a_log_with_a_row_for_each_link_and_a_link_to_it(planner, visit):
    planner.drop(example("a_row_for_each_link.csv").decode())
    expect(planner.field("link")).to_have_value("link_id")
    planner.field("unit").select_option("snr_db")
    planner.field("value").select_option("snr_db")
    for picker, link in zip(planner["[data-picks-link]"].all(), "132", strict=True):
        picker.select_option(link)
    means = ["44.0", "13.8", "13.7"]
    expect(planner["#trace-summary td:nth-child(3)"]).to_have_text(means)
    planner.wait_until()

    shared = visit(planner.server, planner.page.url.removeprefix(planner.server.url))
    expect(shared["#trace-summary td:nth-child(3)"]).to_have_text(means)
    expect(shared["#capacities"]).to_contain_text("118.688")


@pytest.mark.slow
def test_traffic_is_tabulated_beside_no_cooperation(visit, server):
    planner = visit(server, "/?by-distance=false&buffer=limit&slots=20000")
    planner["#with-traffic"].check()
    planner.field("/traffic/mean_mbps/0").fill("75")
    planner.field("/traffic/mean_mbps/1").fill("39")
    planner.button("Run sweep").click()
    (point,) = server.result(planner.paste("sweep"))
    together, apart = point["traffic"]["cooperation"], point["traffic"]["no_cooperation"]
    delays = [str(together[name][0]) for name in ("median_delay_slots", "p99_delay_slots")]
    rows = planner["#sweep-table tr"]
    expect(rows.nth(1).locator("td")).to_have_text(
        ["1", "Cooperation", "75.0", f"{together['carried_mbps'][0]:.1f}", *delays, f"{point['gain_percent']:+.1f}%"]
    )
    expect(rows.nth(2).locator("td")).to_have_text(
        ["1", "No cooperation", "75.0", f"{apart['carried_mbps'][0]:.1f}", "Overloaded", "Overloaded", ""]
    )
    expect(rows.nth(3).locator("td").nth(1)).to_have_text("Relaying")


@pytest.mark.slow
def test_feedback_can_be_asked_for_and_a_gain_over_nothing_has_no_bound(visit, server):
    snrs = "channel.mean_snr_db.0=30&channel.mean_snr_db.1=-3&channel.mean_snr_db.2=-3&channel.fading.model=none"
    planner = visit(server, f"/?source=snr&{snrs}&modem=steps&buffer=limit&slots=20000")
    expect(planner["#gain"]).to_have_text("+∞")
    planner.field("/feedback").check()
    planner.button("Run sweep").click()
    (point,) = server.result(planner.paste("sweep"))
    assert max(point["lost_share"].values()) > 0
    expect(planner["#sweep-table tr"].nth(1).locator("td").first).to_have_text("+∞")


def test_a_traces_warnings_count_in_the_headline(planner):
    planner.drop(example("dbm.csv").decode())
    planner.wait_until()
    told = planner["#trace-summary .warnings li"].all_inner_texts()
    assert any("dBm" in warning for warning in told)
    assert set(told) <= set(planner["#warnings li"].all_inner_texts())
    expect(planner["#status"]).to_contain_text(f"{planner['#warnings li'].count()} warning")
