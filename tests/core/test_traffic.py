"""Cells whose data can run out."""

import tracemalloc
from collections import deque

import numpy as np
import pytest

import backhaul
from backhaul.core.simulation.traffic import PacketQueue, Traffic
from backhaul.schemas.evaluation import EvaluationRequest
from tests.core.test_buffers import BUFFER, TABLE_I_DB, unruly_db
from tests.support import oracles
from tests.support.oracles import BITS_PER_MBPS
from tests.support.points import evaluate_point

SHADOWED = {"mean_snr_db": [35, 15, -3]}
POLICIES = {
    "the paper's": {},
    "buffer": {"buffer": BUFFER},
    "other shares": {"buffer": BUFFER, "shares": [9, 1]},
    "modem": {"buffer": BUFFER, "modem": {}},
}


def carry(mean_mbps, slots=40_000, **scenario):
    (point,) = backhaul.evaluate(traffic={"mean_mbps": mean_mbps}, slots=slots, progress=False, **scenario)
    return point


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("body", POLICIES.values(), ids=POLICIES)
def test_no_more_is_taken_than_is_waiting_and_the_backlog_then_drains_to_nothing(body):
    scheduler, rng, most_bits = backhaul.calibrate(**body).scheduler(), np.random.default_rng(1), 0
    for snr_db in np.vstack([unruly_db(2, 400), np.tile([44, 2, 2], (3, 1))]):
        waiting_bits = rng.choice([0, 1, 3e4, 3e5, 1e7], 2) * rng.random(2)
        decision = scheduler.decide(snr_db=snr_db, waiting_bits=waiting_bits)
        taken_bits = np.add(decision.rates_mbps.direct, decision.rates_mbps.stored) * BITS_PER_MBPS
        assert np.all(taken_bits <= waiting_bits * (1 + 1e-12))
        most_bits = max(most_bits, sum(decision.state["backlog_bits"]))
    assert most_bits > 1e5

    scheduler = backhaul.calibrate(**body).scheduler(state={"backlog_bits": [3e5, 1e5]})
    for snr_db in oracles.rayleigh_db(rng, TABLE_I_DB, 12):
        decision = scheduler.decide(snr_db=snr_db, waiting_bits=[0, 0])
    assert (decision.state["backlog_bits"], decision.delivered_mbps) == ([0, 0], 0)


def test_plenty_waiting_is_as_good_as_no_end():
    schedulers = [backhaul.calibrate(buffer=BUFFER).scheduler() for _ in range(2)]
    for snr_db in oracles.rayleigh_db(np.random.default_rng(2), TABLE_I_DB, 100):
        assert schedulers[0].decide(snr_db=snr_db) == schedulers[1].decide(snr_db=snr_db, waiting_bits=[1e6, 2e6])


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("fraction1", [0, 0.3, 0.9])
@pytest.mark.parametrize("body", POLICIES.values(), ids=POLICIES)
def test_nine_tenths_of_the_capacity_is_carried_in_any_proportion(body, fraction1):
    """With no traffic of its own, cell 1 lends its power: cell 2 alone would carry about 10 Mbit/s."""
    shares = [fraction1, 1 - fraction1]
    capacity = backhaul.calibrate(channel=SHADOWED, shares=shares, modem=body.get("modem")).cell_throughput_mbps
    point = carry(0.9 * np.array(capacity), channel=SHADOWED, **body)
    carried = point.traffic.cooperation
    assert carried.overloaded == (False, False)
    assert carried.carried_mbps == pytest.approx(point.traffic.offered_mbps, rel=0.025)
    assert carried.median_delay_slots[1] < 60
    assert point.traffic.no_cooperation.overloaded[1] or fraction1 == 0.9


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("channel", [{}, SHADOWED], ids=["even", "shadowed"])
@pytest.mark.parametrize("body", POLICIES.values(), ids=POLICIES)
def test_light_traffic_waits_at_most_a_slot_longer_than_without_cooperation(body, channel):
    fits_mbps = backhaul.calibrate(
        channel=channel, shares=[1, 1], modem=body.get("modem")
    ).benchmarks_mbps.non_orthogonal
    traffic = carry([0.3 * fits_mbps] * 2, slots=10_000, channel=channel, **body).traffic
    assert np.all(np.subtract(traffic.cooperation.mean_delay_slots, traffic.no_cooperation.mean_delay_slots) < 1)


@pytest.mark.slow
def test_in_overload_shares_settle_who_yields_and_memory_stays_flat():
    peaks_bytes = []
    for slots in (250_000, 500_000):
        tracemalloc.start()
        # On several threads, the peak would depend on whether their chunks happen to overlap.
        request = EvaluationRequest(traffic={"mean_mbps": (150, 150)}, slots=slots, shares=(3, 1))
        point = evaluate_point(request, None, 0)
        peaks_bytes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    carried = point.traffic.cooperation
    assert (carried.overloaded, carried.p99_delay_slots) == ((True, True), (None, None))
    assert np.divide(*carried.carried_mbps) == pytest.approx(3, rel=0.01)
    assert [warning.partition(":")[0] for warning in point.warnings] == ["Cell 1 is overloaded", "Cell 2 is overloaded"]
    assert peaks_bytes[1] < 1.3 * peaks_bytes[0]


def test_a_cell_within_its_share_is_spared_the_others_overload():
    carried = carry([200, 20], shares=[1, 1], buffer=BUFFER).traffic.cooperation
    assert (carried.overloaded, carried.carried_mbps[1]) == ((True, False), pytest.approx(20, rel=0.02))
    assert sum(carried.carried_mbps) > 110


@pytest.mark.parametrize("packet_bits", [700.0, 25_000.0])
def test_packet_delays_against_following_every_packet(packet_bits):
    queue, rng = PacketQueue(Traffic((5000.0, 0.0), packet_bits), 0, seed=1, chunk_slots=1500), np.random.default_rng(3)
    arriving_bits = np.concatenate([queue.arriving_bits(start, 1500) for start in (0, 1500, 3000)])
    packets, held, delays, leaving_bits, backlog_bits = deque(), [], [], [], []
    stored_bits = served_bits = 0.0
    for slot, bits in enumerate(arriving_bits):
        packets += [[slot, packet_bits, 0.0] for _ in range(round(bits / packet_bits))]
        leaving = min(sum(packet[1] for packet in packets), rng.exponential(7000))
        exchanges = rng.random() < 0.3 and leaving > 0
        stored_bits += leaving / 2 if exchanges else 0
        served_bits = served_bits if exchanges else min(stored_bits, served_bits + rng.exponential(2000))
        leaving_bits.append(leaving)
        backlog_bits.append(stored_bits - served_bits)
        while packets and leaving > 1e-6:
            taken = min(packets[0][1], leaving)
            packets[0][1:], leaving = (
                (packets[0][1] - taken, stored_bits if exchanges else packets[0][2]),
                leaving - taken,
            )
            held += [packets.popleft()] if packets[0][1] < 1e-6 else []
        delays += [slot - born + 1 for born, _, behind in held if behind <= served_bits + 1e-3]
        held = [packet for packet in held if packet[2] > served_bits + 1e-3]

    for start in (0, 1500, 3000):
        part = slice(start, start + 1500)
        queue.follow(start, np.array(leaving_bits[part]), [0.0, *backlog_bits][start], np.array(backlog_bits[part]))
    found = queue.carried(4500, waiting_bits=0)
    assert found.mean_delay_slots == pytest.approx(np.mean(delays), rel=0.005)
    assert [found.median_delay_slots, found.p99_delay_slots] == np.quantile(
        delays, [0.5, 0.99], method="inverted_cdf"
    ).tolist()
