"""The Network view in a browser tab."""

import re

from playwright.sync_api import expect

from tests.support.server import until

SITES = "name,lat,lon,demand\nmacro,48,11,\nMill,48.02,11,1\nInn,48.0203,11.0004,1\nHall,48.002,10.997,5\n"
PHONE = {"width": 390, "height": 700}


def planned(tab):
    """The result of the plan that the page has come to show."""
    expect(tab["#plan:not(.outdated)"]).to_be_visible(timeout=300_000)
    return tab.server.get(f"/plans/{plan_id(tab)}/result")


def plan_id(tab):
    expect(tab.page).to_have_url(re.compile("plan="))
    return re.search(r"plan=(\w+)", tab.page.url)[1]


def reload_once_kept(tab, text):
    """An edit goes into the history once the typing rests."""
    kept = "() => JSON.stringify([...history.state.draft.cellEdits, ...history.state.draft.linkEdits])"
    until(lambda: text in tab.page.evaluate(kept))
    tab.page.reload()


def with_a_plan(visit, server, query=""):
    tab = visit(server, f"/network{query}")
    tab.drop(SITES, "sites.csv")
    return tab, planned(tab)


def plan_again(tab):
    tab.button("Plan").click()
    return planned(tab)


def headroom_of(plan):
    return f"{plan['headroom']['cooperative']:.2f}×"
