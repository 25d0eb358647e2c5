"""The service under a path of nginx's, with the manual's configuration."""

import ssl
from types import SimpleNamespace

import httpx
import pytest
import trustme
from playwright.sync_api import expect

from backhaul_client import Client
from tests.network.towns import town
from tests.support.daemons import Nginx, find_program
from tests.support.forked import ForkedServer

KEY = "a-key"
SITES = b"name,lat,lon,demand\nmacro,48,11,\nMill,48.01,11,5\nInn,48.011,11.001,5\n"


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    if not find_program("nginx"):
        pytest.skip("no nginx")
    folder, authority, trust = tmp_path_factory.mktemp("proxy"), trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "tls.pem")
    authority.configure_trust(trust)
    with ForkedServer(folder, api_keys=KEY) as server, Nginx(server.port, folder / "tls.pem") as nginx:
        yield SimpleNamespace(url=nginx.url, trust=trust, server=server)


@pytest.mark.parametrize("stream", [False, True])
def test_a_controller_decides_through_it(proxy, stream):
    with (
        Client(proxy.url, api_key=KEY, tls=proxy.trust, retries=0) as client,
        client.scheduler(client.calibrate(), stream=stream) as scheduler,
    ):
        assert [scheduler.decide(snr_db=[44, 14, 2]).mode for _ in range(3)] == [1, 1, 1]


def test_a_location_leads_to_what_was_made(proxy):
    bodies = {
        "/evaluations": {"json": {"slots": 1000}},
        "/plans": {"json": town(1)},
        "/traces?unit=snr_db": {"content": "44,14,2\n41,9,15\n" * 100_000},  # More than nginx takes by default.
    }
    with httpx.Client(verify=proxy.trust, headers={"Authorization": f"Bearer {KEY}"}, timeout=60) as http:
        for path, body in bodies.items():
            made = http.post(proxy.url + path, **body)
            assert http.get(made.url.join(made.headers["Location"])).json()["id"] == made.json()["id"]


@pytest.mark.parametrize("prefix", ["//elsewhere.example", "https://elsewhere.example", "/a/../b", "/a b"])
def test_a_prefix_that_is_no_plain_path_is_ignored(proxy, prefix):
    made = proxy.server.http.post("/plans", json=town(1), headers={"X-Forwarded-Prefix": prefix})
    assert made.headers["Location"] == f"/plans/{made.json()['id']}"


def test_the_pages_stay_under_the_path(proxy, browser):
    with browser.new_context(ignore_https_errors=True, extra_http_headers={"Authorization": f"Bearer {KEY}"}) as tabs:
        replies, page = [], tabs.new_page()
        tabs.on("response", lambda reply: replies.append((reply.url, reply.status)))
        page.goto(proxy.url)
        expect(page.locator("#gain")).to_have_text("+10.7%")
        expect(page.locator("#commands")).to_contain_text(f"{proxy.url}/calibrate")

        page.get_by_role("link", name="Network").click()
        page.wait_for_url("**/network")
        page.set_input_files("input[type=file]", {"name": "sites.csv", "mimeType": "text/csv", "buffer": SITES})
        with tabs.expect_page(timeout=120_000) as pair:
            page.get_by_role("link", name="Mill + Inn", exact=True).click(timeout=120_000)
        expect(pair.value.locator("#gain")).to_contain_text("%")

        page.get_by_role("link", name="API reference").click()
        page.locator("[data-path='/version']").click()
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response(f"{proxy.url}/version"):
            page.get_by_role("button", name="Execute").click()
    assert [(url, status) for url, status in replies if status >= 400 or not url.startswith(proxy.url)] == []
