"""The Network view, from a dropped file to a pair in the two-cell view."""

import json
from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.page.planner import DROP_FILE

NAME = "<img src=x>"
SITES = f"""name,lat,lon,demand,loss_db
Hub,48.0,11.0,,
{NAME},48.0088,11.0062,20,
School,48.0097,11.0075,,6
Town hall,48.0022,10.9968,30,
Lost,47.0,10.99,1,200
"""


def test_a_dropped_file_becomes_a_map_whose_pairs_open(visit, server):
    page = visit(server, "/network").page
    page.evaluate(DROP_FILE, ["sites.csv", SITES])
    expect(page.locator(".fault")).to_contain_text("no site is named 'macro'")
    page.get_by_label("Macro", exact=True).fill("Hub")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator(".fault")).to_contain_text("'School' (line 4)")
    page.get_by_label("Default demand").fill("10")
    page.get_by_label("Modem").select_option("nr-64qam")
    page.get_by_role("button", name="Plan", exact=True).click()

    expect(page.locator("#gain")).to_have_text("Does not fit", timeout=300_000)
    plan = server.get(f"/plans/{server.get('/plans')['items'][0]['id']}/result")
    expect(page.locator("#verdict")).to_have_text(
        "1 of 4 cells cannot be served, with 1.0 of 61.0 Mbit/s. "
        f"The others have a headroom of {plan['headroom']['cooperative']:.2f}×."
    )
    expect(page.locator("#site-map text", has_text=NAME)).to_be_visible()
    expect(page.locator("#groups tr", has_text="Lost")).to_contain_text("not served")
    assert page.locator("main img").count() == 0
    with page.expect_download() as download:
        page.get_by_role("button", name="KML").click()
    assert download.value.path().read_bytes().startswith(b"<?xml")

    (pair,) = (group for group in plan["groups"] if "calibrate" in group)
    with page.context.expect_event("response", lambda reply: "/preview" in reply.url, timeout=120_000) as preview:
        page.locator("#site-map a circle").first.click()
    assert json.loads(preview.value.text().splitlines()[-1])["capacity_mbps"] == pytest.approx(pair["capacity_mbps"])
    expect(page.context.pages[-1].locator("#address-warning")).to_be_empty()

    assert plan["sharing"] == "frequency"
    shown = page.locator("#plan").inner_text()
    page.reload()
    expect(page.locator("#plan")).to_have_text(shown, use_inner_text=True)
    expect(page.get_by_label("Modem")).to_have_value("nr-64qam")

    page.get_by_label("Bandwidth").fill("1")
    expect(page.locator("#plan")).to_be_hidden()
    page.get_by_role("button", name="Plan", exact=True).click()  # The file is gone, but not its sites.
    expect(page.locator("#verdict")).to_contain_text("The others have a headroom of 0.", timeout=300_000)


def test_known_links_decide_the_pairs_and_a_pair_keeps_its_model(visit, server):
    sites = "name,lat,lon,demand\nmacro,48,11,\nMill,48.02,11,1\nInn,48.0203,11.0004,1\n"
    links = "from,to,loss\nmacro,Mill,150\nmacro,Inn,110\nMill,Inn,90\n"
    page = visit(server, "/network?propagation.model=rma").page
    page.evaluate(DROP_FILE, ["sites.csv", sites])
    expect(page.locator("#survey")).to_contain_text("Mill to macro", timeout=300_000)
    with page.context.expect_event("request", lambda sent: "/preview" in sent.url) as preview:
        page.locator("#groups a").click()
    assert preview.value.post_data_json["channel"]["geometry"]["model"] == "rma"

    page.get_by_label("Lists of links").set_input_files({"name": "l.csv", "mimeType": "", "buffer": links.encode()})
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator(".fault")).to_contain_text("say whether they are in these values")
    page.get_by_label("Antenna gains are").select_option("excluded")
    page.get_by_role("button", name="Plan", exact=True).click()
    expect(page.locator("#assumptions")).to_contain_text("3 given", timeout=300_000)
    expect(page.locator("#survey")).to_be_empty()


def test_the_planner_chooses_how_to_read_and_labels_do_not_overprint(visit, server):
    rows = "".join(f"Мельница {at};48,01{at};11,0{at % 2};{at}\n" for at in range(1, 6))
    file = {"name": "sites.csv", "mimeType": "text/csv", "buffer": f"name;N;E;demand\n{rows}".encode("cp1251")}
    page = visit(server, "/network?macro=48,11").page
    page.set_viewport_size({"width": 390, "height": 800})
    page.set_input_files("input[type=file]", file)
    expect(page.locator(".fault")).to_contain_text("choose them with “Latitude column” and “Longitude column”")
    page.get_by_text("Columns, sheet and encoding").click()
    for label, text in {"Latitude column": "N", "Longitude column": "E", "Encoding": "cp1251"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name="Plan", exact=True).click()

    expect(page.locator("#site-map .label").first).to_have_text("Мельница 1", timeout=300_000)
    boxes = [label.bounding_box() for label in page.locator("#site-map .label").all()]
    assert len(boxes) >= 4
    assert all(box["height"] >= 11 for box in boxes)
    for one, other in combinations(boxes, 2):
        gaps = (
            abs(one[at] + one[size] / 2 - other[at] - other[size] / 2) - (one[size] + other[size]) / 2
            for at, size in (("x", "width"), ("y", "height"))
        )
        assert max(gaps) > -3.5  # Their halos may touch.
