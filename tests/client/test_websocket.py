"""The blocking client's WebSocket, against the websockets library's frames and server."""

import threading
import time
from contextlib import closing, contextmanager

import pytest
from websockets.frames import Frame, Opcode
from websockets.sync.server import serve

from backhaul_client import _frames
from backhaul_client._endpoint import Endpoint
from backhaul_client._websocket import WebSocket

LENGTHS = [0, 1, 125, 126, 127, 2**16 - 1, 2**16, 900_000]


@contextmanager
def connected_to(handler):
    with serve(handler, "127.0.0.1", 0, compression=None, close_timeout=0.1) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.socket.getsockname()[1]}"
        with closing(WebSocket(Endpoint(url, None, None, None, 30, 0), "/select-mode")) as socket:
            yield socket


def receive(socket):
    return socket.receive(time.monotonic() + 30)


@pytest.mark.parametrize("length", LENGTHS)
def test_a_frame_is_unpacked_only_when_it_is_whole(length):
    data = Frame(Opcode.TEXT, b"x" * length).serialize(mask=False)
    for cut in {*range(min(12, len(data))), len(data) - 1}:
        assert _frames.unpack(data[:cut]) == (None, data[:cut])
    assert _frames.unpack(data + b"\x81") == ((_frames.TEXT, True, b"x" * length), b"\x81")


def test_messages_of_every_length_come_back_in_fragments_after_a_ping():
    def echo(connection):
        for _ in LENGTHS:
            text = connection.recv()
            if connection.ping().wait(30):
                connection.send([text[:50], text[50:]])

    with connected_to(echo) as socket:
        for length in LENGTHS:
            text = (b"0123456" * length)[:length]
            socket.send(text)
            assert receive(socket) == text


def test_a_last_message_is_read_before_the_close():
    with connected_to(lambda connection: connection.send("last")) as socket:
        assert receive(socket) == b"last"
        with pytest.raises(ConnectionError):
            receive(socket)


def test_an_overlong_reply_ends_the_connection():
    with (
        connected_to(lambda connection: connection.send("x" * 2**21)) as socket,
        pytest.raises(ConnectionError, match="too long"),
    ):
        receive(socket)
