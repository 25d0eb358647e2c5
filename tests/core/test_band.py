"""Subbands and antennas, against reference figures, brute force and receivers that share no code with the product."""

from itertools import product

import numpy as np
import pytest

import backhaul
from backhaul.schemas.calibration import CalibrateRequest
from tests.support import oracles
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.controller import Controller
from tests.support.closed_loop.data_sheet import DataSheet
from tests.support.closed_loop.scenarios import draw_body, without_cooperation
from tests.support.closed_loop.trial import try_scenario

LIMIT_BITS = 100_000
BUFFER = {"buffer": {"limit_bits": LIMIT_BITS}}
STEADY = {"mean_snr_db": [35, 0, 0], "fading": {"model": "none"}}
OWN_STEPS = {
    "steps": [{"bits_per_symbol": bits, "snr_db": db} for bits, db in [(0.5, -3), (1.1, 4), (3.4, 12), (6, 24)]]
}
RADIOS = {
    "default": {"modem": {}, "band": {}},
    "own steps": {"modem": OWN_STEPS, "band": {"subbands": 5}, "radio": {"tx_power_dbm": [26, 20]}},
    "widest": {"modem": {"table": "nr-64qam", "evm_db": -20}, "band": {"subbands": 32, "overhead": 0.2}},
    "a whole vector": {"modem": {"table": "nr-64qam-low"}, "band": {"subbands": 16}},
    "one subband": {"modem": {}, "band": {"subbands": 1}},
}


def wild_slots(body, count, seed):
    """Far from what the policy was calibrated for: any SNRs and spread, with some subbands dead."""
    rng = np.random.default_rng(seed)
    channel = body["channel"] | {"fading": {"model": "rayleigh"}, "delay_spread_ns": 200, "separation_deg": 20}
    slots = draw_slots(body | {"channel": channel}, count, rng)
    is_flat = rng.random((count, 1, 1)) < 0.2
    snr = np.where(is_flat, slots.snr[:, :1], slots.snr * (rng.random(slots.snr.shape) > 0.03))
    snr = snr * oracles.linear(rng.uniform(-12, 25, (count, 1, 3)))
    with np.errstate(divide="ignore"):
        return slots._replace(snr=snr, reported_db=10 * np.log10(snr))


def best_split(body, snr):
    """The most that the two cells can send on runs of their own, by trying every run and step. In bit/s/Hz."""
    sheet, count = DataSheet.of(body["modem"]), len(snr)
    rates, needs, orders = (np.array(column)[:, None] for column in sheet[:3])
    best = np.zeros((2, count + 1, count + 1))
    for cell, first, end in product((0, 1), range(count), range(1, count + 1)):
        if first < end:
            power = snr[first:end, 1 + cell] * count / (end - first)
            bits = np.minimum(orders, np.log2(1 + power / (1 + sheet.evm * power) * (2**rates - 1) / needs))
            best[cell, first, end] = np.max(rates[:, 0] * (bits.mean(axis=1) >= rates[:, 0])) * (end - first) / count
    best *= 1 - body["band"].get("overhead", 0)
    return max(
        best[cell, :, : cut + 1].max() + best[1 - cell, cut:].max() for cell in (0, 1) for cut in range(count + 1)
    )


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("case", oracles.reference("band"))
def test_reference_capacities(case):
    found = backhaul.calibrate(**case["request"])
    assert 0.99 < found.capacity_mbps / case["capacity_mbps"] < 1.02
    for name in ("non_orthogonal", "ofdma", "relay"):
        assert getattr(found.benchmarks_mbps, name) == pytest.approx(case[f"{name}_mbps"], rel=0.006)
    best_mbps = max(found.benchmarks_mbps.non_orthogonal, found.benchmarks_mbps.relay)
    assert found.gain_percent == pytest.approx(100 * (found.capacity_mbps / best_mbps - 1), abs=1e-6)


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("radio", RADIOS)
def test_the_split_of_the_band_is_the_best_there_is(radio):
    body = RADIOS[radio] | {"channel": STEADY | {"mean_snr_db": [-60, 5, 5]}}
    scheduler, splits = backhaul.calibrate(**body).scheduler(), 0
    slots = wild_slots(body, 25, seed=1)
    for snr, snr_db in zip(slots.snr, slots.reported_db, strict=True):
        decision = scheduler.decide(snr_db=snr_db)
        most_mbps = best_split(body, snr) * oracles.MHZ
        assert decision.delivered_mbps > most_mbps - 1e-6
        if decision.decode_order is None:
            assert decision.delivered_mbps == pytest.approx(most_mbps)
            splits += 1
    assert splits > 10


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize(("antennas", "snr_db"), [(1, -4), (3, -7)])
@pytest.mark.parametrize("radio", RADIOS)
def test_on_any_channel_nothing_is_lost_and_the_guarantee_holds(radio, antennas, snr_db):
    body = RADIOS[radio] | BUFFER | {"channel": STEADY | {"mean_snr_db": [35, snr_db, snr_db], "antennas": antennas}}
    calibration, slots = backhaul.calibrate(**body), wild_slots(body, 600, seed=2)
    assert calibration.cooperates
    runs = [
        Controller(Watched(each.scheduler()), body, feedback=True).drive(slots)
        for each in (calibration, backhaul.calibrate(**without_cooperation(body)))
    ]
    assert runs[0].beams > 30
    assert runs[0].held_bits.max() <= LIMIT_BITS
    together_bits, apart_bits = (run.arrived_mbps.sum(axis=1).cumsum() * oracles.BITS_PER_MBPS for run in runs)
    assert np.all(together_bits >= apart_bits - LIMIT_BITS)


@pytest.mark.slow
@pytest.mark.parametrize("radio", RADIOS)
def test_little_data_is_all_sent_and_takes_lower_steps(radio):
    body = RADIOS[radio] | BUFFER | {"channel": STEADY | {"antennas": 2}}
    controller, slots = (
        Controller(Watched(backhaul.calibrate(**body).scheduler()), body, True),
        wild_slots(body, 600, 3),
    )
    offered_mbps = np.random.default_rng(3).exponential(3, (600, 2))
    assert controller.drive(slots, offered_mbps).mbps == pytest.approx(offered_mbps.sum(axis=1).mean(), rel=0.03)
    decision = controller.scheduler.decide(snr_db=[None, 30, None], waiting_bits=[100, 0])
    assert (decision.mcs.v1, decision.subbands.v1) == (0, (0, body["band"].get("subbands", 13)))


class Watched:
    """A scheduler that is given no feedback, and fails on a loss."""

    def __init__(self, scheduler):
        self.decide = scheduler.decide

    def report(self, decision, lost):
        assert lost == [], decision


@pytest.mark.parametrize(("spread_ns", "doppler_hz"), [(30, None), (300, 200)])
def test_subbands_and_antennas_fade_as_described(spread_ns, doppler_hz):
    channel = {"mean_snr_db": (0, 0, 0), "delay_spread_ns": spread_ns, "antennas": 3, "doppler_hz": doppler_hz}
    scenario, _ = CalibrateRequest.model_validate({"modem": {}, "band": {"subbands": 8}, "channel": channel}).scenario(
        None
    )
    for slots in (scenario.channel.stretch(1, 5000, 20_000), scenario.channel.spread_sample(20_000)):
        between, cell1, cell2, correlation = map(slots.truth.by_subband, ("between", "cell1", "cell2", "correlation"))
        assert (between.mean(), cell1.mean(), cell2.var()) == pytest.approx((1, 3, 3), rel=0.05)
        # Powers correlate as the squared size of what fields do, and ρ² between random directions is Beta(1, M − 1).
        expected = 1 / (1 + (2 * np.pi * np.arange(8) * 2.5e6 * spread_ns * 1e-9) ** 2)
        assert np.corrcoef(cell1.T)[0] == pytest.approx(expected, abs=0.03)
        assert np.mean(correlation**2) == pytest.approx(1 / 3, abs=0.01)


def test_a_geometry_gives_the_angle_between_the_cells():
    def correlation(**channel):
        body = {"modem": {}, "band": {}, "channel": {"fading": {"model": "none"}, "antennas": 2, **channel}}
        slots = CalibrateRequest.model_validate(body).scenario(None)[0].channel.stretch(0, 0, 1)
        return slots.truth.by_subband("correlation")[0, -1]

    assert correlation(separation_deg=20) == pytest.approx(np.cos(np.pi * np.sin(np.radians(10))), abs=1e-6)
    assert correlation(geometry={"distance_m": (900, 900, 900)}) == pytest.approx(0, abs=1e-6)


def test_without_a_band_the_gain_is_over_splitting_it_and_a_warning_says_to():
    found = backhaul.calibrate(modem={})
    assert found.benchmarks_mbps.ofdma == pytest.approx(oracles.reference("band")[0]["ofdma_mbps"], abs=0.1)
    assert (found.gain_percent < 0, found.gain_over) == (True, "ofdma")
    assert found.warnings[-1].endswith("To do that too, use /band.")
    assert backhaul.calibrate(modem={}, channel={"mean_snr_db": [35, 0, 0]}, **BUFFER).warnings == []
    assert backhaul.calibrate().benchmarks_mbps.ofdma is None

    own = backhaul.calibrate(modem=OWN_STEPS)
    assert (own.gain_over, own.gain_percent >= 0, own.benchmarks_mbps.ofdma > 0) == ("non_orthogonal", True, True)


@pytest.mark.slow
def test_one_subband_is_a_flat_modem():
    flat, banded = (backhaul.calibrate(modem={}, band=band) for band in (None, {"subbands": 1}))
    assert banded.capacity_mbps == pytest.approx(flat.capacity_mbps, rel=1e-3)


@pytest.mark.slow
def test_a_trace_is_said_to_be_flat_and_so_are_subbands_that_are_too_wide():
    trace = {"snr_db": oracles.rayleigh_db(np.random.default_rng(1), [30, 5, 5], 200)}
    traced = backhaul.calibrate(modem={}, band={}, channel={"trace": trace})
    assert "for a flat band and one antenna" in traced.warnings[0]
    wide = backhaul.calibrate(modem={}, band={"subbands": 2}, channel={"delay_spread_ns": 100})
    assert "changes within a subband" in wide.warnings[0]


@pytest.mark.slow
def test_an_evaluation_sweeps_the_antennas_and_shows_what_was_predicted():
    channel = {"mean_snr_db": [35, 9, 9], "delay_spread_ns": 100}
    sweep = {"macro_snr_db": [-6], "antennas": [1, 4]}
    one, four = backhaul.evaluate(
        modem={}, band={}, channel=channel, **BUFFER, sweep=sweep, slots=20_000, progress=False
    )
    for point in (one, four):
        assert point.capacity_mbps == pytest.approx(point.predicted_capacity_mbps, rel=0.015)
        assert point.band.antennas == point.parameters["antennas"]
    assert one.gain_percent > four.gain_percent + 5
    assert four.capacity_mbps > 2 * one.capacity_mbps


@pytest.mark.slow
def test_traffic_is_held_against_splitting_the_band():
    channel = STEADY | {"mean_snr_db": [35, -6, -6]}
    (point,) = backhaul.evaluate(modem={}, channel=channel, traffic={"mean_mbps": [9, 9]}, slots=5000, progress=False)
    ofdma_mbps = sum(point.traffic.ofdma.carried_mbps)
    assert ofdma_mbps == pytest.approx(point.benchmarks_mbps.ofdma, rel=0.01)
    assert point.gain_percent == pytest.approx(100 * (point.capacity_mbps / ofdma_mbps - 1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [300, 305])
def test_drawn_scenarios(seed):
    assert try_scenario(draw_body(seed), seed).faults() == []
