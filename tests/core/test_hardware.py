"""Radios that cannot superpose or form a beam, against reference figures, brute force and receivers of their kind."""

import numpy as np
import pytest

import backhaul
from tests.core.test_band import BUFFER, LIMIT_BITS, STEADY, Watched, wild_slots
from tests.support import oracles
from tests.support.closed_loop.air import draw_slots, grid_of
from tests.support.closed_loop.controller import Controller
from tests.support.closed_loop.scenarios import draw_body, without_cooperation
from tests.support.closed_loop.trial import try_scenario

PLAIN, WITH_BEAM, NO_BEAM = {"superposition": False, "beam": False}, {"superposition": False}, {"beam": False}
SHADOWED = {"modem": {}, "band": {"subbands": 4}, "channel": STEADY | {"mean_snr_db": [35, 12, -12]}, "shares": [1, 1]}


@pytest.mark.slow
@pytest.mark.parametrize("case", oracles.reference("hardware"))
def test_reference_capacities(case):
    rows = backhaul.compare_hardware(**case["request"], progress=False).rows
    names = "non_orthogonal", "standard", "with_beam", "with_superposition_too"
    for row, name in zip(rows, names, strict=True):
        assert 0.98 < row.capacity_mbps / case[f"{name}_mbps"] < 1.03, name


def test_the_table_is_of_calibrations_with_each_hardware():
    plain, forwarding, beam, full = backhaul.compare_hardware(**SHADOWED, progress=False).rows
    found = backhaul.calibrate(**SHADOWED, hardware=PLAIN)
    assert (plain.capacity_mbps, forwarding.capacity_mbps) == (
        found.benchmarks_mbps.non_orthogonal,
        found.capacity_mbps,
    )
    assert forwarding.gain_percent > 100 > 10 > beam.added_percent >= 0
    assert full.capacity_mbps == backhaul.calibrate(**SHADOWED).capacity_mbps >= beam.capacity_mbps
    with pytest.raises(backhaul.InvalidInputError, match="needs a modem and a band"):
        backhaul.compare_hardware(progress=False)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("carrier", [{"carrier": {"blocks": 40, "reserved_blocks": [[14, 2]]}}, {}])
@pytest.mark.parametrize(("hardware", "antennas"), [(WITH_BEAM, 3), (WITH_BEAM, 1), (NO_BEAM, 1), ({}, 2)])
def test_on_any_channel_the_radios_can_send_all_and_lose_nothing(hardware, antennas, carrier):
    channel = STEADY | {"mean_snr_db": [35, -10, -10], "antennas": antennas}
    body = {"modem": {}, "band": {"subbands": 12}, "hardware": hardware, "channel": channel} | carrier | BUFFER
    slots = wild_slots(body, 500, seed=2)
    together, apart = (
        Controller(Watched(backhaul.calibrate(**each).scheduler()), body, feedback=True).drive(slots)
        for each in (body, without_cooperation(body))
    )
    assert together.beams > 30 or hardware == NO_BEAM
    assert together.held_bits.max() <= LIMIT_BITS
    lead_bits = (together.arrived_mbps - apart.arrived_mbps).sum(axis=1).cumsum() * grid_of(body).slot_ms * 1e3
    assert lead_bits.min() >= -LIMIT_BITS


def test_a_shadowed_cell_is_forwarded_as_promised():
    body = SHADOWED | BUFFER | {"hardware": PLAIN, "carrier": {"blocks": 52}}
    calibration = backhaul.calibrate(**body)
    controller = Controller(Watched(calibration.scheduler()), body, feedback=True)
    run = controller.drive(draw_slots(body, 3000, np.random.default_rng(0)))
    assert run.arrived_mbps.mean(axis=0) == pytest.approx(calibration.cell_throughput_mbps, rel=0.03)
    assert calibration.capacity_mbps > 3 * calibration.benchmarks_mbps.non_orthogonal


def test_a_linear_receiver_gets_two_layers_with_no_order():
    channel = STEADY | {"mean_snr_db": [-60, 10, 10], "antennas": 2}
    calibration = backhaul.calibrate(modem={}, band={"subbands": 2}, hardware=PLAIN, channel=channel)
    decision = calibration.scheduler().decide(snr_db=[None, 20, 20], correlation=0.5)
    noise = 1 + 1e-3 * 200
    sinr = 100 * (noise + 0.75 * 100) / (noise * (noise + 100))
    mcs = max(step.mcs for step in calibration.modem.steps if oracles.linear(step.snr_db) <= sinr)
    assert (decision.mcs.v1, decision.mcs.v2, decision.decode_order) == (mcs, mcs, None)
    assert decision.subbands.v1 == decision.subbands.v2 == (0, 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [340, 341])
def test_drawn_scenarios(seed):
    assert try_scenario(draw_body(seed), seed).faults() == []
