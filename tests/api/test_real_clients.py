"""What ordinary HTTP clients, probes and browsers send."""

import json
import mimetypes
import shutil
import subprocess
import time
from contextlib import closing

import pytest
from starlette.responses import FileResponse

from backhaul.api.app import create_api
from backhaul.settings import Settings
from tests.api.wire import Wire, chunked, post

SLOT = {"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9}
BATCH = {"csi": {"snr_db": [[44, 14, 14]] * 30_000}, "mu": 0.9}
OFFER = b"Connection: Upgrade, HTTP2-Settings\r\nHTTP2-Settings: AAEAAEAAAAIAAAAB\r\nUpgrade: h2c\r\n"  # As Java's.


def offering(request):
    return request.replace(b"\r\n", b"\r\n" + OFFER, 1)


@pytest.mark.parametrize("piece_bytes", [3, 10_000])
def test_an_offer_of_http_2_is_ignored(server, piece_bytes):
    routed, text = post(SLOT).replace(b"/select-mode", b"/select-mode?"), json.dumps(SLOT).encode()
    requests = [offering(request) for request in (post(SLOT), routed, chunked(text[:9], text[9:]))]
    requests += [post(SLOT, b"Connection: upgrade\r\nUpgrade: TLS/1.2\r\n"), post(SLOT, b"Upgrade: h2c\r\n")]
    requests += [offering(routed).replace(b"Connection: Upgrade", b"Connection: close, Upgrade")]
    sent = b"".join(requests)
    with closing(Wire(server.port)) as wire:
        for start in range(0, len(sent), piece_bytes):
            wire.send(sent[start : start + piece_bytes])
            time.sleep(0.001)
        assert [wire.reply().json for _ in requests] == [server.post("/select-mode", SLOT)] * len(requests)


@pytest.mark.skipif(not shutil.which("curl"), reason="no curl")
@pytest.mark.parametrize(
    ("path", "body"), [("/select-mode", SLOT), ("/select-mode/batch", BATCH)], ids=["slot", "batch"]
)
def test_curl_may_ask_for_http_2(server, path, body):
    command = ["curl", "-s", "--http2", "-H", "Content-Type: application/json", "-d", "@-", server.url + path]
    run = subprocess.run(command, input=json.dumps(body), capture_output=True, text=True, timeout=60)
    assert json.loads(run.stdout) == server.post(path, body)


@pytest.mark.parametrize(
    "path",
    ["/", "/docs", "/openapi.json", "/static/main.js", "/health/live", "/health/ready", "/version", "/traces/no"],
)
def test_head_is_get_without_the_body(server, path):
    head, get = (server.http.request(method, path, headers={"X-Request-ID": "same"}) for method in ("HEAD", "GET"))
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert {**head.headers, "date": ""} == {**get.headers, "date": ""}


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("PUT", "/evaluations", "GET, HEAD, POST"),
        ("PATCH", "/traces/some", "DELETE, GET, HEAD"),
        ("HEAD", "/select-mode", "POST"),
        ("OPTIONS", "/health/live", "GET, HEAD"),
        ("POST", "/", "GET, HEAD"),
        ("POST", "/openapi.json", "GET, HEAD"),
        ("POST", "/static/main.js", "GET, HEAD"),
    ],
)
def test_allow_names_every_method_of_a_path(server, method, path, allowed):
    refused = server.http.request(method, path)
    assert (refused.status_code, refused.headers["allow"]) == (405, allowed)


def test_scripts_are_javascript_whatever_the_system_says():
    mimetypes.add_type("text/plain", ".js")
    create_api(Settings())
    assert FileResponse("main.js").media_type == "text/javascript"


def test_no_field_has_a_default_that_a_generator_would_take_for_required(server):
    schemas = server.get("/openapi.json")["components"]["schemas"]
    assert '"default":' not in json.dumps(schemas)
    assert schemas["EvaluationRequest"]["properties"]["seed"]["description"].endswith("noise. Default: `0`.")
