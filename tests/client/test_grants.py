"""Grants through the client: over each route, and from its fallback."""

import pickle
from dataclasses import asdict

import httpx
import numpy as np
import pytest

import backhaul
from backhaul_client import Client, _quick_json
from tests.core.test_band import wild_slots
from tests.core.test_carrier import WEAK
from tests.support.closed_loop.band_receivers import blocks_in, blocks_of
from tests.support.closed_loop.receivers import receivers_of

CARRIER = {"blocks": 53, "reserved_blocks": [[0, 2]], "contiguous": False}
BODY = WEAK | {"carrier": CARRIER, "hardware": {"superposition": False}}
BUSY = [(22, 6)]


@pytest.fixture(scope="module")
def calibration(server):
    with Client(server.url, timeout_s=300) as client:
        return pickle.loads(pickle.dumps(client.calibrate(**BODY)))


@pytest.fixture(scope="module")
def in_process():
    return backhaul.calibrate(**BODY)


@pytest.mark.parametrize("stream", [False, True])
def test_every_route_has_the_librarys_grants(server, connect, calibration, in_process, stream, monkeypatch):
    if stream:
        monkeypatch.setattr(_quick_json, "_DECODER", None)
    h = np.random.default_rng(0).normal(size=(12, 17, 6)).view(complex) * [6e-5, 2e-7, 2e-7]
    client, here = connect(server.url), in_process.scheduler()
    there = client.scheduler(calibration, stream=stream)
    batch = client.select_mode_batch(calibration, h=h, busy_blocks=np.array(BUSY))
    for rows, in_batch in zip(h, batch, strict=True):
        single = client.select_mode(calibration, h=rows, busy_blocks=BUSY, state=there.state)
        decision = there.decide_within(60, h=rows, busy_blocks=BUSY)
        assert decision.grants == single.grants == in_batch.grants
        assert list(map(asdict, decision.grants)) == list(map(asdict, here.decide(h=rows, busy_blocks=BUSY).grants))
    there.close()


def test_the_fallback_has_grants_that_arrive_and_keep_out_of_closed_blocks(calibration):
    slots, receivers, rng = wild_slots(BODY, 150, seed=1), receivers_of(BODY), np.random.default_rng(1)
    safe_bits, best_bits, on_runs = 0, 0, backhaul.calibrate(**BODY | {"carrier": CARRIER | {"contiguous": True}})
    with Client(transport=httpx.MockTransport(lambda _: httpx.Response(503)), retries=0) as cut_off:
        scheduler = cut_off.scheduler(calibration)
        for snr, snr_db in zip(slots.snr, slots.reported_db, strict=True):
            inputs = {"busy_blocks": BUSY, "waiting_bits": [rng.exponential(2e4), 0]}
            decision = scheduler.decide_within(30, snr_db=snr_db, **inputs)
            assert receivers.lost(decision, snr.tolist(), 1.0, False) == []
            for grant in decision.grants:
                blocks = blocks_of(grant)
                assert blocks.isdisjoint(blocks_in([*BUSY, (0, 2)]))
                assert snr[[block // 3 for block in blocks], 1].all()
                safe_bits += grant.data[0].bits
            best = on_runs.scheduler().decide(snr_db=snr_db - [np.inf, 0, 0], **inputs)
            best_bits += sum(grant.data[0].bits for grant in best.grants)
        assert 0.95 * best_bits < safe_bits <= best_bits
        assert scheduler.decide_within(30, snr_db=[9, 9, 9], busy_blocks=[(0, 53)]).grants == ()
        with pytest.raises(ValueError, match="busy_blocks"):
            scheduler.decide_within(30, snr_db=[9, 9, 9], busy_blocks=[(50, 4)])


def test_the_reply_and_the_metrics_say_what_is_given_up(server, calibration):
    def counted():
        lines = httpx.get(f"{server.url}/metrics").text.splitlines()
        return next(float(line.split()[1]) for line in lines if 'given_up_slots_total{codeword="exchange"}' in line)

    before, given_up = counted(), []
    with Client(server.url) as client, client.scheduler(calibration) as scheduler:
        for _ in range(150):
            decision = scheduler.decide(snr_db=[35, -6, -6])
            scheduler.report(decision, [grant.codeword for grant in decision.grants if grant.kind == "exchange"])
            given_up += decision.given_up
        batch = client.select_mode_batch(calibration, snr_db=[[35, -6, -6]] * 4, state=scheduler.state)
        assert "keep failing" in batch.warnings[0]
        assert len(list(batch)) == 4
    assert given_up == ["exchange"] * int(counted() - before)
    assert len(given_up) > 50
