"""A stream's frames are found where the websockets library put them, however the reads fall."""

import json
import random
import socket
import time

import pytest
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.uri import parse_uri

from backhaul.api.bodies import SLOT_BYTES
from backhaul.api.http.slot_frames import SlotFrames, text_frame
from tests.support.exhaustion import masked

SLOT = json.dumps({"csi": {"snr_db": [44, 14, 14]}, "mu": 0.9, "slot": 7}).encode()


@pytest.mark.parametrize("length", [0, 1, 125, 126, 2**16 - 1, SLOT_BYTES])
def test_a_whole_text_frame_gives_its_text(length):
    text = random.Random(length).randbytes(length)
    frame = masked(Opcode.TEXT, text)
    assert list(SlotFrames().split(frame * 2)) == [(frame, text)] * 2


def test_every_other_frame_is_left_to_the_general_parser():
    others = [
        masked(Opcode.BINARY, SLOT),
        masked(Opcode.TEXT, SLOT, fin=False),
        masked(Opcode.CONT, SLOT),
        masked(Opcode.PING, b""),
        masked(Opcode.TEXT, b" " * (SLOT_BYTES + 1)),
        Frame(Opcode.TEXT, SLOT).serialize(mask=False),
        b"\xc1" + masked(Opcode.TEXT, SLOT)[1:],  # Compressed.
    ]
    assert list(SlotFrames().split(b"".join(others))) == [(frame, None) for frame in others]


@pytest.mark.parametrize("seed", range(20))
def test_no_byte_is_lost_and_no_payload_is_taken_for_a_frame(seed):
    draw = random.Random(seed)
    decoy = Frame(Opcode.BINARY, masked(Opcode.TEXT, b"decoy") * draw.choice([3, 30, 7000])).serialize(mask=False)
    frames = draw.choices([masked(Opcode.TEXT, SLOT.ljust(200)), decoy], k=30)
    data, reader, pieces = b"".join(frames), SlotFrames(), []
    while data:
        size = draw.choice([1, 1, 2, 11, 300, 70_000])
        pieces += reader.split(data[:size])
        data = data[size:]
    assert b"".join(piece for piece, _ in pieces) == b"".join(frames)
    assert {text for _, text in pieces} <= {None, SLOT.ljust(200)}
    assert [text for _, text in reader.split(masked(Opcode.TEXT, SLOT))] == [SLOT]


@pytest.mark.parametrize("length", [126, 2**16 - 1])
def test_a_reply_is_framed_as_the_library_would(length):
    assert text_frame(b"x" * length) == Frame(Opcode.TEXT, b"x" * length).serialize(mask=False)


def replies_to(server, writes, count):
    protocol = ClientProtocol(parse_uri(f"ws://127.0.0.1:{server.port}/select-mode/stream"))
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def events(wanted):
            found = []
            while len(found) < wanted and (data := connection.recv(2**16)):
                protocol.receive_data(data)
                found += protocol.events_received()
            return found

        protocol.send_request(protocol.connect())
        connection.sendall(b"".join(protocol.data_to_send()))
        assert events(1)[0].status_code == 101
        for data in writes:
            connection.sendall(data)
            time.sleep(0.002)
        return events(count)


def test_slots_may_come_in_any_pieces_between_pings(server):
    data = (masked(Opcode.TEXT, SLOT) + masked(Opcode.PING, b"there?")) * 3
    for size in (3, 50, len(data)):
        frames = replies_to(server, [data[start : start + size] for start in range(0, len(data), size)], 6)
        assert [json.loads(frame.data)["slot"] for frame in frames if frame.opcode is Opcode.TEXT] == [7] * 3
        assert [frame.data for frame in frames if frame.opcode is Opcode.PONG] == [b"there?"] * 3


def test_a_slot_in_the_middle_of_another_message_closes_the_stream(server):
    (frame,) = replies_to(server, [masked(Opcode.TEXT, b"{", fin=False), masked(Opcode.TEXT, SLOT)], 1)
    assert frame.opcode is Opcode.CLOSE
