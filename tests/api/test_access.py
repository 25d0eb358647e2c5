"""Keys, origins and TLS."""

import json
import ssl

import httpx
import pytest
import trustme
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from backhaul_client import ApiError, Client, TransportError

SLOT = {"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9}
OLD_KEY, NEW_KEY, WRONG_KEY = "old-secret-1", "new-secret-2", "wrong-secret-3"


def stream_status(server, **options):
    try:
        with connect(f"ws://127.0.0.1:{server.port}/select-mode/stream", **options) as stream:
            stream.send(json.dumps(SLOT))
            return 200 if "mode" in json.loads(stream.recv()) else None
    except InvalidStatus as refusal:
        return json.loads(refusal.response.body)["status"]


def test_everything_but_probes_and_pages_needs_a_key(serve):
    server = serve(api_keys=f"{OLD_KEY}, {NEW_KEY}", log_level="debug")
    operations = [(method, path) for path, item in server.get("/openapi.json")["paths"].items() for method in item]
    with httpx.Client(base_url=server.url) as stranger:
        for authorization in ("", f"Bearer {WRONG_KEY}", f"Bearer {OLD_KEY}x", f"Basic {OLD_KEY}", OLD_KEY):
            for method, path in operations:
                reply = stranger.request(method, path, headers={"Authorization": authorization})
                assert reply.status_code == (200 if path.startswith("/health/") else 401), path
            assert stream_status(server, additional_headers={"Authorization": authorization}) == 401
        assert "not one" not in stranger.get("/version").text
        assert stranger.get("/version").headers["www-authenticate"] == "Bearer"
        assert all(stranger.get(path).is_success for path in ("/", "/network", "/docs", "/docs/static/swagger-ui.css"))
        assert stranger.get("/static/%2e%2e/access.py").status_code == 404
        for key in (OLD_KEY, NEW_KEY):
            headers = {"Authorization": f"Bearer {key}"}
            assert stranger.post("/select-mode", json=SLOT, headers=headers).is_success
            assert stream_status(server, additional_headers=headers) == 200
    with Client(server.url, api_key=WRONG_KEY) as client, pytest.raises(ApiError, match=r"401: Send one of.* not one"):
        client.scheduler("any", stream=True).decide(snr_db=[1, 1, 1])
    server.stop()
    assert any(entry.get("status") == 401 for entry in server.logs())
    assert not [entry for entry in server.logs() if entry["level"] == "error"]
    assert "secret" not in server.log_file.read_text()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://evil.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "rebound.example:{port}"}, 403),
        ({"Host": "rebound.example:{port}", "Origin": "http://rebound.example:{port}"}, 403),
        ({"Origin": "http://127.0.0.1:{port}", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "localhost:{port}"}, 200),
        ({"Host": "[::1]:{port}"}, 200),
    ],
)
def test_a_foreign_page_cannot_drive_a_keyless_service(server, headers, status):
    headers = {name: value.format(port=server.port) for name, value in headers.items()}
    assert server.http.post("/select-mode", json=SLOT, headers=headers).status_code == status
    assert server.http.get("/calibrations", headers=headers).status_code == status
    if "Host" not in headers:
        assert stream_status(server, additional_headers=headers) == status


@pytest.mark.slow
def test_opting_out_admits_any_host_name_but_still_no_foreign_page(serve):
    server = serve(allow_no_keys="true")
    assert server.http.get("/version", headers={"Host": "backhaul:8000"}).is_success
    rebound = {"Host": "rebound.example", "Origin": "http://rebound.example"}
    assert server.http.post("/select-mode", json=SLOT, headers=rebound).status_code == 403


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("mutual", [False, True])
def test_tls(serve, tmp_path, mutual):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    files = {"cert": issued.cert_chain_pems[0], "key": issued.private_key_pem}
    if mutual:
        files["client_ca"] = authority.cert_pem
    for name, pem in files.items():
        pem.write_to_path(tmp_path / name)
    anonymous, known = ssl.create_default_context(), ssl.create_default_context()
    for context in (anonymous, known):
        authority.configure_trust(context)
    authority.issue_cert("controller.example").configure_cert(known)

    server = serve(tls=known, **{f"tls_{name}_file": tmp_path / name for name in files})
    id = server.post("/calibrate", {})["id"]
    for tls, admitted in ((known, True), (anonymous, not mutual), (None, False)):
        for stream in (False, True):
            with Client(server.url, tls=tls, retries=0) as client, client.scheduler(id, stream=stream) as scheduler:
                if admitted:
                    assert scheduler.decide(snr_db=[44, 14, 2]).mode == 1
                else:
                    with pytest.raises(TransportError):
                        scheduler.decide(snr_db=[44, 14, 2])
