"""A macro's scheduler on the air: the independent controller checks every grant that these tests draw."""

import numpy as np
import pytest

from backhaul import InvalidInputError, MacroScheduler
from tests.support import oracles
from tests.support.closed_loop.data_sheet import DataSheet
from tests.support.macro.controller import Controller
from tests.support.macro.networks import RAYLEIGH, STEADY, hamlet, network
from tests.support.macro.plans import planned
from tests.support.macro.radio import Radio
from tests.support.macro.trial import packets

HAMLET = hamlet()
BITS_PER_MBPS = 2500


def on_the_air(body=HAMLET, slots=1, **options):
    """A controller, and the Mbit/s that each cell is promised."""
    plan, radio = planned(body), Radio(body, slots)
    radio.truth, radio.between = radio.truth.copy(), radio.between.copy()
    return Controller(plan.scheduler(), radio, **options), plan.headroom.cooperative


@pytest.mark.parametrize("has_csi", [True, False])
def test_cells_are_served_in_proportion_and_nothing_is_lost(has_csi):
    controller, promise = on_the_air(jitter_slots=6)
    controller.drive(400, has_csi=has_csi)
    assert controller.drive(2000, has_csi=has_csi) == pytest.approx(promise, rel=0.04)
    assert (controller.lost.total(), set(controller.sent)) == (0, {"own", "exchange", "forward", "beam"})


def test_it_needs_no_feedback():
    controller, promise = on_the_air()
    controller.scheduler.report = lambda *_: None
    assert controller.drive(2500).min() > 0.97 * promise


def test_a_better_channel_and_taken_blocks_move_all_cells_alike():
    controller, promise = on_the_air()
    controller.drive(600, busy_blocks=[(0, 20), (40, 2)])
    narrowed = controller.drive(1500, busy_blocks=[(0, 20), (40, 2)])
    assert narrowed[:3] == pytest.approx(narrowed.min(), rel=0.02)
    assert narrowed[3:].max() < 1.05 * promise  # They need so little that they are not held below it.
    assert (0.55 * promise < narrowed.min() < promise, controller.lost.total()) == (True, 0)
    controller.radio.truth *= 2
    controller.radio.reports *= 2
    controller.drive(600)
    louder = controller.drive(1500)
    assert 1.3 * promise < louder.max() < 1.1 * louder.min()


def test_bits_are_neither_lost_nor_invented_when_codewords_are():
    controller, promise = on_the_air(jitter_slots=6)
    rng, truly_lost = np.random.default_rng(0), controller.radio.lost
    controller.radio.lost = lambda _, grants: np.flatnonzero(rng.random(len(grants)) < 0.05).tolist()
    offered_bits = packets(rng, np.full(5, 0.3 * promise * BITS_PER_MBPS), 800)
    delivered_mbps = controller.drive(800, offered_bits)
    controller.radio.lost = truly_lost
    delivered_mbps += controller.drive(800, np.zeros((800, 5)))
    assert delivered_mbps * 800 * BITS_PER_MBPS == pytest.approx(offered_bits.sum(axis=0), abs=1e-3)
    assert min(controller.lost[kind] for kind in ("own", "exchange", "forward", "beam")) > 0


def test_an_overloaded_cell_takes_what_is_spare_and_no_more():
    controller, promise = on_the_air()
    loads = np.array([0.5, 0.5, 0.5, 0.5, 50])
    mbps = controller.drive(1500, np.tile(np.round(loads * promise * BITS_PER_MBPS), (1500, 1)))
    assert mbps[:4] == pytest.approx(0.5 * promise, rel=0.06)
    assert mbps[4] > 2 * promise


def test_one_small_packet_gets_through_beside_an_overload():
    controller, _ = on_the_air()
    offered_bits = np.tile([9000.0, 0, 0, 0, 90_000], (900, 1))
    offered_bits[100, 1:4] = 400
    assert controller.drive(900, offered_bits)[1:4] * 900 * BITS_PER_MBPS == pytest.approx(400)


@pytest.mark.parametrize("is_reported", [True, False])
@pytest.mark.parametrize(
    ("dead", "unharmed", "kept"), [(0, [3, 4], 0.97), (0, [1, 2], 0.75), (3, [0, 1, 2, 4], 0.97), (4, [0, 1, 2], 0.97)]
)
def test_a_dead_cell_holds_back_no_other_and_is_taken_up_again(dead, unharmed, kept, is_reported):
    """A beam of two is weaker than one of three, whatever the scheduler does."""
    controller, promise = on_the_air()
    radio = controller.radio
    healthy = radio.truth.copy(), radio.reports.copy(), radio.between.copy()
    controller.drive(300)
    radio.truth[:, dead] = radio.between[:, dead] = radio.between[:, :, dead] = 0
    radio.reports[:, dead] *= not is_reported
    controller.drive(700)
    assert controller.drive(2000)[unharmed].min() > kept * promise
    radio.truth, radio.reports, radio.between = healthy
    controller.drive(1500)
    assert controller.drive(1500).min() > 0.93 * promise


def test_a_beam_that_keeps_failing_holds_back_no_other():
    controller, promise = on_the_air()
    controller.drive(300)
    controller.radio.phase_error_rad = 10.0
    controller.drive(700)
    mbps = controller.drive(3000)
    assert mbps[3:].min() > 0.97 * promise
    assert mbps[:3].min() > 0.8 * planned(HAMLET).headroom.relay


def test_what_never_arrives_is_named():
    controller, _ = on_the_air()
    truly_lost = controller.radio.lost
    controller.radio.lost = lambda slot, grants: (
        truly_lost(slot, grants) + [at for at, grant in enumerate(grants) if grant.kind == "beam"]
    )
    controller.drive(120)
    assert controller.last.given_up == ({"kind": "beam", "cells": [1, 2, 3]},)


def test_the_outer_loops_find_a_modem_that_is_worse_than_was_said():
    body = network([200, 300j, -400], [118, 122, 126], {})
    controller, _ = on_the_air(body)
    controller.radio.sheet = DataSheet.of({}, worse_db=2)
    controller.drive(500)
    assert controller.drive(1500).min() > 0.9 * planned(body | {"modem": {"gap_db": 5}}).headroom.cooperative


def test_blocks_have_sionnas_sizes_and_the_lowest_step_that_will_do():
    sizes = oracles.reference("transport_blocks")["nr-256qam"]
    scheduler = planned(network([100], [80], {}, carrier={"pilot_symbols": 1})).scheduler()
    for bits in (1, 500, 9000, 40_000):
        (grant,) = scheduler.decide(waiting_bits=[bits + 0.9]).grants
        column = [row[grant.blocks // 3 - 1] for row in sizes]
        assert (grant.data[0].bits, grant.block_bits) == (bits, min(size for size in column if size >= bits))
        assert column[grant.mcs] == grant.block_bits


EXTREMES = [
    {
        "antennas": 2,
        "layers": 2,
        "band": {"subbands": 32},
        "carrier": {"blocks": 70, "reserved_blocks": [[0, 1], [31, 3]]},
    },
    {"antennas": 64, "layers": 8, "band": {"subbands": 16}},
    {"antennas": 4, "layers": 4, "band": {"subbands": 1}, "modem": {"table": "nr-64qam-low", "evm_db": -200}},
]


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("radio", EXTREMES)
def test_no_grant_is_impossible_or_lost_at_the_limits(radio):
    body = hamlet(fading=[STEADY, RAYLEIGH, RAYLEIGH], delay_spread_ns=200, **radio)
    controller, promise = on_the_air(body, slots=1000)
    assert controller.drive(3000).min() > 0.95 * promise
    assert controller.lost.total() == 0


def test_a_state_is_all_that_a_slot_depends_on():
    controller, _ = on_the_air()
    controller.drive(50)
    again = planned(HAMLET).scheduler(state=controller.scheduler.state, slot=50)
    assert again.decide() == controller.scheduler.decide()


def test_a_short_deadline_gets_a_shorter_search():
    controller, promise = on_the_air()
    assert not planned(HAMLET).scheduler().decide_within(10).is_fallback
    hurried = controller.scheduler.decide_within
    controller.scheduler.decide = lambda **slot: hurried(0, **slot)
    assert controller.drive(1500).min() > 0.9 * promise
    assert (controller.last.is_fallback, controller.lost.total()) == (True, 0)


@pytest.mark.parametrize(
    ("slot", "fault"),
    [
        ({"h": np.ones((4, 17, 1), complex)}, "/csi/h: This plan needs 5 cells, each with 17 subbands or 1"),
        ({"h": np.full((5, 1, 1), np.nan)}, "/csi/h/0: This is no number"),
        ({"h": np.full((5, 1, 1), 1e3)}, "above 150 dB"),
        ({"h": [[[(0, 1e-6)]]] * 4 + [[[(0, 1e-6)]] * 2]}, "/csi/h/4: This cell has 2 rows"),
        ({"h": np.ones((5, 17), complex)}, "/csi/h: Give complex numbers, by cell"),
        ({"waiting_bits": [1, 2]}, "/waiting_bits"),
        ({"waiting_bits": [1, 2, 3, 4, np.nan]}, "/waiting_bits"),
        ({"busy_blocks": [(50, 2)]}, "/busy_blocks/0"),
    ],
)
def test_a_wrong_slot_moves_nothing(slot, fault):
    scheduler = planned(HAMLET).scheduler()
    before = scheduler.state
    with pytest.raises(InvalidInputError, match=fault):
        scheduler.decide(**slot)
    assert (scheduler.state, scheduler.slot) == (before, 0)


def test_an_outcome_is_told_once_and_names_its_own_grants():
    scheduler = planned(HAMLET).scheduler()
    slot = scheduler.decide()
    with pytest.raises(ValueError, match="99 is none of slot 0's"):
        scheduler.report(slot, [99])
    scheduler.report(slot, slot.grants)
    with pytest.raises(ValueError, match="reported already"):
        scheduler.report(slot)


def test_a_released_policy_goes_on_from_its_state():
    released = oracles.reference("scheduler-0.9.0")
    assert MacroScheduler(released["policy"], released["state"], 0).decide().grants
    controller = Controller(MacroScheduler(released["policy"], None, 0), Radio(HAMLET, 1))
    assert controller.drive(2500).min() > 0.97 * released["headroom"]
