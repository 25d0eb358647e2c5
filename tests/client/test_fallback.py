"""With a modem, the safe decision is the most that one cell can send."""

import pickle
from collections import deque
from contextlib import closing

import httpx
import numpy as np
import pytest

from backhaul_client import Client, Mcs
from tests.client.test_every_scheduler import TWO_ANTENNAS
from tests.core.test_band import best_split
from tests.support import oracles
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.receivers import receivers_of
from tests.support.server import until

STEPS = [(0.8, 1.5), (1.6, 5.5), (3.4, 12.5), (5.2, 18.5), (7.0, 24.5)]
OWN_RADIO = {
    "modem": {"steps": [{"bits_per_symbol": bits, "snr_db": db} for bits, db in STEPS], "evm_db": -26},
    "radio": {"tx_power_dbm": [26, 20], "bandwidth_mhz": 10, "noise_figure_db": 7, "slot_ms": 0.5},
}
SNR_PER_GAIN_DB = np.array([26, 26, 20]) - (-174 + 70 + 7)
SYMBOLS = 5000
PATIENT_S = 30


@pytest.fixture
def cut_off(server):
    """Makes a scheduler for a scenario, whose service is then down."""
    outage = httpx.MockTransport(lambda _: httpx.Response(503))
    with Client(server.url) as real, Client(transport=outage, retries=0) as client:
        yield lambda scenario, **start: client.scheduler(
            pickle.loads(pickle.dumps(real.calibrate(**scenario))), **start
        )


def most_bits(snr, margin_db):
    sinr_db = 10 * np.log10(snr / (1 + 10**-2.6 * snr))
    return max((bits * SYMBOLS for bits, need_db in STEPS if sinr_db >= need_db + max(margin_db, 0)), default=0)


@pytest.mark.slow(but_first=3)
@pytest.mark.parametrize("margin_db", [0, 2.5, -3])
@pytest.mark.parametrize("form", ["snr_db", "gain_db", "gain", "h"])
def test_it_arrives_and_no_cell_alone_could_send_more(cut_off, form, margin_db):
    rng = np.random.default_rng(3)
    snr_db = rng.uniform(-5, 40, (200, 3))
    gain = oracles.linear(snr_db - SNR_PER_GAIN_DB)
    h = np.sqrt(gain) * np.exp(2j * np.pi * rng.random(gain.shape))
    rows = {"snr_db": snr_db, "gain_db": snr_db - SNR_PER_GAIN_DB, "gain": gain, "h": h}[form]
    with cut_off(OWN_RADIO, state={"backlog_bits": [0, 0], "margins_db": [9, 9, margin_db]}) as scheduler:
        for row, (links, snr) in enumerate(zip(rows, oracles.linear(snr_db), strict=True)):
            waiting = rng.uniform(0, 40_000, 2) * (rng.random(2) < 0.8) if row % 2 else None
            safe = scheduler.decide_within(PATIENT_S, waiting_bits=waiting, **{form: links})
            can_send = np.minimum([most_bits(link, margin_db) for link in snr[1:]], np.inf if row % 2 == 0 else waiting)
            sent = np.multiply(safe.rates_mbps.direct, 500)
            assert sent.sum() == pytest.approx(can_send.max())
            assert (safe.mode, safe.mcs.exchange, safe.mcs.beam) == (3, None, None)
            cells = (safe.power_split.cell1, safe.power_split.cell2)
            for bits, most, mcs, cell in zip(sent, can_send, (safe.mcs.v1, safe.mcs.v2), cells, strict=True):
                assert (cell.u1, cell.u2, cell.v) == (0, 0, bits > 0)
                assert bits in (0, pytest.approx(most))
                carrying = [number for number, (rate, _) in enumerate(STEPS) if rate * SYMBOLS >= bits - 1e-6]
                assert mcs == (carrying[0] if bits else None)


def test_it_is_what_the_service_gives_a_cell_that_is_alone(server, cut_off):
    scenario = {"modem": {"table": "nr-64qam"}}  # Its MCS numbers are not in the order of their rates.
    rows = [[None, db, None] for db in np.arange(-10, 40, 0.37)]
    rows += [[None, None, db] for _, db, _ in rows]
    with Client(server.url) as client, cut_off(scenario) as scheduler:
        decided = client.select_mode_batch(client.calibrate(**scenario), snr_db=rows, state=scheduler.state)
        for links, decision in zip(rows, decided, strict=True):
            assert scheduler.decide_within(PATIENT_S, snr_db=links).mcs == decision.mcs


def test_each_cell_has_its_own_calibrated_levels(server):
    document = server.post("/calibrate", OWN_RADIO)
    for step, levels_db in zip(
        document["modem"]["steps"], [(3, 5), (8, 9), (15, None), (None,) * 2, (None,) * 2], strict=True
    ):
        step["alone_snr_db"] = levels_db
    service = httpx.MockTransport(
        lambda request: httpx.Response(200 if request.method == "GET" else 503, json=document)
    )
    with Client(transport=service, retries=0) as client, client.scheduler(client.get_calibration("id")) as scheduler:
        rows = [[0, 4, 4.9], [0, 2.9, 4.9], [0, 15.1, 60], [0, 14.9, 60]]
        sent = [scheduler.decide_within(PATIENT_S, snr_db=links).mcs for links in rows]
    assert [(mcs.v1, mcs.v2) for mcs in sent] == [(0, None), (None, None), (2, None), (None, 1)]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"snr_db": [44, 14]}, "snr_db: Give three links"),
        ({"snr_db": [44, float("nan"), 2]}, "finite"),
        ({"gain_db": [-75, "-105", -105]}, "gain_db: "),
        ({"gain": [0, -1, 0]}, "below 0"),
        ({"h": [1, [1, 2, 3], 1]}, "h: "),
        ({"gain_db": [44, 44, 14]}, "150 dB"),
        ({"snr": [44, 14, 2]}, "exactly one"),
        ({"snr_db": [44, 14, 2], "waiting_bits": [-1, 0]}, "waiting_bits"),
        ({"snr_db": [44, 14, 2], "waiting_bits": 5}, "waiting_bits"),
    ],
)
def test_bad_input_raises_in_an_outage_too(cut_off, given, words):
    with cut_off({"modem": {}}) as scheduler, pytest.raises(ValueError, match=words):
        scheduler.decide_within(PATIENT_S, **given)
    assert scheduler.slot == 0


def test_links_that_are_down_send_nothing_and_an_iterator_serves(cut_off):
    with cut_off(OWN_RADIO) as scheduler:
        assert scheduler.decide_within(PATIENT_S, h=[1e-4, None, 0]).mcs == Mcs(None, None, None, None)
        assert scheduler.decide_within(PATIENT_S, snr_db=iter([0, -np.inf, 7]), waiting_bits=iter([0, 1e9])).mcs.v2 == 1


@pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])
def test_an_id_is_enough_after_one_decision(server, relay, connect, stream):
    with closing(connect(relay.url).scheduler(server.post("/calibrate", OWN_RADIO)["id"], stream=stream)) as scheduler:
        assert relay.connections == 0
        scheduler.decide(snr_db=[44, 14, 2])
        relay.flowing.clear()
        assert scheduler.decide_within(0.01, snr_db=[44, 14, 2]).mcs.v1 == 2
        relay.flowing.set()
        scheduler.decide(snr_db=[44, 14, 2])


@pytest.mark.slow(but_first=1)
def test_a_calibration_that_cannot_be_fetched_stops_no_slot_and_is_asked_for_again(server, connect):
    down, fetches = {"GET", "POST"}, []

    def forward(request):
        fetches.extend([request] * (request.method == "GET"))
        if request.method in down:
            return httpx.Response(503)
        reply = server.http.request(request.method, request.url.path, content=request.content, headers=request.headers)
        return httpx.Response(reply.status_code, content=reply.content)

    client = connect(server.url, transport=httpx.MockTransport(forward), retries=0)
    with closing(client.scheduler(server.post("/calibrate", OWN_RADIO)["id"])) as scheduler:
        assert scheduler.decide_within(PATIENT_S, snr_db=[44, 14, 2]).mcs is None
        down = {"GET"}
        assert all(scheduler.decide(snr_db=[44, 14, 2]).mcs for _ in range(50))
        assert len(fetches) < 25
        down = {"POST"}
        assert until(lambda: scheduler.decide_within(PATIENT_S, snr_db=[44, 14, 2]).mcs).v1 == 2


def arrived_mbps(scheduler, snr_db, worse_db):
    """In each slot, with outcomes four slots late. A safe decision's rates and powers are all that the radio needs."""
    receivers, in_flight, arrived = receivers_of({"modem": {}}, worse_db), deque(), []
    for report in snr_db:
        if len(in_flight) == 4:
            scheduler.report(*in_flight.popleft())
        safe = scheduler.decide_within(0, snr_db=report)
        in_flight.append((safe, receivers.lost(safe, oracles.linear(report), 1.0, spoiled=False)))
        arrived.append(0 if in_flight[-1][1] else sum(safe.rates_mbps.direct))
    return np.array(arrived)


@pytest.mark.slow
def test_it_learns_from_its_own_losses_and_keeps_them_from_the_policy(cut_off):
    snr_db = oracles.rayleigh_db(np.random.default_rng(4), [44, 14, 14], 1500)
    with cut_off({"modem": {}}) as misled, cut_off({"modem": {"gap_db": 4}}) as informed:
        best_mbps = np.mean([sum(informed.decide_within(0, snr_db=row).rates_mbps.direct) for row in snr_db])
        assert arrived_mbps(misled, snr_db, worse_db=1).mean() > 0.95 * best_mbps
        assert (misled.feedback, misled.state) == ([], {"backlog_bits": [0, 0]})

        assert not arrived_mbps(misled, snr_db[:300], worse_db=100).any()
        assert arrived_mbps(misled, snr_db, worse_db=1)[1000:].mean() > 0.9 * best_mbps


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("modem", [{}, OWN_RADIO["modem"]], ids=["table", "steps"])
@pytest.mark.parametrize("mean_db", [-6, 12])
def test_with_a_band_it_gives_subbands_that_arrive_and_nearly_the_best(cut_off, modem, mean_db):
    channel = {"mean_snr_db": [-60, mean_db, mean_db], "delay_spread_ns": 200, "antennas": 2}
    body = {"modem": modem, "band": {"subbands": 9, "overhead": 0.2}, "channel": channel}
    slots, receivers, sent_mbps, most_mbps = draw_slots(body, 60, np.random.default_rng(5)), receivers_of(body), 0, 0
    with cut_off(body | {"channel": channel | {"fading": {"model": "none"}}}) as scheduler:
        for snr, snr_db, correlation in zip(slots.snr, slots.reported_db, slots.correlation, strict=True):
            full, padded = (
                scheduler.decide_within(PATIENT_S, snr_db=snr_db, correlation=correlation, waiting_bits=waiting)
                for waiting in (None, [900, 900])
            )
            for safe in (full, padded):
                assert receivers.lost(safe, snr.tolist(), 1.0, False, correlation.tolist()) == []
            assert sum(padded.rates_mbps.direct) == pytest.approx(min(0.9, sum(full.rates_mbps.direct)))
            sent_mbps += sum(full.rates_mbps.direct)
            most_mbps += oracles.MHZ * max(best_split(body, snr * alone) for alone in ([0, 1, 0], [0, 0, 1]))
        with pytest.raises(ValueError, match="9 subbands, so give that many rows, not 8"):
            scheduler.decide_within(PATIENT_S, snr_db=slots.reported_db[0, 1:])
    assert sent_mbps > 0.93 * most_mbps


def test_a_complex_or_unknown_correlation_does_not_stop_it(cut_off):
    with cut_off(TWO_ANTENNAS) as scheduler:
        correlation = np.array([0.5j, np.nan, 0])
        assert scheduler.decide_within(PATIENT_S, snr_db=[[0, 15, None]] * 3, correlation=correlation).mcs.v1


def test_a_calibration_that_an_older_release_pickled_still_serves():
    calibration = pickle.loads((oracles.DATA / "calibration-0.4.0.pickle").read_bytes())
    assert (calibration.band, calibration.benchmarks_mbps.ofdma) == (None, None)
    assert "modulation_order=None" in repr(calibration)
    outage = httpx.MockTransport(lambda _: httpx.Response(503))
    with Client(transport=outage, retries=0) as client, client.scheduler(calibration) as scheduler:
        assert scheduler.decide_within(PATIENT_S, snr_db=[40, 6, 0]).mcs == Mcs(None, None, 1, None)
