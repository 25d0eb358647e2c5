"""Plans that split the band, against every possible pairing, closed forms, and their pairs' own calibrations."""

from itertools import combinations
from math import inf

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import exp1

import backhaul
from backhaul.jobs.in_process import make_plan
from backhaul.network import search, wording
from backhaul.schemas.plan_result import Group
from tests.network.towns import calibrated, cell, partitions, plan_of, request_of, town

STEADY_MODEM = {"modem": {}, "fading": {"model": "none"}}
BAND = {"modem": {}, "band": {"subbands": 4}, "antennas": 2, "delay_spread_ns": 300}
BAND["fading"] = {"model": "rician", "k_db": 3}


def curves(body, parts):
    """For each group and scheme, the factor of its demand that it carries on each part."""
    cells, found = body["cells"], {}
    for at, one in enumerate(cells):
        mbps = [calibrated(body, one, cells[at - 1], [1, 0], part).benchmarks_mbps.orthogonal for part in parts]
        found[at,] = np.array([mbps] * 3) / one["demand_mbps"]
    for i, j in combinations(range(len(cells)), 2):
        shares = [cells[i]["demand_mbps"], cells[j]["demand_mbps"]]
        replies = [calibrated(body, cells[i], cells[j], shares, part) for part in parts]
        mbps = [
            (each.capacity_mbps, each.benchmarks_mbps.non_orthogonal, each.benchmarks_mbps.relay) for each in replies
        ]
        found[i, j] = np.transpose(mbps) / sum(shares)
    return found


def headroom_of(group_curves, parts):
    """Each group takes the narrowest part that will do."""

    def part_for(headroom, curve):
        if not len(enough := np.flatnonzero(curve >= headroom)):
            return inf
        at = max(1, enough[0])
        return np.exp(np.interp(np.log(headroom), np.log(curve[at - 1 : at + 1]), np.log(parts[at - 1 : at + 1])))

    return brentq(lambda headroom: min(2, sum(part_for(headroom, curve) for curve in group_curves)) - 1, 1e-3, 1e3)


def check_delivery(plan, body):
    """The parts are the band, and each pair's own calibration gives its cells their demands times the headroom."""
    demands = {each["name"]: each["demand_mbps"] for each in body["cells"]}
    assert sum(group.bandwidth_mhz for group in plan.groups) == pytest.approx(20)
    assert sum(group.airtime for group in plan.groups) == pytest.approx(plan.airtime.cooperative)
    for group in plan.groups:
        wanted_mbps = np.array([demands[name] for name in group.cells]) * plan.headroom.cooperative
        assert group.capacity_mbps >= 0.997 * wanted_mbps.sum()
        if group.calibrate:
            found = backhaul.calibrate(**group.calibrate)
            assert found.radio.bandwidth_mhz == group.bandwidth_mhz
            assert np.all(found.cell_throughput_mbps >= 0.997 * wanted_mbps)
            assert (found.cooperates, found.gain_percent) == (group.cooperates, group.gain_percent)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "equipment", "widths", "tolerance"),
    [(5, {}, 8, 2e-3), (4, {"modem": {}}, 8, 3e-3), (3, BAND, 5, 0.01), (3, STEADY_MODEM, 100, 0.05)],
    ids=["ideal", "modem", "band", "steady"],
)
def test_each_scheme_has_the_most_headroom_of_every_possible_pairing(count, equipment, widths, tolerance):
    body, parts = town(count, seed=3, sharing="frequency", **equipment), np.geomspace(0.01, 1, widths)
    found = curves(body, parts)
    if equipment != STEADY_MODEM:  # Fading makes the curves smooth, so they can be filled in.
        splines = {cells: CubicSpline(np.log(parts), np.log(curve), axis=1) for cells, curve in found.items()}
        parts = np.geomspace(0.01, 1, 200)
        found = {cells: np.exp(spline(np.log(parts))) for cells, spline in splines.items()}
    most = {
        scheme: max(
            headroom_of([found[cells][row] for cells in groups], parts) for groups in partitions([*range(count)])
        )
        for row, scheme in enumerate(("cooperative", "non_orthogonal", "relay"))
    }
    most["ofdma"] = headroom_of([found[at,][0] for at in range(count)], parts)

    plan = make_plan(request_of(body))
    assert {scheme: getattr(plan.headroom, scheme) for scheme in most} == pytest.approx(most, rel=tolerance)
    # With steps, the plan finds the steps' edges that lie between the widths that were tried here.
    assert all(getattr(plan.headroom, scheme) > 0.99 * most[scheme] for scheme in most)
    assert [1 / airtime for _, airtime in plan.airtime] == pytest.approx([headroom for _, headroom in plan.headroom])
    check_delivery(plan, body)


@pytest.mark.parametrize("sharing", ["time", "frequency"])
def test_an_ordinary_macro_has_the_headroom_of_the_closed_form(sharing):
    plan = make_plan(request_of(town(3, sharing=sharing)))

    def part_for(headroom, planned):
        def spare_mbps(part):
            noise = part / 10 ** (planned.mean_snr_db / 10)
            return 20 * part * np.exp(noise) * exp1(noise) / np.log(2) - headroom * planned.demand_mbps

        return brentq(spare_mbps, 1e-9, 1) if spare_mbps(1) > 0 else 2

    exact = brentq(lambda headroom: sum(part_for(headroom, each) for each in plan.cells) - 1, 0.01, 100)
    assert plan.headroom.ofdma == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_screening_and_guessing_lose_little(monkeypatch):
    body = town(14, sharing="frequency")
    monkeypatch.setattr(search, "_ALL_CALIBRATED", 14)
    best = make_plan(request_of(body))
    for name, value in {
        "_ALL_CALIBRATED": 0,
        "_ALL_SCREENED": 0,
        "_SAMPLE_PAIRS": 15,
        "MATCHINGS_PER_ROUND": 2,
    }.items():
        monkeypatch.setattr(search, name, value)
    fractions = []
    plan = make_plan(request_of(body), fractions.append)
    assert dict(plan.headroom) == pytest.approx(dict(best.headroom), rel=4e-3)
    assert fractions == sorted(fractions)
    check_delivery(plan, body)


def test_a_cell_too_faint_for_the_whole_band_is_served_on_a_part():
    faint, near = cell("faint", 5000, 0, 0.05), cell("near", -300, 0)
    assert [each.name for each in plan_of(faint, near, **STEADY_MODEM).unserved] == ["faint"]
    plan = plan_of(faint, near, sharing="frequency", **STEADY_MODEM)
    assert not plan.unserved
    assert plan.headroom.cooperative > 1
    check_delivery(plan, {"cells": [faint, near]})


def test_a_faint_cell_that_needs_a_sliver_costs_the_others_nothing():
    meter, mill = cell("meter", 6000, 0, 1e-7, loss_db=40), cell("mill", -1000, 0)
    radio = {"bandwidth_mhz": 1}
    beside, alone = (plan_of(*cells, sharing="frequency", radio=radio) for cells in ([meter, mill], [mill]))
    assert beside.headroom.cooperative == pytest.approx(alone.headroom.cooperative, rel=3e-3)


def test_band_that_would_only_thin_a_cells_power_stays_unused_and_is_told():
    modem = {"steps": [{"bits_per_symbol": 1, "snr_db": 10}], "evm_db": -200}
    plan = plan_of(cell("alone", 2000, 0, 1), sharing="frequency", modem=modem, fading={"model": "none"})
    widest_mhz = 20 * 10 ** ((plan.cells[0].mean_snr_db - 10) / 10)
    assert plan.groups[0].bandwidth_mhz == pytest.approx(widest_mhz, rel=2e-3)
    assert plan.headroom.cooperative == pytest.approx(widest_mhz, rel=2e-3)
    assert f"{20 - widest_mhz:.3g} MHz stay unused" in plan.warnings[0]


def test_in_rayleigh_fading_a_lone_step_carries_most_where_its_snr_is_the_mean():
    modem = {"steps": [{"bits_per_symbol": 1, "snr_db": 10}], "evm_db": -200}
    plan = plan_of(cell("alone", 2000, 0, 1), sharing="frequency", modem=modem)
    assert plan.headroom.ofdma == pytest.approx(20 * 10 ** ((plan.cells[0].mean_snr_db - 10) / 10) / np.e, rel=5e-3)


def test_a_plan_in_turns_that_loses_to_an_ordinary_macro_names_the_remedy():
    plan = plan_of(*(cell(f"at {at}", 2000 * np.cos(at), 2000 * np.sin(at)) for at in range(5)))
    assert plan.headroom.ofdma > plan.headroom.cooperative
    assert [span.param for spans in plan.warning_spans for span in spans if span.param] == ["/sharing"]
    assert not any("sharing" in warning for warning in plan_of(cell("a", 1500, 0), cell("b", 1500, 80)).warnings)


def test_a_warning_of_several_pairs_says_whether_its_figures_are_theirs_too():
    groups = [
        Group(cells=[f"{name}1", f"{name}2"], airtime=0.1, capacity_mbps=1, warnings=["Rough.", f"It is {db} dB."])
        for name, db in (("a", -3.5), ("b", 12))
    ]
    assert list(wording._about_pairs(groups, [])) == [
        "Calibrating 'a1' with 'a2': Rough. So too for 'b1' with 'b2'.",
        "Calibrating 'a1' with 'a2': It is -3.5 dB. So too, with other figures, for 'b1' with 'b2'.",
    ]


def test_narrow_parts_and_a_pairs_own_warnings_reach_the_plan():
    twins = [cell("a", 1500, 0, 0.1, loss_db=3), cell("b", 1500, 20, 0.1)]
    plan = plan_of(*twins, cell("hog", -300, 0, 9000), sharing="frequency", propagation={"carrier_ghz": 10})
    (pair,) = (group for group in plan.groups if group.calibrate)
    told = "\n".join(plan.warnings)
    assert pair.bandwidth_mhz < 0.18
    assert "A resource block is 0.18 MHz wide" in told
    assert f"Calibrating {pair.cells[0]!r} with {pair.cells[1]!r}: " in told
    assert told.count("Rain and oxygen") == 1
    assert all(warning in told for warning in pair.warnings)


@pytest.mark.slow
def test_a_pairs_angle_is_taken_from_the_map():
    cells = cell("east", 1500, 0, loss_db=1), cell("north-east", 1500, 1500)
    plan = plan_of(*cells, modem={}, band={"subbands": 2}, antennas=4, fading={"model": "rician", "k_db": 6})
    assert plan.groups[0].calibrate["channel"]["separation_deg"] == pytest.approx(45, abs=0.05)
    assert "2 subbands" in plan.assumptions["Band"]
