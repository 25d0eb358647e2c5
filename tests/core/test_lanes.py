"""Lanes give what one lane gives, and one lane gives what the C library does."""

import json
from dataclasses import replace

import numpy as np
import pytest

from backhaul.core import stored_policy
from backhaul.core.calibration.buffer.policy_iteration import improve
from backhaul.core.channel.fading import Rician
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.jit.compiler import kernel
from backhaul.core.jit.lanes import LANES, load, store
from backhaul.core.jit.logarithm import exp2, log2
from backhaul.core.kernels.slots import Links, Slots
from backhaul.core.kernels.state.records import Backlog, State
from backhaul.core.policy import AirInterface, Policy
from backhaul.core.simulation import simulator
from backhaul.core.simulation.simulator import Simulation
from backhaul.jobs.in_process import evaluate_sweep
from backhaul.schemas.evaluation import EvaluationRequest
from tests.support import oracles
from tests.support.oracles import linear

AIR = AirInterface(slot_symbols=20_000.0)
RISING = tuple(np.linspace(0.87, 0.97, 33).tolist())
POLICIES = {
    "buffered": Policy(AIR, RISING, 400_000.0),
    "vast": Policy(AIR, RISING, 4e8),
    "adaptive": Policy(AIR, RISING, 400_000.0, drift_step=0.002),
    "rugged": Policy(AIR, tuple((RISING + 0.02 * np.sin(range(33))).tolist()), 150_000.0),
    "unequal powers": Policy(AIR._replace(power_ratio=0.2), RISING, 400_000.0),
    "endless": Policy(AIR, (0.928,)),
    "endless and filling": Policy(AIR, (0.85,)),
}
TABLE_I = FadingChannel(tuple(linear([44, 14, 14]).tolist()), (Rician(),) * 3)


@kernel
def logarithms_and_powers(values, logarithms, powers):
    for row in range(len(values)):
        store(logarithms, row, log2(load(values[row])))
        store(powers, row, exp2(load(logarithms[row])))


def test_the_logarithm_and_its_inverse_are_right_to_rounding_in_lanes_or_not():
    rng = np.random.default_rng(0)
    values = np.r_[2.0 ** rng.uniform(-900, 900, 1600), 1 + 10 ** rng.uniform(-16, 0, 1584), 2.0 ** np.arange(16)]
    alone, in_lanes = np.empty((2, len(values))), np.empty((2, len(values) // LANES, LANES))
    logarithms_and_powers(values, *alone)
    logarithms_and_powers(values.reshape(-1, LANES), *in_lanes)
    np.testing.assert_array_equal(alone, in_lanes.reshape(2, -1))
    np.testing.assert_allclose(alone, [np.log2(values), np.exp2(alone[0])], rtol=1e-15)
    np.testing.assert_array_equal(alone[:, -16:], [np.arange(16), values[-16:]])


def slot_by_slot(policy, snr, start):
    """Both backlogs after each slot and what it delivered, from the decisions that a controller would get."""
    decisions, end = policy.decide_each(Links.flat(snr), start, 1.0)
    rates = decisions.rates
    changes_bits = np.subtract(rates.stored, rates.drained) * AIR.slot_symbols
    backlogs_bits = np.array(start.backlog.bits)[:, None] + np.cumsum(changes_bits, axis=1)
    return backlogs_bits, np.sum([*rates.direct, *rates.drained], axis=0), end


@pytest.mark.parametrize("channel", ["independent", "wandering", "quantised", "fixed"])
@pytest.mark.parametrize("policy", POLICIES.values(), ids=POLICIES)
def test_a_run_in_lanes_is_the_run_of_one_queue(policy, channel):
    rng, slots, start = np.random.default_rng(1), 20_011, State(Backlog(bits=(90_000.0, 30_000.0)))
    snr_db = {
        "independent": lambda: oracles.rayleigh_db(rng, [44, 14, 14], slots),
        "wandering": lambda: oracles.wandering_db(rng, [44, 14, 14], slots),
        "quantised": lambda: oracles.rayleigh_db(rng, [44, 14, 14], slots).round(),
        "fixed": lambda: np.tile([44.0, 14.0, 14.0], (slots, 1)),
    }[channel]()
    tally, track, end, _ = policy.replay(Slots.exact(Links.flat(linear(snr_db))), start)
    backlogs_bits, delivered, expected_end = slot_by_slot(policy, linear(snr_db), start)
    np.testing.assert_allclose(track[:2], backlogs_bits, atol=1e-2)
    np.testing.assert_allclose(track.delivered, delivered, atol=1e-6)
    assert end.backlog.bits == pytest.approx(expected_end.backlog.bits, abs=1e-2)
    assert end.backlog.mu_offset == pytest.approx(expected_end.backlog.mu_offset, abs=1e-9)
    assert (tally.slots, tally.exchanged + tally.private + tally.drained) == (slots, pytest.approx(delivered.sum()))


def outcome_of(run, channel):
    pieces = run.pieces()
    for piece in pieces:
        while not piece.finished:
            piece.simulate_chunk(channel)
    return run.measured(pieces), len(pieces)


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("doppler", [None, 0.01, 0.0002])
@pytest.mark.parametrize("name", ["buffered", "adaptive", "rugged"])
def test_pieces_and_loose_seams_give_what_one_long_queue_does(monkeypatch, name, doppler):
    monkeypatch.setattr(simulator, "_PIECE_CHUNKS", 1)
    policy, channel, slots = POLICIES[name], replace(TABLE_I, doppler_cycles_per_slot=doppler), 250_016
    found, pieces = outcome_of(Simulation.of(policy, channel, slots, seed=4), channel)
    monkeypatch.undo()
    # As a trace, the same draws are run exactly.
    trace = TraceChannel(
        np.vstack([channel.stretch(4, start, slots // 2).truth.as_rows() for start in (0, slots // 2)])
    )
    expected, whole = outcome_of(Simulation.of(policy, trace, slots, seed=0), trace)
    assert (pieces, whole) == (2, 1)
    assert found.rates.capacity == pytest.approx(expected.rates.capacity, abs=expected.ci95 / 20)
    assert found.benchmarks == pytest.approx(expected.benchmarks)
    assert (found.ci95, found.mean_delay_slots) == pytest.approx((expected.ci95, expected.mean_delay_slots), rel=0.01)
    assert found.p99_decoding_delay_slots == pytest.approx(expected.p99_decoding_delay_slots, rel=0.05)


@pytest.mark.parametrize("name", ["vast", "endless"])
def test_a_buffer_that_remembers_is_never_cut_into_pieces(name):
    assert len(Simulation.of(POLICIES[name], TABLE_I, 10**10, 0).pieces()) == 1


@pytest.mark.slow
def test_the_numbers_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(simulator, "_PIECE_CHUNKS", 1)
    body = {"slots": 510_000, "sweep": {"buffer_limit_bits": [3e5, 6e5]}}
    request, fractions = EvaluationRequest.model_validate_json(json.dumps(body)), []
    assert evaluate_sweep(request, None, fractions.append, threads=1) == evaluate_sweep(request, None, threads=3)
    assert (fractions, fractions[-1]) == (sorted(fractions), 1)


def test_policy_iteration_stops_once_it_has_settled():
    sample = TABLE_I.spread_sample(4096)
    first = improve(POLICIES["buffered"], sample, concave=True)
    assert (first.converged, 1 < first.rounds < 8) == (True, True)
    assert improve(first.policy, sample, concave=True).rounds == 1


def test_an_unknown_policy_format_is_refused():
    with pytest.raises(ValueError, match="format 99"):
        stored_policy.from_document(stored_policy.to_document(POLICIES["buffered"]) | {"format": 99})
