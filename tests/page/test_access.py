"""Getting at the page: with a key, by keyboard, on a small screen, and with no internet."""

import pytest
from playwright.sync_api import expect

from tests.page.planner import DISTANCE, trace_text

pytestmark = pytest.mark.slow

KEY = "a-key-for-the-planners-page"


def test_key_is_asked_for_sent_everywhere_and_never_shown(visit, serve):
    planner = visit(serve(api_keys=KEY))
    expect(planner.field("key")).to_be_focused()
    planner.page.keyboard.press("Escape")
    expect(planner["#answer-alert"]).to_contain_text("needs a key")
    planner.button("Try again").click()
    planner.give_key("wrong")
    planner.expect_fault("key", "did not accept")
    planner.give_key(KEY)
    planner.wait_until()

    planner.page.reload()
    planner.wait_until()
    planner.expect_figures(planner.paste("calibrate"))
    planner.field("/slots").fill("1000")
    planner.page.keyboard.press("Enter")
    expect(planner["#plot"]).not_to_have_js_property("naturalWidth", 0)

    assert KEY not in planner.page.content() + planner.page.url
    assert not any(KEY in request.url for request in planner.requests)
    assert planner.page.context.storage_state() == {"cookies": [], "origins": []}


def test_keyboard_reaches_every_control_and_each_has_a_name(planner):
    controls = planner[":is(a, input, select, button, summary):visible"].all()
    for control in controls:
        planner.page.keyboard.press("Tab")
        expect(control).to_be_focused()
        expect(control).not_to_have_accessible_name("")

    planner.field(DISTANCE).press("Tab")
    planner.page.keyboard.press("Home")
    expect(planner.slider("Cell to cell")).to_have_attribute("aria-valuetext", "10 m")
    expect(planner["#gain"]).not_to_have_text("+10.7%")


def test_narrow_screen_leads_with_the_answer_and_does_not_scroll_sideways(planner):
    planner.page.set_viewport_size({"width": 360, "height": 640})
    expect(planner["#gain"]).to_be_in_viewport()
    expect(planner["html"]).to_have_js_property("scrollWidth", 360)

    planner.drop(trace_text(f"{'long' * 30},b,c"), name=f"{'long' * 30}.csv")
    planner.wait_until()
    planner.page.get_by_text("The map as a table").click()
    expect(planner["html"]).to_have_js_property("scrollWidth", 360)


@pytest.mark.parametrize(("width", "height"), [(360, 640), (1280, 720)])
def test_the_gain_stays_in_view_and_covers_no_field_that_is_being_edited(planner, width, height):
    planner.page.set_viewport_size({"width": width, "height": height})
    for control in (planner["#buffer"], planner.field("/slots"), planner.field(DISTANCE)):
        control.focus()
        expect(planner["#gain"]).to_be_in_viewport(ratio=1)
        headline = planner["#headline"].bounding_box()
        assert headline["y"] + headline["height"] <= control.bounding_box()["y"] < height


def test_colours_follow_the_system(planner):
    light = planner["body"].evaluate("body => getComputedStyle(body).backgroundColor")
    planner.page.emulate_media(color_scheme="dark")
    expect(planner["body"]).not_to_have_css("background-color", light)


def test_api_reference_renders_its_operations_offline(visit, server):
    reference = visit(server, "/docs")
    operations = sum(map(len, server.get("/openapi.json")["paths"].values()))
    expect(reference[".opblock"]).to_have_count(operations)
    assert reference.console_errors == []
