"""Exchanges and beams that keep failing, whatever the reports say."""

from functools import cache

import numpy as np
import pytest

import backhaul
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.controller import Controller
from tests.support.closed_loop.scenarios import without_cooperation

ROOFTOPS = {"mean_snr_db": [35, 0, 0], "fading": {"model": "rician", "k_db": 13}}
ON_A_CARRIER = {"band": {"subbands": 4}, "carrier": {"blocks": 52}, "hardware": {"superposition": False}}
RADIOS = {"5G": ON_A_CARRIER, "flat": {}, "band": {"band": {"subbands": 4}}}
FAULTS = {
    "exchange": lambda slots: slots._replace(snr=slots.snr * [0, 1, 1]),
    "beam": lambda slots: slots._replace(
        alignment=(slots.alignment.T * np.cos(np.random.default_rng(0).uniform(0, 7, len(slots.snr)))).T
    ),
}


@cache
def calibrated(radio):
    body = {"modem": {}, "channel": ROOFTOPS, "buffer": {"limit_bits": 100_000}} | RADIOS[radio]
    return body, backhaul.calibrate(**body), backhaul.calibrate(**without_cooperation(body))


class Noting:
    """A scheduler whose decisions are kept."""

    def __init__(self, calibration):
        self._scheduler, self.decisions = calibration.scheduler(), []
        self.report = self._scheduler.report

    def decide(self, **slot):
        self.decisions.append(self._scheduler.decide(**slot))
        return self.decisions[-1]


@pytest.mark.slow(but_first=2)
@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize("radio", RADIOS)
def test_what_keeps_failing_is_given_up_and_taken_up_again(radio, kind):
    body, together, apart = calibrated(radio)
    slots, scheduler = draw_slots(body, 3000, np.random.default_rng(1)), Noting(together)
    controller = Controller(scheduler, body, feedback=True)
    controller.drive(slots.part(0, 300))
    controller.drive(FAULTS[kind](slots.part(0, 200)))
    assert scheduler.decisions[-1].given_up == (kind,)
    failing = controller.drive(FAULTS[kind](slots))
    apart_mbps = Controller(apart.scheduler(), body, feedback=True).drive(slots.out_of_touch()).mbps
    assert failing.mbps > 0.97 * apart_mbps
    last = scheduler.decisions[-1]
    assert (last.given_up, sum(last.state["backlog_bits"]), failing.held_bits[-1]) == (
        (kind,),
        0,
        pytest.approx(0, abs=1e-3),
    )
    assert "keep failing" in last.warnings[0]
    assert 0.85 < np.mean([bool(decision.given_up) for decision in scheduler.decisions[500:]]) < 1

    controller.drive(slots)
    assert controller.drive(slots).mbps == pytest.approx(together.capacity_mbps, rel=0.04)
    assert together.capacity_mbps > 1.15 * apart_mbps


@pytest.mark.slow
def test_receivers_that_do_not_cancel_leave_what_an_ordinary_macro_has_with_them():
    channel = ROOFTOPS | {"mean_snr_db": [35, -6, -6], "antennas": 4, "separation_deg": 3}
    body = {"modem": {}, "channel": channel, "buffer": {"limit_bits": 200_000}} | ON_A_CARRIER
    slots, hopeful = draw_slots(body, 3000, np.random.default_rng(1)), backhaul.calibrate(**body | {"hardware": {}})
    controller = Controller(hopeful.scheduler(), body, feedback=True)
    controller.receivers.checks_hardware = False
    controller.drive(slots.part(0, 1500))
    apart = Controller(backhaul.calibrate(**without_cooperation(body)).scheduler(), body, feedback=True)
    assert controller.drive(slots).mbps > 0.97 * apart.drive(slots.out_of_touch()).mbps


@pytest.mark.slow
def test_a_modem_that_is_only_worse_than_was_said_cooperates_in_the_end():
    body, together, apart = calibrated("5G")
    slots = draw_slots(body, 3000, np.random.default_rng(1))
    controllers = [Controller(each.scheduler(), body, feedback=True, worse_db=2) for each in (together, apart)]
    (_, run), (_, run_apart) = ([controller.drive(slots) for _ in range(2)] for controller in controllers)
    assert run.mbps > 1.2 * run_apart.mbps


def test_a_controller_that_tells_only_of_its_few_losses_gives_nothing_up():
    scheduler = calibrated("5G")[1].scheduler()
    for slot in range(2000):
        decision = scheduler.decide(snr_db=[35, 0, 0])
        assert decision.given_up == ()
        if slot % 31 == 0:
            scheduler.report(decision, [grant.codeword for grant in decision.grants])


@pytest.mark.slow
def test_a_frequency_offset_costs_the_gain_and_no_more_whether_it_is_declared_or_not():
    channel = ROOFTOPS | {"doppler_hz": 1}
    body = {"modem": {}, "channel": channel, "reports": {"age_slots": 2, "frequency_offset_hz": 50}} | ON_A_CARRIER
    offset, locked = backhaul.calibrate(**body), backhaul.calibrate(**body | {"reports": {"age_slots": 2}})
    assert 0 <= offset.gain_percent < 2 < 15 < locked.gain_percent
    slots = draw_slots(body, 6000, np.random.default_rng(1))
    told_mbps, untold_mbps = (Controller(each.scheduler(), body, True).drive(slots).mbps for each in (offset, locked))
    assert untold_mbps > 0.97 * told_mbps
