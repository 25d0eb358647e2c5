"""The page in a browser tab, with a record of what it sent and logged."""

import json
import os
import re
import subprocess

from playwright.sync_api import expect

DISTANCE = "/channel/geometry/distance_m/0"
PREVIEW = "**/calibrate/preview"

DROP_FILE = """([name, text, target]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const drop = new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true});
    document.querySelector(target).dispatchEvent(drop);
}"""


def trace_text(header="a,b,c"):
    """40 rows of gains in dB, and one with a gap."""
    rows = [f"{-70 - row % 7},{-100 - row % 5},{-100 - row % 9}" for row in range(40)]
    return "\n".join([header, "-70,,-100", *rows, ""])


class Planner:
    def __init__(self, page, server):
        self.page, self.server = page, server
        self.requests, self.outside_urls, self.console_errors = [], [], []
        page.on("request", lambda request: self.requests.append(request))
        page.on("pageerror", lambda error: self.console_errors.append(str(error)))
        page.on("console", self._log)
        page.route(re.compile(f"^(?!{re.escape(server.url)}/)"), self._block)

    def _log(self, message):
        if message.type == "error":
            self.console_errors.append(message.text)

    def _block(self, route):
        self.outside_urls.append(route.request.url)
        route.abort()

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def field(self, name, within=""):
        return self[f'{within} [name="{name}"]']

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def slider(self, name):
        return self.page.get_by_role("slider", name=name, exact=True)

    def wait_until(self, state="current"):
        expect(self["body"]).to_have_attribute("data-state", state)

    def drop(self, text, name="trace.csv", onto="h1"):
        self.page.evaluate(DROP_FILE, [name, text, onto])

    def give_key(self, key):
        self.page.get_by_label("API key").fill(key)
        self.page.keyboard.press("Enter")

    def expect_fault(self, name, reason, within=""):
        field = self.field(name, within)
        expect(field).to_have_attribute("aria-invalid", "true")
        expect(field).to_have_accessible_description(re.compile(reason))
        expect(note := self["#" + field.get_attribute("aria-describedby")]).to_be_visible()
        return note

    def posted(self, path):
        return [each for each in self.requests if (each.method, each.url) == ("POST", self.server.url + path)]

    def expect_figures(self, calibration):
        self.wait_until()
        expect(self["#figures"]).to_contain_text(f"{calibration['mu']:.5f}")
        expect(self["#capacities"]).to_contain_text(f"{calibration['capacity_mbps']:.3f}")

    def paste(self, command_id, folder=None):
        """What a shell prints for a curl command on the page."""
        command = self[f"#curl-{command_id}"].inner_text()
        environment = {"PATH": os.environ["PATH"], "BACKHAUL_KEY": self.server.key or ""}
        return json.loads(subprocess.check_output(["sh", "-c", command], cwd=folder, env=environment, timeout=60))
