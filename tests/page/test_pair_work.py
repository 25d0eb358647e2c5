"""The two-cell view loses no work, and says what is wrong where it can be seen."""

import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.page.network import PHONE
from tests.page.planner import DISTANCE, PREVIEW, trace_text

MEANS = "#trace-summary td:nth-child(3)"


def set_option(planner, name, text):
    planner.field(name).fill(text)
    planner.page.keyboard.press("Enter")


def test_another_trace_inherits_no_options_and_a_reload_asks_for_the_file(planner):
    planner.drop(trace_text(), "monday.csv")
    planner.wait_until()
    plain = planner[MEANS].all_inner_texts()
    for name, text in {"columns": "a,c,b", "missing": "-76", "offset_db": "0,-23,-23"}.items():
        set_option(planner, name, text)
    expect(planner[MEANS].nth(1)).to_contain_text("−126")
    planner.wait_until()
    shifted = planner[MEANS].all_inner_texts()

    planner.drop(trace_text(), "tuesday.csv")
    expect(planner[MEANS]).to_have_text(plain)
    planner.wait_until()
    planner.page.go_back()
    expect(planner[MEANS]).to_have_text(shifted)
    expect(planner.field("offset_db")).to_have_value("0,-23,-23")
    set_option(planner, "offset_db", "0,-13,-13")  # The page still has Monday's file.
    expect(planner[MEANS].nth(1)).to_contain_text("−116")
    planner.wait_until()

    planner.page.reload()
    planner.wait_until()
    set_option(planner, "offset_db", "0,-3,-3")
    planner.expect_fault("file", "Choose “monday.csv” again")
    planner.wait_until()
    planner.drop(trace_text(), "monday.csv")
    expect(planner[MEANS].nth(1)).to_contain_text("−106")


def test_every_link_of_a_sorted_log_can_be_picked_with_or_without_a_comma(planner):
    names = ["Mill, north", 'The "Inn"', "Hall", "Farm"]
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    rows = [f"{at},{name},{-70 - 10 * link - at % 3}" for link, name in enumerate(quoted) for at in range(1200)]
    planner.drop("\n".join(["time,to,db", *rows]))
    planner.field("link").select_option("to")
    planner.field("value").select_option("db")
    for picker, name in zip(planner["[data-picks-link]"].all(), [*names[:2], "Farm"], strict=True):
        picker.select_option(name)
    expect(planner["#trace-summary td:nth-child(2)"]).to_have_text([*names[:2], "Farm"])
    expect(planner["[data-picks-link]"].first).to_have_value(names[0])


def test_a_reload_finds_a_running_sweep_and_a_cut_does_not_end_the_wait(planner):
    planner.field("/slots").fill("1e10")
    with planner.page.expect_response("**/evaluations") as submitted:
        planner.button("Run sweep").click()
    try:
        expect(planner["#sweep-status"]).to_have_text("Running: 0 of 7 points")
        planner.page.reload()
        expect(planner["#sweep-status"]).to_have_text("Running: 0 of 7 points")
        planner.page.context.set_offline(True)
        expect(planner["#sweep-status"]).to_contain_text("Trying again")
        planner.page.context.set_offline(False)
        planner.button("Cancel").click()
        expect(planner["#sweep-status"]).to_contain_text("Cancelled")
    finally:
        planner.server.http.delete(submitted.value.headers["location"])


def test_a_sweeps_list_is_read_as_it_was_meant_or_refused(planner):
    planner["#by-delay"].check()
    planner.field("/sweep/buffer_mean_delay_slots").fill("2, 0.5")
    planner.field("/sweep/d0_m").fill("1,500")
    planner.button("Run sweep").click()
    planner.expect_fault("/sweep/buffer_mean_delay_slots", "Value 2: Must be at least 1")
    planner.expect_fault("/sweep/d0_m", "“1,500” can be read in several ways")
    lists = {"20,5; 23,5": [20.5, 23.5], "10,20,30": [10, 20, 30], "1.5, 2 ,3;4,": [1.5, 2, 3, 4]}
    for typed, meant in lists.items():
        planner.field("/sweep/d0_m").fill(typed)
        expect(planner["#curl-sweep"]).to_contain_text(f'"d0_m":{meant}'.replace(" ", ""))
    expect(planner["[aria-invalid]"]).to_have_count(1)  # The delay is still wrong.
    assert planner.posted("/evaluations") == []


@pytest.mark.slow
def test_a_sweeps_warnings_name_their_point_and_its_curves_the_captions_baseline(visit, server):
    settings = {"source": "snr", "modem": "table", "with-band": "true", "band.subbands": 2, "slots": 2000}
    planner = visit(server, "/?" + urlencode(settings | {"by-snr": "true", "sweep.macro_snr_db": "-3, 60"}))
    planner["#with-traffic"].check()
    with planner.page.expect_response("**/evaluations") as submitted:
        planner.button("Run sweep").click()
    warning = planner["#sweep-warnings li"].filter(has_text="Cell 1 is overloaded")
    expect(warning).to_contain_text("At SNR of both cells at the macro, dB = -3: ")
    expect(planner["#sweep-table caption"]).to_contain_text("an ordinary macro")
    expect(planner["#sweep-table tr"].nth(2)).to_contain_text("An ordinary macro")
    picture = server.http.get(submitted.value.headers["location"] + "/plot.svg").text
    assert ("An ordinary macro" in picture, "No cooperation" in picture) == (True, False)


def test_an_unwanted_calculation_is_dropped_and_a_corrected_value_is_no_longer_red(planner):
    planner.field(DISTANCE).fill("-5")
    planner.expect_fault(DISTANCE, "at least")
    held = []
    planner.page.route(PREVIEW, lambda route: held.append(route), times=1)
    with planner.page.expect_request(PREVIEW):
        planner.field(DISTANCE).fill("200")
    expect(planner["[aria-invalid]"]).to_have_count(0)
    expect(planner["#answer .result"]).to_have_css("opacity", "0.3")
    with planner.page.expect_event("requestfailed"):
        planner.field(DISTANCE).fill("400")
    channel = {"geometry": {"distance_m": [400, 1000, 1000]}}
    planner.expect_figures(planner.server.post("/calibrate/preview", {"channel": channel}))


def test_a_fault_of_a_group_is_under_its_fields_and_in_view_on_a_phone(planner):
    planner.page.set_viewport_size(PHONE)
    planner["#with-shares"].check()
    for cell in "01":
        planner.field(f"/shares/{cell}").fill("0")
    expect(planner.expect_fault("/shares/1", "At least one cell")).to_be_in_viewport(ratio=1)
    planner.field(DISTANCE).fill("50")  # Far from it, the page holds still, and the headline tells.
    expect(planner["#status"]).to_have_text(re.compile("^Shares: At least one cell"))
    expect(planner["#status"]).to_be_in_viewport()
    expect(planner.field(DISTANCE)).to_be_in_viewport()


@pytest.mark.parametrize(
    ("spans", "shown"),
    [
        ([{"text": "Add "}, {"text": '"modem": {}', "param": "/modem", "value": "{}"}], "Add “Modem”"),
        ([{"text": "/max_group_cells", "param": "/max_group_cells"}], "“max group cells”"),
        ([{"text": "The step "}, {"text": "/modem/steps/2", "param": "/modem/steps/2"}], "The step in line 3"),
        ([{"text": "the file's path_loss_db in 'loss_db'"}], "the file's path loss in 'loss_db'"),
    ],
)
def test_no_message_has_the_apis_words(planner, spans, shown):
    in_words = "async (spans) => (await import('./static/shared/labels.js')).withLabels('', spans)"
    assert planner.page.evaluate(in_words, spans) == shown
