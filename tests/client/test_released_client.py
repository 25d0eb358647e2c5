"""The released client still works against this service.

Each line of the recording is a request that client 0.1.0 sent, with the status and the JSON types of the reply that it
read. An id stands as $name, and comes from the line that `names` it. Never regenerate it: add one for a new release.
"""

import json
from pathlib import Path
from string import Template

from websockets.sync.client import connect

from tests.core.modem_oracle import rows_of

RECORDING = Path(__file__).with_name("released-0.1.0.jsonl")
TYPES = {"number": (int, float), "string": (str,), "boolean": (bool,), "array": (list,), "object": (dict,)}


def assert_fits(value, shape, place):
    """The client skips fields that it does not know, so there may be more."""
    if isinstance(shape, dict):
        for name, inner in shape.items():
            assert name in value, f"{place}/{name} is gone"
            assert_fits(value[name], inner, f"{place}/{name}")
    elif isinstance(shape, list):
        assert type(value) is list, place
        assert_fits(value[0], shape[0], f"{place}/0")
    else:
        assert type(value) in TYPES[shape], place


def over_http(server, recorded, ids):
    url, body = (Template(recorded.get(part, "")).substitute(ids) for part in ("url", "body"))
    reply = server.http.request(recorded["method"], url, content=body, headers=recorded.get("headers"))
    assert reply.status_code == recorded["status"], (url, reply.text)
    if "media_type" in recorded:
        assert reply.headers["content-type"].startswith(recorded["media_type"])
    if "reply" in recorded:
        assert_fits(reply.json(), recorded["reply"], url)
    if name := recorded.get("names"):
        ids[name] = reply.json()["id"]
        if name == "evaluation":
            server.result(reply.json())  # The client polled until the job had ended.


def over_stream(stream, recorded, ids):
    stream.send(Template(recorded["message"]).substitute(ids))
    reply = stream.recv()
    assert isinstance(reply, str), "the client reads only text messages"
    assert_fits(json.loads(reply), recorded["reply"], "stream")
    assert ("mode" in json.loads(reply)) == ("mode" in recorded["reply"]), "the client tells a problem by this"


def test_the_released_clients_requests_get_replies_that_it_can_read(server):
    ids = {}
    with connect(f"ws://127.0.0.1:{server.port}/select-mode/stream", compression=None) as stream:
        for recorded in map(json.loads, RECORDING.read_text("utf-8").splitlines()):
            if "message" in recorded:
                over_stream(stream, recorded, ids)
            else:
                over_http(server, recorded, ids)
    assert set(ids) == {"calibration", "trace", "evaluation"}


def test_a_stale_batch_has_only_columns_beside_what_that_client_knows(server):
    calibration = server.post("/calibrate", {"buffer": {"limit_bits": 400_000}})
    batch = {"calibration_id": calibration["id"], "csi": {"snr_db": [[44, 0, 0]] * 1000}}
    reply = server.post("/select-mode/batch", batch)
    assert "left the calibration" in reply["warnings"][0]
    assert len(rows_of(reply)) == 1000
