"""A controller with a deadline learns of refusals that come after it, and of why nothing came."""

import threading
from contextlib import closing, contextmanager

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve as serve_websockets

from backhaul_client import ApiError, SafeDecision, TransportError
from tests.client.conftest import Relay
from tests.support.server import free_port, until

SNR_DB = [44, 14, 2]
streams = pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])


def outcome(scheduler, deadline_s=0.001, snr_db=SNR_DB):
    try:
        return scheduler.decide_within(deadline_s, snr_db=snr_db)
    except ApiError as refusal:
        return refusal.status


@streams
@pytest.mark.parametrize("status", [401, 404])
def test_a_standing_refusal_is_raised_in_every_slot_however_late_it_comes(serve, connect, stream, status):
    server = serve(api_keys="new")
    id = server.post("/calibrate", {})["id"]
    with closing(Relay(server.port)) as relay:
        client = connect(relay.url, api_key="dropped" if status == 401 else "new")
        with closing(client.scheduler(id, stream=stream)) as scheduler:
            if status == 404:
                scheduler.decide(snr_db=SNR_DB)
                server.http.delete(f"/calibrations/{id}")
            relay.flowing.clear()
            assert "deadline" in outcome(scheduler).reason
            relay.flowing.set()
            until(lambda: outcome(scheduler) == status, every_s=0.001)
            slot = scheduler.slot
            relay.flowing.clear()  # From here on, no reply is in time.
            assert [outcome(scheduler) for _ in range(50)] == [status] * 50
            assert scheduler.slot == slot
            relay.flowing.set()
            if status == 404:
                server.post("/calibrate", {})
                until(lambda: getattr(outcome(scheduler, 0.05), "mode", None) == 1)
                relay.flowing.clear()
                assert isinstance(outcome(scheduler), SafeDecision)


@streams
def test_a_late_refusal_of_one_slot_is_raised_once(relay, connect, stream):
    client = connect(relay.url)
    with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
        scheduler.decide(snr_db=SNR_DB)
        relay.flowing.clear()
        assert isinstance(outcome(scheduler, 0.05, [44, 14, 200]), SafeDecision)
        relay.flowing.set()
        assert outcome(scheduler, 30) == 422
        assert scheduler.decide(snr_db=SNR_DB).slot == 2


@streams
def test_a_refused_connection_is_told_from_a_slow_one_while_it_is_retried(connect, stream):
    client = connect(f"http://127.0.0.1:{free_port()}", retries=1000)
    with closing(client.scheduler("any", stream=stream)) as scheduler:
        until(lambda: "refused" in outcome(scheduler, 0.01).reason, 10)
        assert all("Connection refused" in outcome(scheduler).reason for _ in range(20))


@contextmanager
def peer(handler):
    with serve_websockets(handler, "127.0.0.1", 0, compression=None) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.socket.getsockname()[1]}"


def test_the_stream_answers_a_close_frame_and_keeps_its_code(connect):
    answers = []

    def restart(connection):
        connection.recv()
        connection.close(1012, "back soon")
        answers.append(connection.protocol.close_rcvd.code)

    with peer(restart) as url, closing(connect(url, retries=0).scheduler("any", stream=True)) as scheduler:
        with pytest.raises(TransportError, match=r"1012 .*back soon") as failure:
            scheduler.decide(snr_db=SNR_DB)
        assert (failure.value.close_code, until(lambda: answers)) == (1012, [1012])


def test_closing_the_stream_sends_a_close_frame(connect):
    codes = []

    def refuse(connection):
        try:
            while connection.recv():
                connection.send('{"status": 422}')
        except ConnectionClosed as closed:
            codes.append(closed.rcvd and closed.rcvd.code)

    with peer(refuse) as url:
        with closing(connect(url).scheduler("any", stream=True)) as scheduler:
            assert outcome(scheduler, 30) == 422
        assert until(lambda: codes) == [1000]
