"""The Network view, from a dropped file to a pair in the two-cell view."""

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

    expect(page.locator("#gain")).to_contain_text("headroom", timeout=300_000)
    plan = server.get(f"/plans/{server.get('/plans')['items'][0]['id']}/result")
    expect(page.locator("#gain")).to_have_text(f"{plan['headroom']['cooperative']:.2f}× headroom")
    expect(page.locator("#site-map text", has_text=NAME)).to_be_visible()
    expect(page.locator("#groups tr", has_text="Lost")).to_contain_text("not served")
    assert page.locator("main img").count() == 0
    with page.expect_download() as download:
        page.get_by_role("button", name="KML").click()
    assert download.value.path().read_bytes().startswith(b"<?xml")

    (pair,) = (group for group in plan["groups"] if "calibrate" in group)
    with page.context.expect_event("response", lambda reply: "/preview" in reply.url, timeout=120_000) as preview:
        page.locator("#site-map a circle").first.click()
    assert preview.value.json()["capacity_mbps"] == pytest.approx(pair["capacity_mbps"])
    expect(page.context.pages[-1].locator("#address-warning")).to_be_empty()

    page.get_by_label("Bandwidth").fill("40")
    expect(page.locator("#plan")).to_be_hidden()
