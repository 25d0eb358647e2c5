"""What the library's scheduler and the client's all promise, so that one loop serves any of them."""

from collections import deque
from contextlib import ExitStack, closing
from dataclasses import asdict, replace

import numpy as np
import pytest

import backhaul
from backhaul_client import ApiError
from tests.client.conftest import clients
from tests.client.test_feedback import EXCHANGES, SILENT, gained_bits, held_bits
from tests.support import oracles


@pytest.fixture(params=["library", "sync http", "sync stream", "async http", "async stream"])
def start(request, server):
    """Makes schedulers for a modem."""
    if request.param == "library":
        yield backhaul.calibrate(modem={}).scheduler
        return
    kind, route = request.param.split()
    with clients(kind) as connect, ExitStack() as stack:
        client = connect(server.url)
        calibration = client.calibrate(modem={})
        yield lambda **saved: stack.enter_context(
            closing(client.scheduler(calibration, stream=route == "stream", **saved))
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
    assert state_once_told(scheduler) == decision.state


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
