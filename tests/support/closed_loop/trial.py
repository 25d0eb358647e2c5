"""One scenario, calibrated and then driven through full queues, lulls, bursts and an outage."""

from typing import Any, NamedTuple

import numpy as np

import backhaul
from tests.support.closed_loop.air import Body, Floats, Slots, draw_slots
from tests.support.closed_loop.controller import Controller, Run, delay_slots
from tests.support.closed_loop.scenarios import without_cooperation

THROUGHPUT_TOLERANCE, DELAY_TOLERANCE, RECOVERY = 0.02, 0.2, 0.9
_FIRST_SLOTS, _STEADY_SLOTS, _SLOW_FADING_SLOTS, _WANDERING_MARGINS_SLOTS = 1000, 10_000, 30_000, 100_000
_CALIBRATED_SLOTS, _CALIBRATED_BAND_SLOTS = 2**19, 2**16  # The replay behind a reply's interval, in slow fading.
_LOADS = ((0.05, 1500), (0.8, 500), (0.3, 500), (1.5, 300), (0.1, 1700))  # Of the promise, for so many slots.
_OUTAGE_SLOTS, _RECOVERY_SLOTS, _RECOVERED_SLOTS = 500, 1000, 2000


class Trial(NamedTuple):
    promised_mbps: float
    arrived_mbps: float
    """This and the next are with full queues and, if there are shares, in the promised proportion."""
    apart_mbps: float
    uncertainty_mbps: float
    """What the reply's interval comes to for a run of this length."""
    carried_mbps: float
    """This and the next are over the lulls and bursts."""
    carried_apart_mbps: float
    delay_over_target: float
    recovered: float
    """After the outage, beside what the same slots carried before it."""
    beams: int
    spoiled_beams: int
    stale_slots: int

    @property
    def error(self) -> float:
        return self.arrived_mbps / self.promised_mbps - 1 if self.promised_mbps else self.arrived_mbps

    def faults(self) -> list[str]:
        is_off = abs(self.arrived_mbps - self.promised_mbps) > self.uncertainty_mbps
        found = {
            "throughput": abs(self.error) > THROUGHPUT_TOLERANCE and is_off,
            "delay": self.delay_over_target > 1 + DELAY_TOLERANCE,
            "less than apart": self.arrived_mbps < (1 - THROUGHPUT_TOLERANCE / 2) * self.apart_mbps,
            "less traffic than apart": self.carried_mbps < (1 - THROUGHPUT_TOLERANCE / 2) * self.carried_apart_mbps,
            "recovery": self.recovered < RECOVERY,
            "false alarm": self.stale_slots > 0,
        }
        return [fault for fault, is_found in found.items() if is_found]


def try_scenario(body: Body, seed: int) -> Trial:
    rng, has_poor_reports = np.random.default_rng(seed), len(body.get("reports", {})) > 1
    calibration, apart = backhaul.calibrate(**body), backhaul.calibrate(**without_cooperation(body))
    is_slow = body["channel"].get("doppler_hz", np.inf) < 20
    steady_slots = _SLOW_FADING_SLOTS if is_slow else _STEADY_SLOTS
    if has_poor_reports and body["channel"].get("fading") == {"model": "none"}:
        steady_slots = _WANDERING_MARGINS_SLOTS  # With no fading, a margin stays on one side of a step for long.
    slots = draw_slots(body, steady_slots, rng)
    feedback = "modem" in body and (has_poor_reports or rng.random() < 0.75)
    offered_mbps = _lulls_and_bursts(calibration, rng)
    controller = Controller(calibration.scheduler(), body, feedback)
    steady, uneven = _steady_then_uneven(controller, slots, offered_mbps)
    outage, recovered = _through_an_outage(controller, slots, steady, is_reported=not feedback)
    controller = Controller(apart.scheduler(), body, feedback)
    steady_apart, uneven_apart = _steady_then_uneven(controller, slots.out_of_touch(), offered_mbps)

    target_slots = body.get("buffer", {}).get("mean_delay_slots", np.inf)
    calibrated_slots = _CALIBRATED_BAND_SLOTS if "band" in body else _CALIBRATED_SLOTS
    proportion = _proportion(calibration, body)
    return Trial(
        promised_mbps=calibration.capacity_mbps,
        arrived_mbps=_in_proportion(steady, proportion),
        apart_mbps=_in_proportion(steady_apart, proportion),
        uncertainty_mbps=(calibration.ci95_mbps or 0) * (np.sqrt(calibrated_slots / len(slots.snr)) if is_slow else 1),
        carried_mbps=uneven.mbps,
        carried_apart_mbps=uneven_apart.mbps,
        delay_over_target=max(delay_slots(steady), delay_slots(steady, uneven, *outage)) / target_slots,
        recovered=recovered,
        beams=steady.beams,
        spoiled_beams=steady.spoiled_beams,
        stale_slots=steady.stale_slots + uneven.stale_slots,
    )


def _lulls_and_bursts(calibration: Any, rng: np.random.Generator) -> Any:
    loads = np.concatenate([np.full((slots, 1), load) for load, slots in _LOADS])
    return loads * calibration.cell_throughput_mbps * rng.exponential(size=(len(loads), 2))


def _steady_then_uneven(controller: Controller, slots: Slots, offered_mbps: Floats) -> tuple[Run, Run]:
    controller.drive(slots.part(len(slots.snr) - _FIRST_SLOTS, _FIRST_SLOTS))  # Buffers fill, and leads build up.
    return controller.drive(slots), controller.drive(slots.part(0, len(offered_mbps)), offered_mbps)


def _through_an_outage(controller: Controller, slots: Slots, steady: Run, is_reported: bool) -> tuple[list[Run], float]:
    """The steady run's last slots come again. Without feedback, only a report can tell of the outage."""
    last = len(slots.snr) - _RECOVERED_SLOTS
    parts = [
        slots.part(0, _OUTAGE_SLOTS).in_outage(is_reported),
        slots.part(last - _RECOVERY_SLOTS, _RECOVERY_SLOTS),
        slots.part(last, _RECOVERED_SLOTS),
    ]
    runs, before_mbps = list(map(controller.drive, parts)), steady.arrived_mbps[last:].sum(axis=1).mean()
    return runs, runs[-1].mbps / before_mbps if before_mbps else 1.0


def _proportion(calibration: Any, body: Body) -> Any:
    if "shares" not in body:
        return None
    promised = np.array(calibration.cell_throughput_mbps if calibration.capacity_mbps else body["shares"])
    return promised / promised.sum()


def _in_proportion(run: Run, proportion: Any) -> float:
    """A run of this length may end with a lead of about 2%."""
    if proportion is None:
        return run.mbps
    rates = run.arrived_mbps.mean(axis=0)
    return float(min(run.mbps, *(1.02 * rates[proportion > 0] / proportion[proportion > 0])))
