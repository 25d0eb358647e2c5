"""The Network view loses no work, and shows no old figure as if it were new."""

import os

import pytest
from playwright.sync_api import expect

from tests.network.towns import town
from tests.page.network import PHONE, SITES, headroom_of, plan_again, plan_id, planned, reload_once_kept, with_a_plan

POWER = "/radio/tx_power_dbm/0"


def test_an_edit_only_greys_a_plan_and_back_returns_to_the_last_and_two_compare(visit, server):
    tab, first = with_a_plan(visit, server)
    first_id = plan_id(tab)
    tab.field(POWER).fill("2")
    expect(tab["#plan-outdated"]).to_be_visible()
    expect(tab["#plan .split"]).to_have_css("opacity", "0.3")
    tab.field(POWER).fill("23")
    expect(tab["#plan-outdated"]).to_be_hidden()
    tab.button("Plan").click()
    tab.field(POWER).fill("30")
    tab.field("/cells/0/demand_mbps").fill("2")
    for cell in "01":
        tab.field(f"/cells/{cell}/loss_db").fill("90")
    reload_once_kept(tab, '"Inn",{"loss_db":"90"}')
    expect(tab["#plan-outdated"]).to_be_visible()
    assert (plan_id(tab), len(tab.posted("/plans"))) == (first_id, 1)
    second = plan_again(tab)
    second_id = plan_id(tab)

    for id in (first_id, second_id):
        tab[f"#earlier [value='{id}']"].check()
    rows = tab["#comparison tr"]
    expect(rows.filter(has_text="Verdict").locator("td")).to_contain_text(
        ["Verdict", headroom_of(first), "1 of 3 cells"]
    )
    expect(rows.nth(2).locator("td")).to_have_text(["Cooperation", headroom_of(first), headroom_of(second)])
    expect(rows.filter(has_text="alone").locator("td").nth(1)).to_have_text("Inn + Mill")
    expect(rows.filter(has_text="Radio").locator("td").last).to_contain_text("30 dBm")

    tab.page.go_back()
    expect(tab["#gain"]).to_contain_text(headroom_of(first))
    assert planned(tab) == first
    expect(tab.field(POWER)).to_have_value("23")
    expect(tab.field("/cells/0/demand_mbps")).to_have_value("1")
    tab[f"#earlier a[href*='{second_id}']"].click()
    expect(tab.field(POWER)).to_have_value("30")
    assert planned(tab) == second


def test_a_file_that_has_changed_on_the_disk(visit, server, tmp_path):
    (file := tmp_path / "sites.csv").write_text(SITES.replace(",5\n", ",\n"))
    tab = visit(server, "/network?demand_mbps=5")
    tab.field("file", "#sites").set_input_files(file)
    before = planned(tab)
    shared = visit(server, f"/network?plan={plan_id(tab)}")
    expect(shared["#warnings"]).to_contain_text("the default demand of 5 Mbit/s stands in")

    file.write_text(SITES.replace(",1\n", ",3\n"))
    os.utime(file, (0, 0))
    tab.button("Plan").click()
    tab.expect_fault("file", "“sites.csv” has changed on the disk", "#sites")
    tab.page.reload()
    expect(tab["#cells-source"]).to_contain_text("no longer has the file")
    tab.field("radius_m").fill("500")
    tab.button("Plan").click()
    tab.expect_fault("file", "Choose the file again", "#sites")
    tab.field("radius_m").fill("")
    for demand in "34":  # The same file twice.
        file.write_text(SITES.replace(",1\n", f",{demand}\n"))
        tab.field("file", "#sites").set_input_files(file)
        expect(tab.field("/cells/0/demand_mbps")).to_have_value(demand)
        expect(tab.field("file", "#sites")).to_have_value("")
    assert plan_again(tab)["headroom"]["cooperative"] < before["headroom"]["cooperative"] / 2


def test_only_cancel_cancels_and_a_cut_does_not_end_the_wait(visit, server):
    id = server.post("/plans", town(300, sharing="frequency"))["id"]
    try:
        tab = visit(server, f"/network?plan={id}")
        expect(tab["#status"]).to_have_text("Planning…")
        tab.page.context.set_offline(True)
        expect(tab["#status"]).to_contain_text("cannot be reached. Trying again")
        tab.page.context.set_offline(False)
        expect(tab["#status"]).to_have_text("Planning…")
        tab.button("Plan").click()
        tab.field(POWER).press_sequentially("1")
        tab.page.reload()
        expect(tab["#status"]).to_have_text("Planning…")
        assert [each.url for each in tab.requests if each.method == "POST"] == []
        tab.button("Cancel").click()
        expect(tab["#status"]).to_have_text("Cancelled.")
        assert server.get(f"/plans/{id}")["status"] == "cancelled"
    finally:
        server.http.delete(f"/plans/{id}")


def test_a_lost_reply_makes_no_second_job(visit, server):
    def lose_the_reply(route):
        made.append(route.fetch().json()["id"])
        route.abort()

    tab, made = visit(server, "/network"), []
    tab.page.route("**/plans", lose_the_reply, times=1)
    tab.drop(SITES)
    tab.button("Try again").click()
    assert [plan_id(tab)] == made


@pytest.mark.slow
def test_a_mistyped_macro_is_explained_in_view_on_a_phone(visit, server):
    tab, _ = with_a_plan(visit, server)
    tab.page.set_viewport_size(PHONE)
    tab.field("macro").fill("marco")
    tab.field(POWER).fill("20")
    tab.button("Plan").click()
    expect(tab.expect_fault("macro", "no site is named 'marco'")).to_be_in_viewport(ratio=1)
    expect(tab["#plan-outdated"]).to_be_visible()

    tab.field("macro").fill("")
    tab.drop(SITES.replace(",5\n", ",-5\n").replace("Hall", "my_hall"))
    tab.expect_fault("file", r"'my_hall' \(line 5\): demand: ", "#sites")


@pytest.mark.slow
def test_a_link_to_no_plan_says_so_and_the_page_goes_on(visit, server):
    tab = visit(server, "/network?plan=nothing")
    expect(tab["#alert"]).to_contain_text("plan")
    tab.drop(SITES)
    assert plan_again(tab)["fits"]
