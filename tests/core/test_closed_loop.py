"""What is promised arrives, on a radio and a ledger of bits that share no code with the product."""

import numpy as np
import pytest

import backhaul
from tests.support import oracles
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.controller import Controller, delay_slots
from tests.support.closed_loop.scenarios import draw_body, without_cooperation
from tests.support.closed_loop.trial import try_scenario

MODEM = {"modem": {}, "buffer": {"limit_bits": 400_000}}
ONE_STEP = {"steps": [{"bits_per_symbol": 0.6, "snr_db": -0.5}]}
EQUAL = {"shares": [1, 1]}


def static(*mean_snr_db):
    return {"channel": {"mean_snr_db": list(mean_snr_db), "fading": {"model": "none"}}}


def start(body, slots, worse_db=0.0):
    """The calibration, a controller that gives feedback if there is a modem, and slots for it to drive."""
    calibration = backhaul.calibrate(**body)
    controller = Controller(calibration.scheduler(), body, feedback="modem" in body, worse_db=worse_db)
    return calibration, controller, draw_slots(body, slots, np.random.default_rng(1))


def evaluate(body, **more):
    (point,) = backhaul.evaluate(**body, **more, slots=30_000, progress=False)
    return point


@pytest.mark.slow
@pytest.mark.parametrize("seed", [25, 3, 68, 70, 75, 91, 96, 110, 128, 253, 73, 379])
def test_drawn_scenarios(seed):
    assert try_scenario(draw_body(seed), seed).faults() == []


def test_a_fresh_start_keeps_the_shares_that_a_small_buffer_needs_other_weights_for():
    calibration, controller, slots = start(
        {"shares": [2, 1], "buffer": {"limit_bits": 30_000}} | static(27, -3, 15), 1000
    )
    for _ in range(2):
        assert controller.drive(slots).arrived_mbps.mean(axis=0) == pytest.approx(
            calibration.cell_throughput_mbps, rel=0.05
        )


def test_the_ledger_catches_a_beam_of_bits_that_never_crossed():
    """Exchanges over a link that is dead but reported sound, with no feedback to say so."""
    body = MODEM | static(44, 5, 5)
    slots = draw_slots(body, 200, np.random.default_rng(1))
    run = Controller(backhaul.calibrate(**body).scheduler(), body, feedback=False).drive(
        slots._replace(snr=slots.snr * [0, 1, 1])
    )
    assert run.spoiled_beams == run.beams > 50


@pytest.mark.slow
def test_cells_that_change_places_cooperate_to_keep_their_shares():
    rng = np.random.default_rng(2)
    snr_db = np.vstack([oracles.rayleigh_db(rng, means, 3000) for means in ([35, 15, -3], [35, -3, 15])])
    body = MODEM | EQUAL | {"channel": {"trace": {"snr_db": snr_db.tolist()}}}
    calibration, controller, slots = start(body, 18_000)
    assert calibration.cooperates
    assert 60 < controller.drive(slots).mbps == pytest.approx(calibration.capacity_mbps, rel=0.02)
    _, apart, _ = start(without_cooperation(body), 1)
    apart_mbps = apart.drive(slots.out_of_touch()).mbps
    assert calibration.benchmarks_mbps.non_orthogonal == pytest.approx(apart_mbps, rel=0.1)
    assert evaluate(body).benchmarks_mbps.non_orthogonal < 15


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        EQUAL | {"channel": {"mean_snr_db": [35, 5, 5], "doppler_hz": 5}},
        MODEM | EQUAL | {"channel": {"mean_snr_db": [44, 14, 14], "doppler_hz": 1}},
    ],
    ids=["no buffer", "modem"],
)
def test_shares_in_slow_fading_gain_what_was_promised(body):
    calibration, controller, slots = start(body, 60_000)
    arrived_mbps = controller.drive(slots).mbps
    assert arrived_mbps == pytest.approx(calibration.capacity_mbps, abs=2 * calibration.ci95_mbps)
    assert calibration.ci95_mbps < 0.02 * calibration.capacity_mbps
    apart_mbps = start(without_cooperation(body), 1)[1].drive(slots.out_of_touch()).mbps
    promised_gain = calibration.capacity_mbps / calibration.benchmarks_mbps.non_orthogonal
    assert arrived_mbps / apart_mbps == pytest.approx(promised_gain, abs=0.02)


@pytest.mark.slow
def test_a_pair_with_no_buffer_carries_what_a_plan_counts_on():
    body = EQUAL | {"channel": {"mean_snr_db": [35, 5, 5]}}
    offered_mbps = np.divide(backhaul.calibrate(**body).cell_throughput_mbps, 1.005)
    (point,) = backhaul.evaluate(**body, traffic={"mean_mbps": offered_mbps}, slots=500_000, progress=False)
    assert point.traffic.cooperation.carried_mbps == pytest.approx(offered_mbps, rel=0.004)


@pytest.mark.slow
@pytest.mark.parametrize("buffer", [{"limit_bits": 100_000}, {"mean_delay_slots": 6}], ids=["awaited", "counted"])
def test_bits_that_never_crossed_are_not_delivered(buffer):
    channel, reports = {"mean_snr_db": [25, 5, 5], "doppler_hz": 20}, {"age_slots": 4, "error_db": 1}
    calibration, controller, slots = start(MODEM | {"buffer": buffer, "channel": channel, "reports": reports}, 40_000)
    controller.drive(slots.part(0, 50))  # At first, the policy cannot know that acknowledgements will come.
    run = controller.drive(slots)
    assert calibration.lost_share.exchange > 0.05
    assert (run.spoiled_beams == 0) == ("limit_bits" in buffer)
    assert run.mbps == pytest.approx(calibration.capacity_mbps, rel=0.02)
    assert delay_slots(run) < 1.05 * buffer.get("mean_delay_slots", np.inf)


@pytest.mark.slow
def test_a_policy_that_awaits_acknowledgements_goes_on_without_them():
    body = MODEM | {"channel": {"mean_snr_db": [30, 5, 5]}, "reports": {"error_db": 1}}
    _, controller, slots = start(body, 300)
    controller.drive(slots)
    assert controller.scheduler.state["listening_slots"] > 0
    decisions = [controller.scheduler.decide(snr_db=report) for report in slots.reported_db]
    assert sum(decision.mcs.beam is not None for decision in decisions[100:]) > 80
    assert not controller.scheduler.state.keys() & {"listening_slots", "unconfirmed_bits"}


@pytest.mark.slow
def test_a_delay_target_holds_with_feedback_and_an_evaluation_shows_it():
    body = MODEM | static(44, 14, 14) | {"buffer": {"mean_delay_slots": 2}}
    calibration, controller, slots = start(body, 12_000)
    run, point = controller.drive(slots), evaluate(body, feedback=True)
    assert delay_slots(run) < 2.4
    assert run.mbps == pytest.approx(calibration.capacity_mbps, rel=0.02)
    assert max(dict(point.lost_share).values()) > 0
    assert (point.capacity_mbps, point.mean_delay_slots) == pytest.approx((run.mbps, delay_slots(run)), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("target_slots", [3, 1.5, 6])
def test_a_target_that_can_be_met_is_not_refused(target_slots):
    body = MODEM | EQUAL | static(35, 15, -10) | {"buffer": {"mean_delay_slots": target_slots}}
    calibration, controller, slots = start(body, 10_000)
    controller.drive(slots)  # At first the delay may stray, which carries a little more.
    run = controller.drive(slots)
    assert 1 <= delay_slots(run) < 1.2 * target_slots
    assert 50 < run.mbps == pytest.approx(calibration.capacity_mbps, rel=0.02)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("worse_db", [0, 2])
def test_a_lull_leaves_the_margins_as_they_were(worse_db):
    _, controller, slots = start(MODEM | static(44, 14, 14), 10_000, worse_db)
    if worse_db:
        controller.drive(slots.part(0, 8000))
    controller.drive(slots, (2, 2))
    assert controller.drive(slots.part(0, 200), (30, 30)).mbps > 58


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(
    ("scenario", "worse_db"),
    [
        (static(44, 14, 14), 0),
        ({"channel": {"mean_snr_db": [35, 0, 0]}}, 0),
        ({"channel": {"mean_snr_db": [44, 14, 14]}}, -2),
        ({"channel": {"mean_snr_db": [44, 5, 5], "doppler_hz": 20}, "reports": {"age_slots": 2, "error_db": 1}}, 0),
    ],
    ids=["static", "faint", "better than said", "poor reports"],
)
@pytest.mark.parametrize("links", [[0, 0, 0], [1, 1, 0]], ids=["all links", "one link"])
def test_throughput_is_soon_back_after_an_outage_that_the_reports_miss(scenario, worse_db, links):
    _, controller, slots = start(MODEM | scenario, 8000, worse_db)
    before_mbps = controller.drive(slots).arrived_mbps[-1000:].sum(axis=1).mean()
    outage = slots.part(0, 500)
    assert controller.drive(outage._replace(snr=outage.snr * links)).mbps < 0.8 * before_mbps
    controller.drive(slots.part(6000, 1000))
    assert controller.drive(slots.part(7000, 1000)).mbps > 0.9 * before_mbps


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("offered_mbps", [[150, 1], [1, 150]])
def test_a_light_cell_does_not_pay_for_the_others_overload(offered_mbps):
    body = MODEM | EQUAL | static(35, 5, 5)
    point, light = evaluate(body, traffic={"mean_mbps": offered_mbps}), np.argmin(offered_mbps)
    assert point.traffic.cooperation.mean_delay_slots[light] < 20
    assert point.capacity_mbps > 0.97 * point.predicted_capacity_mbps


@pytest.mark.slow
def test_a_short_queue_gets_no_more_than_its_share_beside_an_overloaded_one():
    point = evaluate(MODEM | static(35, 5, 5) | {"shares": [9, 1]}, traffic={"mean_mbps": [150, 20]})
    assert np.divide(*point.cell_throughput_mbps) == pytest.approx(9, rel=0.05)


@pytest.mark.slow
def test_a_delay_target_leaves_room_to_carry_a_shadowed_cells_traffic():
    body = MODEM | static(35, 15, -10) | {"buffer": {"mean_delay_slots": 100}}
    point = evaluate(body, traffic={"mean_mbps": [20, 5]})
    assert point.cell_throughput_mbps == pytest.approx((20, 5), rel=0.03)
    assert point.mean_delay_slots < 100


def test_a_gain_over_nothing_says_so():
    calibration = backhaul.calibrate(**MODEM | EQUAL | static(30, -6, -6) | {"modem": ONE_STEP})
    assert (calibration.capacity_mbps > 5, calibration.gain_percent) == (True, 1e6)
    assert "Nothing arrives without cooperation" in calibration.warnings[-1]


@pytest.mark.slow
def test_the_gain_with_traffic_is_over_relaying_too():
    point = evaluate(MODEM | EQUAL | static(35, 15, -10), traffic={"mean_mbps": [20, 20]})
    assert point.traffic.relay.carried_mbps == pytest.approx((20, 20), rel=0.03)
    assert (point.traffic.no_cooperation.carried_mbps[1], point.gain_percent) == pytest.approx((0, 0), abs=0.5)


@pytest.mark.slow
def test_relaying_has_the_same_buffer():
    """It takes a slot to pass on 30,000 bits and one to forward them, and cell 1 sends as many at 78 Mbit/s."""
    found = backhaul.calibrate(modem={}, buffer={"limit_bits": 30_000}, **EQUAL, **static(35, 15, -10))
    assert found.benchmarks_mbps.relay == pytest.approx(60 / (2 + 30 / 78.05), rel=0.02)
    assert found.gain_percent >= 0


@pytest.mark.slow
def test_noise_in_the_reports_of_a_steady_link_costs_the_benchmark_nothing():
    body = MODEM | EQUAL | static(35, 8, 8)
    noisy, exact = (backhaul.calibrate(**body, reports={"error_db": error_db}) for error_db in (3, 0))
    assert noisy.benchmarks_mbps.non_orthogonal == pytest.approx(exact.benchmarks_mbps.non_orthogonal, rel=0.005)
    far_down, far_up = (noisy.scheduler().decide(snr_db=[None, snr_db, None]).mcs.v1 for snr_db in (-20, 45))
    assert (far_down, far_up) == (None, 27)


def test_feedback_needs_a_modem():
    with pytest.raises(backhaul.InvalidInputError, match=r"/feedback: .* modem"):
        evaluate({}, feedback=True)
