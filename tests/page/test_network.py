"""The Network view, from a dropped file to a pair in the two-cell view."""

import csv
import json
from itertools import combinations

import pytest
from playwright.sync_api import expect

from backhaul.schemas.plan import PlanRequest
from tests.page.network import PHONE, SITES, plan_again, plan_id, reload_once_kept, with_a_plan

NAME = "<img src=x>"
ROUGH_SITES = f"""name,lat,lon,demand,loss_db
Hub,48.0,11.0,,
{NAME},48.0088,11.0062,20,
School,48.0097,11.0075,,6
Town hall,48.0022,10.9968,30,
Lost,47.0,10.99,1,200
"""


def test_a_dropped_file_becomes_a_map_whose_pairs_open_with_their_names(visit, server):
    tab = visit(server, "/network")
    tab["#modem"].select_option("table")
    tab.drop(ROUGH_SITES, "sites.csv")
    tab.expect_fault("macro", "Pick the site that is the macro")
    expect(tab["#site-names option"].first).to_have_attribute("value", "Hub")
    tab.field("macro").fill("Hub")
    tab.button("Plan").click()
    tab.expect_fault("demand_mbps", r"'School' \(line 4\)")
    tab.field("demand_mbps").fill("10")
    plan = plan_again(tab)

    expect(tab["#gain"]).to_have_text("Does not fit")
    expect(tab["#verdict"]).to_have_text(
        "1 of 4 cells cannot be served, with 1.0 of 61.0 Mbit/s. "
        f"The others have a headroom of {plan['headroom']['cooperative']:.2f}×."
    )
    expect(tab["#site-map text"].filter(has_text=NAME)).to_be_visible()
    expect(tab["#groups tr"].filter(has_text="Lost")).to_contain_text("not served")
    assert tab["main img"].count() == 0
    with tab.page.expect_download() as download:
        tab.button("CSV").click()
    (pair,) = (group for group in plan["groups"] if "calibrate" in group)
    row = next(csv.DictReader(download.value.path().read_text().splitlines()))
    assert (float(row["headroom"]), float(row["capacity_mbps"])) == (
        plan["headroom"]["cooperative"],
        pair["capacity_mbps"],
    )

    with tab.page.context.expect_page() as opened:
        tab["#site-map a circle"].first.click()
    first, second = pair["cells"]
    for _ in range(2):
        expect(opened.value.locator("#capacities")).to_contain_text(f"{pair['capacity_mbps']:.3f}")
        expect(opened.value.locator("#names")).to_have_text(f"Cell 1 is {first}. Cell 2 is {second}.")
        expect(opened.value.locator("#figures")).to_contain_text(f"{second} gets")
        expect(opened.value.locator("#address-warning")).to_be_empty()
        opened.value.reload()
    assert opened.value.locator("#answer img, #headline img").count() == 0


def test_odd_headings_are_all_asked_about_at_once_and_labels_do_not_overprint(visit, server):
    rows = "".join(f"Мельница {at};48,01{at};11,0{at % 2};{at}\n" for at in range(6))
    tab = visit(server, "/network?encoding=cp1251")
    tab.page.set_viewport_size(PHONE)
    content = f"Kto;N;E;Skolko\n{rows}".encode("cp1251")
    tab.field("file", "#sites").set_input_files({"name": "sites.csv", "mimeType": "", "buffer": content})
    expect(tab["#sites .top-rows tr"].nth(2).locator("td")).to_have_text(["Мельница 1", "48,011", "11,01", "1"])
    expect(tab["#sites [aria-invalid]"]).to_have_count(4)
    for name, heading in {"name": "Kto", "lat": "N", "lon": "E", "demand": "Skolko"}.items():
        tab.field(f"{name}_column").select_option(heading)
    tab.field("macro").fill("Мельница 0")
    tab.page.keyboard.press("Enter")
    expect(tab.field("/cells/2/demand_mbps")).to_have_value("3")
    expect(tab["#list-map .single"]).to_have_count(5)
    assert len(plan_again(tab)["cells"]) == 5
    assert len(tab.posted("/plans")) == 1
    expect(tab["html"]).to_have_js_property("scrollWidth", PHONE["width"])

    boxes = [label.bounding_box() for label in tab["#site-map .label"].all()]
    assert len(boxes) >= 4
    assert all(box["height"] >= 11 for box in boxes)
    for one, other in combinations(boxes, 2):
        gaps = (
            abs(one[at] + one[size] / 2 - other[at] - other[size] / 2) - (one[size] + other[size]) / 2
            for at, size in (("x", "width"), ("y", "height"))
        )
        assert max(gaps) > -3.5  # Their halos may touch.


def test_links_are_previewed_and_edited_and_so_are_cells(visit, server):
    tab, _ = with_a_plan(visit, server, "?propagation.model=rma")
    expect(tab["#survey"]).to_contain_text("Mill to macro")
    expect(tab.field("lat_column").locator("option:checked")).to_have_text("Found: lat")
    tab.drop("von,nach,dB\nmacro,Mill,150\nmacro,Inn,110\nMill,Inn,90\n", "links.csv", onto="#links-title")
    expect(tab["#links [aria-invalid]"]).to_have_count(4)
    tab.button("Plan").click()
    tab.expect_fault("from_column", "Pick")
    for name, choice in {
        "from_column": "von",
        "to_column": "nach",
        "loss_column": "dB",
        "antenna_gains": "excluded",
    }.items():
        tab.field(name, "#links").select_option(choice)
    expect(tab["#list-map .known"]).to_be_visible()

    tab.field("/links/2/path_loss_db").fill("-95")
    tab.field("/cells/0/demand_mbps").fill("2.5")
    tab.field("/cells/2/loss_db").fill("7")
    tab.button("Plan").click()
    expect(tab.expect_fault("/links/2/path_loss_db", "Must be above 0")).to_be_in_viewport()
    tab.field("/links/2/path_loss_db").fill("95")
    expect(tab[".fault"]).to_have_count(0)
    reload_once_kept(tab, '"95"')
    plan = plan_again(tab)
    asked = server.get(f"/plans/{plan_id(tab)}/request")
    assert (asked["links"][2]["path_loss_db"], asked["cells"][0]["demand_mbps"], asked["cells"][2]["loss_db"]) == (
        95,
        2.5,
        7,
    )
    assert plan["title"].endswith("with edits")
    assert len(tab.posted("/plans")) == 3

    tab.button("Remove the links").click()
    expect(tab["#link-table"]).to_be_hidden()
    expect(tab["#plan-outdated"]).to_be_visible()


@pytest.mark.slow
def test_a_fault_in_a_long_list_brings_up_its_row(visit, server):
    rows = "".join(f"Site {at},48.{at:04},11.01,1\n" for at in range(150))
    tab = visit(server, "/network?radio.tx_power_dbm.0=1e9")
    tab.drop(f"name,lat,lon,demand\nmacro,48,11,\n{rows}")
    tab.expect_fault("/radio/tx_power_dbm/0", "^Must be at most [\\d,]+.$")
    tab.field("/radio/tx_power_dbm/0").fill("23")
    search = tab["#cell-table"].get_by_label("Find by name")
    search.fill("site 140")
    tab.field("/cells/140/demand_mbps").fill("much")
    search.fill("")
    expect(tab["#cell-table"]).to_contain_text("the first 100 of 150")
    tab.button("Plan").click()
    expect(tab.expect_fault("/cells/140/demand_mbps", "Must be a number")).to_be_in_viewport()


@pytest.mark.slow
def test_a_5g_macro_as_a_starting_point_gives_a_scheduled_plan(visit, server):
    tab = visit(server, "/network")
    tab["#sharing"].select_option("scheduled")
    tab.drop("name,lat,lon,demand,loss\nmacro,48,11,,\nMill,48.008,11,1,30\nInn,48.0083,11.0004,1,\n")
    expect(tab["#modem"]).to_have_accessible_description(
        "A scheduled plan grants a carrier's blocks. Give one, with a modem and a band."
    )
    tab.button("An ordinary 5G macro").click()
    tab.field("/hardware/beam").uncheck()
    tab.field("/carrier/tdd").fill("DDSUU")
    plan = plan_again(tab)
    assert (plan["sharing"], plan["uplink"]["carrier"]["tdd"], plan["uplink"]["antennas"]) == ("scheduled", "DDSUU", 4)
    expect(tab["#groups td"]).to_contain_text(["Mill through Inn", "a link"])
    expect(tab["#schemes td:first-child"]).to_have_text(
        ["With beams too", "With forwarding", "An ordinary macro", "One layer"]
    )
    expect(tab["#site-map .relay"]).to_have_count(1)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {
            "sharing": "scheduled",
            "modem": {"gap_db": 2},
            "band": {"subbands": 8},
            "carrier": {"blocks": 32, "reserved_blocks": [[0, 2]]},
            "hardware": {"beam": False},
            "antennas": 2,
            "layers": 1,
            "radio": {"tx_power_dbm": [20, 20]},
            "fading": [{"model": "none"}, *[{"model": "rician", "k_db": 3}] * 2],
            "doppler_hz": 9,
            "reports": {"age_slots": 1},
            "propagation": {"model": "uma", "line_of_sight": [True, False, False], "height_m": [8, 8, 30]},
        },
    ],
    ids=["the defaults", "everything"],
)
def test_a_bare_link_fills_the_form_with_the_plans_own_request(visit, server, fields):
    body = {**server.http.post("/sites", content=SITES).json(), **fields, "notes": ["from the list"]}
    del body["warnings"]
    job = server.post("/plans", body)
    server.http.post(f"/plans/{job['id']}/cancel")
    tab = visit(server, f"/network?plan={job['id']}")
    expect(tab["#cell-warnings"]).to_have_text("from the list")
    expect(tab["#address-warning"]).to_be_empty()
    tab.field("/cells/0/loss_db").fill("1")
    tab.page.route("**/plans", lambda route: route.abort())
    with tab.page.expect_request("**/plans") as again:
        tab.button("Plan").click()
    body["cells"][0]["loss_db"] = 1
    body["title"] = "a stored plan, with edits"
    sent, meant = (PlanRequest.read(text.encode()) for text in (again.value.post_data, json.dumps(body)))
    assert sent.model_dump() == meant.model_dump()
