"""The single, batch and stream routes give one answer."""

import json
import socket
from contextlib import suppress

import numpy as np
import psutil
import pytest
from websockets.client import ClientProtocol
from websockets.exceptions import ConnectionClosedError
from websockets.sync.client import connect
from websockets.uri import parse_uri

from backhaul.schemas.decision import Decision, Decisions

SLOT = {"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9}


def stream_url(server):
    return f"ws://127.0.0.1:{server.port}/select-mode/stream"


def row_of(node, row):
    return {name: row_of(child, row) for name, child in node.items()} if isinstance(node, dict) else node[row]


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(
    ("scenario", "state_fields"),
    [
        ({}, ""),
        ({"buffer": {"limit_bits": 400_000}, "adaptive": True}, "backlog_bits mu_offset mean_amplitudes"),
        (
            {"modem": {}, "shares": [2, 1]},
            "backlog_bits margins_db clean_slots lead_bits tilt starved_slots mean_amplitudes",
        ),
    ],
)
def test_singles_stream_and_batch_agree_to_the_last_bit(server, scenario, state_fields):
    id = server.post("/calibrate", scenario)["id"]
    rows = (np.random.default_rng(1).normal(size=(1100, 3, 2)) * np.array([[1e-4], [3e-6], [3e-6]])).tolist()
    batch = server.post("/select-mode/batch", {"csi": {"h": rows}, "calibration_id": id, "slot": 7})
    Decisions.model_validate_json(json.dumps(batch), extra="forbid")
    last_state, state = batch.pop("state", None), None
    assert batch.pop("slot") == 7

    with connect(stream_url(server)) as stream:
        for slot, h in enumerate(rows):
            body = {"csi": {"h": h}, "calibration_id": id, "state": state, "slot": slot}
            single = server.post("/select-mode", body)
            stream.send(json.dumps(body))
            assert json.loads(stream.recv()) == single
            Decision.model_validate_json(json.dumps(single), extra="forbid")
            state = single.pop("state", None)
            assert bool(single.pop("warnings", None)) == (slot == 0 and bool(scenario))  # It had no state.
            assert single == {"slot": slot, **row_of(batch, slot)}
    assert state == last_state
    assert set(state or ()) == set(state_fields.split())


@pytest.mark.parametrize("slots", [5, 40], ids=["in the worker", "in a helper"])
def test_subbands_agree_in_singles_stream_and_batch_and_fit_the_specification(server, slots):
    channel = {"mean_snr_db": [35, -3, -3], "fading": {"model": "none"}, "antennas": 2}
    id = server.post("/calibrate", {"modem": {}, "band": {"subbands": 4}, "channel": channel})["id"]
    rng, state = np.random.default_rng(1), {"backlog_bits": [5e4, 5e4]}
    csi = {"snr_db": rng.normal([35, 0, 0], 5, (slots, 4, 3)).round(1), "correlation": rng.random((slots, 4)).round(2)}
    body = {"calibration_id": id, "state": state, "csi": {name: values.tolist() for name, values in csi.items()}}
    batch = server.post("/select-mode/batch", body)
    Decisions.model_validate_json(json.dumps(batch), extra="forbid")
    last_state = batch.pop("state")

    with connect(stream_url(server)) as stream:
        for slot in range(slots):
            asked = body | {"csi": row_of(body["csi"], slot), "state": state}
            single = server.post("/select-mode", asked)
            stream.send(json.dumps(asked))
            assert json.loads(stream.recv()) == single
            assert any(dict(Decision.model_validate_json(json.dumps(single), extra="forbid").subbands).values())
            state = single.pop("state")
            assert single == row_of(batch, slot)
    assert state == last_state


def test_the_most_feedback_fits_in_a_slot_and_its_losses_are_counted(server):
    def lost_beams():
        text = server.http.get("/metrics").text
        return float(text.partition('backhaul_lost_codewords_total{codeword="beam"} ')[2].split()[0])

    outcome = {"rates_mbps": {"direct": [1, 0], "stored": [0, 0], "drained": [2, 1]}, "lost": ["beam"]}
    asked, before = {"csi": {"snr_db": [None] * 3}, "mu": 0.9, "state": {"backlog_bits": [0, 0]}}, lost_beams()
    reply = server.post("/select-mode", {**asked, "feedback": [outcome] * 256})
    assert reply["state"]["backlog_bits"] == pytest.approx([512_000, 256_000])
    refused = server.http.post("/select-mode", json={**asked, "feedback": [outcome] * 257})
    assert (refused.status_code, refused.json()["invalid_params"][0]["param"]) == (422, "/feedback")
    assert lost_beams() == before + 256


def test_an_offset_from_an_adaptive_policy_does_not_move_another(server):
    plain, offset = ({"backlog_bits": [1e5, 0], **more} for more in ({}, {"mu_offset": 0.05}))
    assert server.post("/select-mode", {**SLOT, "state": offset}) == server.post(
        "/select-mode", {**SLOT, "state": plain}
    )


def test_a_bad_message_gets_a_problem_and_the_stream_goes_on(server):
    unknown = json.dumps({"csi": SLOT["csi"], "calibration_id": "unknown"})
    with connect(stream_url(server)) as stream:
        for message, status in [
            ("{", 400),
            ("", 400),
            (b"\xff", 400),
            ("{}", 422),
            (unknown, 404),
            (" " * 65_537, 413),
        ]:
            stream.send(message)
            stream.send(json.dumps(SLOT))
            assert json.loads(stream.recv())["status"] == status
            assert json.loads(stream.recv())["mode"] == 3
        with suppress(ConnectionClosedError):  # The service may hang up before all of it is sent.
            stream.send(" " * (2**20 + 1))
        with pytest.raises(ConnectionClosedError):
            stream.recv()


@pytest.mark.slow
def test_a_reader_that_stops_is_held_back_and_loses_nothing(server):
    protocol = ClientProtocol(parse_uri(stream_url(server)))
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        protocol.send_request(protocol.connect())
        connection.sendall(*protocol.data_to_send())
        protocol.receive_data(connection.recv(4096))
        protocol.events_received()
        protocol.send_text(json.dumps(SLOT).encode())
        (frame,) = protocol.data_to_send()

        memory_bytes, sent_bytes, flood = psutil.Process(server.process.pid).memory_info().rss, 0, frame * 1000
        connection.settimeout(1.5)
        try:
            while sent_bytes < 50e6:
                sent_bytes += connection.send(flood[sent_bytes % len(frame) :])
        except TimeoutError:
            pass
        assert sent_bytes < 50e6, "the service never stopped reading"
        assert psutil.Process(server.process.pid).memory_info().rss < memory_bytes + 20e6
        assert server.post("/select-mode", SLOT)["mode"] == 3

        connection.settimeout(30)
        owed = sent_bytes // len(frame)
        while owed:
            protocol.receive_data(connection.recv(2**20))
            owed -= sum(event.data.startswith(b'{"mode"') for event in protocol.events_received())
