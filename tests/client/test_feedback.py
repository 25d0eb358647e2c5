"""Each outcome moves the state exactly once, whatever happens on the way."""

import asyncio
import json
import tracemalloc
from collections import deque
from contextlib import closing
from dataclasses import asdict

import httpx
import numpy as np
import pytest

from backhaul_client import ApiError, AsyncClient, Client, Rates, TransportError
from tests.support import oracles

SCENARIO = {"modem": {}, "buffer": {"limit_bits": 400_000}}
EXCHANGES, SILENT = [44, 14, 2], [None] * 3
PATIENT_S = 30
BITS_PER_MBPS = 1000

over_both = pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])


def held_bits(state):
    return np.subtract(state["backlog_bits"], state.get("owed_bits", 0))


def gained_bits(decision, lost):
    """What the slot truly added to each backlog."""
    stored, drained = np.array([decision.rates_mbps.stored, decision.rates_mbps.drained]) * BITS_PER_MBPS
    return stored * ("exchange" not in lost) - drained * ("beam" not in lost)


def tell_the_rest(scheduler):
    while scheduler.feedback:
        scheduler.decide(snr_db=SILENT)


@pytest.mark.slow(but_first=1)
@over_both
def test_bits_are_conserved_through_every_fault(relay, connect, stream):
    client, rng = connect(relay.url, retries=1), np.random.default_rng(2)
    calibration = client.calibrate(**SCENARIO)
    scheduler, in_flight, true_bits, losses = client.scheduler(calibration, stream=stream), deque(), np.zeros(2), set()
    for row, snr_db in enumerate(oracles.rayleigh_db(rng, [44, 14, 14], 120)):
        fault = ["retry", "refusal", "failure", "late", "restart", None, None][row % 7]
        if fault == "retry":
            relay.replies_to_lose = 1
        elif fault == "refusal":
            with pytest.raises(ApiError, match="150 dB"):
                scheduler.decide(snr_db=[200, 0, 0])
        elif fault == "failure":
            relay.replies_to_lose = 2
            with pytest.raises(TransportError):
                scheduler.decide(snr_db=snr_db)
        elif fault == "late":
            relay.flowing.clear()
        elif fault == "restart":
            saved = json.dumps({"state": scheduler.state, "slot": scheduler.slot, "feedback": scheduler.feedback})
            scheduler.decide(snr_db=SILENT)  # Or its late reply could be the one that the relay loses next.
            scheduler.close()
            scheduler = client.scheduler(calibration, stream=stream, **json.loads(saved))
        decision = scheduler.decide_within(0.01 if fault == "late" else PATIENT_S, snr_db=snr_db)
        relay.flowing.set()
        assert decision.is_fallback == (fault == "late")

        lost = [name for name, mcs in asdict(decision.mcs).items() if mcs is not None and rng.random() < 0.5]
        true_bits += gained_bits(decision, lost)
        losses.update(lost)
        in_flight.append((decision, lost))
        if len(in_flight) > 3:
            scheduler.report(*in_flight.popleft())
    with closing(scheduler):
        for outcome in in_flight:
            scheduler.report(*outcome)
        tell_the_rest(scheduler)
    assert losses == {"exchange", "beam", "v1", "v2"}
    assert held_bits(scheduler.state) == pytest.approx(true_bits, abs=1e-3)


@pytest.mark.slow(but_first=1)
@over_both
def test_more_losses_than_a_slot_takes_outlast_a_long_outage(relay, connect, stream):
    client = connect(relay.url)
    with closing(client.scheduler(client.calibrate(modem={}), stream=stream)) as scheduler:
        exchanges = [scheduler.decide(snr_db=EXCHANGES) for _ in range(300)]
        relay.flowing.clear()
        for decision in exchanges[1:]:
            scheduler.report(decision, ["exchange"])
        for slot in range(3000):
            scheduler.report(scheduler.decide_within(0, snr_db=EXCHANGES), ["v1"] * (slot % 2))
        assert len(scheduler.feedback) == 299
        relay.flowing.set()
        tell_the_rest(scheduler)
    assert held_bits(scheduler.state) == pytest.approx(gained_bits(exchanges[0], []), abs=1e-3)


def test_of_outcomes_that_wait_every_loss_is_kept_and_only_the_latest_successes(connect, server):
    client = connect(server.url)
    rates = {"direct": [1, 0], "stored": [5, 0], "drained": [0, 0]}
    loss = {"rates_mbps": rates, "lost": ["exchange"]}
    successes = [{"rates_mbps": rates | {"direct": [mbps / 100, 0]}, "lost": []} for mbps in range(1500)]
    with closing(client.scheduler(client.calibrate(modem={}), feedback=[loss, *successes])) as scheduler:
        assert scheduler.feedback == [loss, *successes[-1024:]]


@pytest.mark.slow
def test_an_outage_takes_no_more_memory_as_it_goes_on(relay):
    with Client(relay.url) as client, client.scheduler(client.calibrate(modem={})) as scheduler:
        relay.flowing.clear()
        tracemalloc.start()
        used_bytes = []
        for _ in range(2):
            for _ in range(3000):
                scheduler.report(scheduler.decide_within(0, snr_db=EXCHANGES), "v1")
            used_bytes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        relay.flowing.set()
        scheduler.decide(snr_db=SILENT)
    assert used_bytes[1] < 1.3 * used_bytes[0]


def test_the_longest_entries_fit_in_a_slot(server):
    longest = (1.2345678901234567e-100,) * 2
    entry = {"rates_mbps": Rates(longest, longest, longest), "lost": ["exchange", "beam", "v1", "v2"]}
    with Client(server.url) as client, client.scheduler(client.calibrate(modem={}), feedback=[entry] * 300) as slots:
        slots.decide(snr_db=SILENT)
        assert len(slots.feedback) == 100


@pytest.mark.parametrize(("deadline_s", "entries"), [(0, 2), (0.001, 8), (PATIENT_S, 200)])
def test_a_short_deadline_carries_little_feedback(server, deadline_s, entries):
    entry, bodies = {"rates_mbps": asdict(Rates((1, 0), (0, 0), (0, 0))), "lost": []}, []

    def refuse(request):
        bodies.append(request.content)
        return httpx.Response(503)

    with Client(server.url) as real, Client(transport=httpx.MockTransport(refuse), retries=0) as client:
        scheduler = client.scheduler(real.calibrate(modem={}), feedback=[entry] * 300)
        scheduler.decide_within(deadline_s, snr_db=EXCHANGES)
        with closing(scheduler), pytest.raises(ApiError):
            scheduler.decide(snr_db=EXCHANGES)
    assert len(json.loads(bodies[0])["feedback"]) == entries


@over_both
def test_a_report_made_during_a_decide_goes_with_the_next(relay, stream):
    async def overlap():
        async with (
            AsyncClient(relay.url) as client,
            client.scheduler(await client.calibrate(modem={}), stream=stream) as slots,
        ):
            first, second = [await slots.decide(snr_db=EXCHANGES) for _ in range(2)]
            slots.report(first, ["exchange"])
            relay.flowing.clear()
            in_flight = asyncio.create_task(slots.decide(snr_db=SILENT))
            await asyncio.sleep(0)
            slots.report(second, ["exchange"])
            relay.flowing.set()
            assert held_bits((await in_flight).state) == pytest.approx(gained_bits(second, []))
            assert held_bits((await slots.decide(snr_db=SILENT)).state) == pytest.approx([0, 0], abs=1e-3)

    asyncio.run(overlap())


def test_an_outcome_waits_in_feedback_until_a_slot_has_taken_it(server, connect):
    client = connect(server.url)
    with closing(client.scheduler(client.calibrate(modem={}))) as scheduler:
        decision = scheduler.decide(snr_db=EXCHANGES)
        with pytest.raises(ValueError, match="sent no beam"):
            scheduler.report(decision, ["exchange", "beam"])
        scheduler.report(decision, "exchange")
        assert [entry["lost"] for entry in scheduler.feedback] == [["exchange"]]
        tell_the_rest(scheduler)
        with pytest.raises(ValueError, match="reported already"):
            scheduler.report(decision)
        assert scheduler.feedback == []


def test_outcomes_are_taken_without_a_modem_too(relay, connect):
    client = connect(relay.url)
    with closing(client.scheduler(client.calibrate())) as scheduler:
        scheduler.report(scheduler.decide(snr_db=EXCHANGES), ["exchange"])
        relay.flowing.clear()
        scheduler.report(scheduler.decide_within(0, snr_db=EXCHANGES), ["v1"])
        relay.flowing.set()
        assert len(scheduler.feedback) == 1
        tell_the_rest(scheduler)
    assert held_bits(scheduler.state) == pytest.approx([0, 0], abs=1e-3)
