"""The per-slot object, over HTTP and over the stream, through faults."""

import asyncio
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from backhaul_client import ApiError, AsyncClient, TransportError
from tests.support import oracles
from tests.support.server import free_port

pytestmark = pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])

BUFFERED = {"buffer": {"limit_bits": 400_000}, "adaptive": True}
STORES_CELL_1, STORES_CELL_2 = [44, 14, 2], [44, 2, 14]
PATIENT_S = 30


def test_lost_replies_neither_lose_nor_repeat_a_slot(relay, connect, stream):
    client, snr_db = connect(relay.url), oracles.rayleigh_db(np.random.default_rng(1), [44, 14, 14], 60)
    calibration = client.calibrate(**BUFFERED)
    expected = client.select_mode_batch(calibration, snr_db=snr_db)
    with closing(client.scheduler(calibration, stream=stream, slot=100)) as scheduler:
        for row, links_db in enumerate(snr_db):
            relay.replies_to_lose = row % 7 == 3
            decision = (
                scheduler.decide(snr_db=links_db) if row % 2 else scheduler.decide_within(PATIENT_S, snr_db=links_db)
            )
            assert replace(decision, state=None) == replace(expected[row], slot=100 + row)
        assert (scheduler.slot, scheduler.state) == (160, expected.state)
    assert relay.connections >= 10


def test_an_error_moves_nothing(relay, connect, stream):
    client = connect(relay.url, retries=0)
    with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
        state = scheduler.decide(snr_db=STORES_CELL_1).state
        with pytest.raises(ApiError, match="150 dB"):
            scheduler.decide_within(PATIENT_S, snr_db=[200, 0, 0])
        relay.replies_to_lose = 1
        with pytest.raises(TransportError):
            scheduler.decide(snr_db=STORES_CELL_1)
        assert (scheduler.slot, scheduler.state) == (1, state)
        assert scheduler.decide(snr_db=STORES_CELL_2).slot == 1


def test_a_late_reply_gives_the_safe_decision_and_is_never_used(relay, connect, stream):
    client = connect(relay.url)
    with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
        state = scheduler.decide(snr_db=STORES_CELL_1).state
        relay.flowing.clear()
        for slot in (1, 2, 3):
            safe = scheduler.decide_within(0.02, snr_db=STORES_CELL_1)
            assert (safe.is_fallback, safe.slot, safe.state) == (True, slot, state)
            assert (safe.mode, safe.alpha, safe.beta, safe.power_split.cell1.v) == (3, 0, 0, 1)
        relay.flowing.set()
        decision = scheduler.decide_within(PATIENT_S, snr_db=STORES_CELL_2)
        assert (decision.is_fallback, decision.slot, decision.mode) == (False, 4, 2)
        assert decision.state["backlog_bits"] == [state["backlog_bits"][0]] * 2


def test_a_service_that_is_down_gives_the_safe_decision(connect, stream):
    with closing(connect(f"http://127.0.0.1:{free_port()}", retries=1).scheduler("any", stream=stream)) as scheduler:
        safe = scheduler.decide_within(PATIENT_S, snr_db=STORES_CELL_1)
    assert (safe.is_fallback, safe.slot, safe.state) == (True, 0, {"backlog_bits": [0, 0]})
    assert "No answer from" in safe.reason


@pytest.mark.slow
def test_the_loop_goes_on_across_a_restart(serve, connect, stream):
    server = serve()
    client = connect(server.url)
    with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
        stored_bits, _ = scheduler.decide(snr_db=STORES_CELL_1).state["backlog_bits"]
        server.kill()
        server.start()
        assert scheduler.decide(snr_db=STORES_CELL_2).state["backlog_bits"] == [stored_bits] * 2


def test_overlapping_async_calls_take_turns(server, stream):
    async def overlap():
        async with (
            AsyncClient(server.url) as client,
            client.scheduler(await client.calibrate(), stream=stream) as slots,
        ):
            await slots.decide_within(0, snr_db=STORES_CELL_2)
            return await asyncio.gather(*(slots.decide(snr_db=STORES_CELL_1) for _ in range(3)))

    decisions = asyncio.run(overlap())
    assert [decision.slot for decision in decisions] == [1, 2, 3]
    assert decisions[2].state["backlog_bits"][0] == pytest.approx(3 * decisions[0].state["backlog_bits"][0])
