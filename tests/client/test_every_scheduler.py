"""What the library's scheduler and the client's all promise, so that one loop serves any of them."""

from collections import deque
from contextlib import ExitStack, closing
from dataclasses import asdict, replace
from unittest.mock import ANY

import numpy as np
import pytest

import backhaul
from backhaul_client import ApiError
from tests.client.conftest import clients
from tests.client.test_feedback import EXCHANGES, SILENT, gained_bits, held_bits
from tests.support import oracles

MODEM = {"modem": {}}
TWO_ANTENNAS = MODEM | {
    "band": {"subbands": 3},
    "channel": {"mean_snr_db": [35, -3, -3], "fading": {"model": "none"}, "antennas": 2},
}


@pytest.fixture(params=["library", "sync http", "sync stream", "async http", "async stream"])
def start(request, server):
    """Makes schedulers, by default for a modem."""
    if request.param == "library":
        yield lambda scenario=MODEM, **saved: backhaul.calibrate(**scenario).scheduler(**saved)
        return
    kind, route = request.param.split()
    with clients(kind) as connect, ExitStack() as stack:
        client = connect(server.url)
        yield lambda scenario=MODEM, **saved: stack.enter_context(
            closing(client.scheduler(client.calibrate(**scenario), stream=route == "stream", **saved))
        )


def state_once_told(scheduler):
    """The client's outcomes go with its next slot, and a silent one moves no bits."""
    return scheduler.decide(snr_db=SILENT).state


def test_bits_are_conserved_through_late_outcomes(start):
    scheduler, rng, in_flight, true_bits, losses = start(), np.random.default_rng(2), deque(), np.zeros(2), set()
    for snr_db in oracles.rayleigh_db(rng, [44, 14, 14], 80):
        decision = scheduler.decide(snr_db=snr_db)
        lost = [name for name, mcs in asdict(decision.mcs).items() if mcs is not None and rng.random() < 0.5]
        true_bits += gained_bits(decision, lost)
        losses.update(lost)
        in_flight.append((decision, lost))
        if len(in_flight) > 3:
            scheduler.report(*in_flight.popleft())
    for outcome in in_flight:
        scheduler.report(*outcome)
    assert losses == {"exchange", "beam", "v1", "v2"}
    assert held_bits(state_once_told(scheduler)) == pytest.approx(true_bits, abs=1e-3)


def test_arrays_of_subbands_and_antennas_are_taken(start):
    channel = {"mean_snr_db": [35, -3, -3], "fading": {"model": "none"}, "antennas": 2}
    scenario = MODEM | {"band": {"subbands": 5}, "channel": channel}
    h = 1e-6 * np.random.default_rng(1).normal(size=(5, 3, 4)).view(complex)
    h[:, 0, 1], h[2, 1] = 0, 0
    power = np.sum(abs(h) ** 2, axis=2)
    correlation = abs(np.sum(h[:, 1].conj() * h[:, 2], axis=1)) / np.sqrt(power[:, 1] * power[:, 2] + 1e-60)
    with np.errstate(divide="ignore"):
        summary = {"gain_db": 10 * np.log10(power), "correlation": correlation}
    padded, ragged, summed = (
        start(scenario).decide(**csi) for csi in ({"h": h}, {"h": [[row[0, 0], row[1], row[2]] for row in h]}, summary)
    )
    assert padded == ragged
    assert (padded.mcs, padded.subbands, np.shape(padded.phase_rad)) == (summed.mcs, summed.subbands, (5, 2))
    assert all(type(run) is tuple for run in asdict(padded.subbands).values() if run)
    assert padded.delivered_mbps > 0


def test_a_complex_correlation_is_its_magnitude_and_an_unknown_one_is_1(start):
    scheduler = start(TWO_ANTENNAS)

    def rates(correlation):  # With no link between the cells, the state has no say.
        return scheduler.decide(snr_db=[[None, 15, 15]] * 3, correlation=correlation).rates_mbps.direct

    for given, meant in [
        (0.25j, 0.25),
        (np.complex64(-0.25), 0.25),
        (np.array([0.25j, -0.125, 0]), [0.25, 0.125, 0]),
        (np.float32("nan"), 1),
        ([0.25, np.nan, 0.125], [0.25, 1, 0.125]),
        ((np.complex128(0.25j), complex(np.nan, np.nan), None), [0.25, 1, 1]),
    ]:
        assert sum(rates(given)) == pytest.approx(sum(rates(meant)))
        assert sum(rates(given)) != pytest.approx(sum(rates(0.7)))
    with pytest.raises((ApiError, backhaul.InvalidInputError), match="at most 1"):
        rates(1 + 1j)


def test_a_wrong_report_is_named_and_changes_nothing(start):
    scheduler = start()
    decision = scheduler.decide(snr_db=EXCHANGES)
    for wrong, lost, words in [
        (decision, ["exchange", "beam"], "Slot 0 sent no beam"),
        (decision, ["v"], "'v' is no codeword"),
        (replace(decision, slot=1), [], "no decision of this scheduler's"),
        (replace(decision, slot=None), [], "no decision of this scheduler's"),
    ]:
        with pytest.raises(ValueError, match=words):
            scheduler.report(wrong, lost)
    assert state_once_told(scheduler) == decision.state | {"mean_amplitudes": ANY}


def test_an_outcome_counts_once(start):
    scheduler = start()
    decision = scheduler.decide(snr_db=EXCHANGES)
    assert held_bits(decision.state)[0] > 0
    scheduler.report(decision, "exchange")
    for _ in range(2):  # Before the client has sent it, and after.
        with pytest.raises(ValueError, match="Slot 0 has been reported already"):
            scheduler.report(replace(decision), ["exchange"])
        assert held_bits(state_once_told(scheduler)) == pytest.approx([0, 0], abs=1e-3)


def test_a_refused_slot_moves_nothing(start):
    scheduler = start()
    state = scheduler.decide(snr_db=EXCHANGES).state
    for wrong, words in [({"snr_db": [44, 14, 200]}, "150 dB"), ({"snr_db": [44, np.nan, 2]}, "finite")]:
        with pytest.raises((ApiError, backhaul.InvalidInputError), match=words):
            scheduler.decide(**wrong)
    assert (scheduler.slot, scheduler.state) == (1, state)


def test_another_scheduler_goes_on_from_the_state_and_the_slot(start):
    first = start()
    earlier = first.decide(snr_db=EXCHANGES)
    second = start(state=first.state, slot=first.slot)
    for scheduler in (first, second):
        scheduler.report(earlier, ["exchange"])
    assert second.decide(snr_db=[44, 14, 14], waiting_bits=[9e4, 1e3]) == first.decide(
        snr_db=[44, 14, 14], waiting_bits=[9e4, 1e3]
    )
