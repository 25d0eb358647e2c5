"""Plans against every possible pairing, and against what calibrating their pairs delivers."""

import json
from itertools import combinations

import numpy as np
import pytest

import backhaul
from backhaul.core.channel.geodesy import distance_m, east_and_north_m
from backhaul.errors import InvalidInputError, TooLargeError
from backhaul.jobs.in_process import make_plan
from backhaul.network import search
from backhaul.network.matching import best_pairs
from backhaul.network.model import Network
from backhaul.schemas.plan import MAX_CELLS
from tests.network.towns import MACRO, calibrated, cell, least_airtimes, partitions, plan_of, request_of, town

BY_FREQUENCY = {"sharing": "frequency"}
EQUIPMENT = {
    "radio": {"tx_power_dbm": [30, 30], "bandwidth_mhz": 40},
    "propagation": {"path_loss_exponent": 3.2, "carrier_ghz": 5.8, "antenna_gain_dbi": [8, 8, 14]},
    "fading": [{"model": "rician", "k_db": 10}, {"model": "nakagami", "m": 2}, {"model": "nakagami", "m": 2}],
    "modem": {"table": "nr-64qam"},
}


@pytest.mark.slow
@pytest.mark.parametrize("equipment", [{}, EQUIPMENT, {"fading": {"model": "none"}}], ids=["ideal", "modem", "steady"])
def test_each_scheme_has_the_least_airtime_of_every_possible_pairing(equipment):
    body = town(5, seed=3, **equipment)
    cells, costs = body["cells"], {}
    for at, one in enumerate(cells):
        alone = one["demand_mbps"] / calibrated(body, one, cells[at - 1], [1, 0]).benchmarks_mbps.orthogonal
        costs[at,] = np.full(4, alone)
    for i, j in combinations(range(len(cells)), 2):
        shares = [cells[i]["demand_mbps"], cells[j]["demand_mbps"]]
        found = calibrated(body, cells[i], cells[j], shares)
        benchmarks = found.benchmarks_mbps
        costs[i, j] = sum(shares) / np.array(
            [found.capacity_mbps, benchmarks.non_orthogonal, benchmarks.relay, benchmarks.orthogonal]
        )
    least = np.min([sum(costs[group] for group in groups) for groups in partitions(list(range(len(cells))))], axis=0)

    plan = make_plan(request_of(body))
    assert list(dict(plan.airtime).values())[:4] == pytest.approx(least.tolist(), rel=1e-3)
    assert list(dict(plan.headroom).values())[:4] == pytest.approx((1 / least).tolist(), rel=1e-3)
    assert sorted(name for group in plan.groups for name in group.cells) == [each["name"] for each in cells]
    assert sum(group.airtime for group in plan.groups) == pytest.approx(plan.airtime.cooperative)
    pairs, demands = [group for group in plan.groups if group.calibrate], {c["name"]: c["demand_mbps"] for c in cells}
    assert pairs
    for group in pairs:
        delivered = np.multiply(backhaul.calibrate(**group.calibrate).cell_throughput_mbps, group.airtime)
        assert delivered == pytest.approx([demands[name] for name in group.cells], rel=1e-9)


def test_the_matching_is_exact_where_a_greedy_one_is_not():
    rng = np.random.default_rng(0)
    for _ in range(20):
        savings = {pair: rng.uniform(0.5, 1) * 1e-7 for pair in combinations(range(7), 2) if rng.random() < 0.6}
        most = max(sum(savings.get(group, 0) for group in groups) for groups in partitions(list(range(7))))
        assert sum(savings[pair] for pair in best_pairs(savings)) == pytest.approx(most, rel=1e-12, abs=0)


@pytest.mark.slow
def test_screening_and_guessing_lose_little(monkeypatch):
    # Scaled down, so that most pairs are never screened although all can be calibrated here.
    for name, value in {"_ALL_SCREENED": 0, "_SAMPLE_PAIRS": 15, "MATCHINGS_PER_ROUND": 2}.items():
        monkeypatch.setattr(search, name, value)
    request, fractions = request_of(town(14, fading={"model": "rician", "k_db": 6})), []
    plan = make_plan(request, fractions.append)
    for scheme, least in least_airtimes(Network(request)).items():
        assert least * (1 - 1e-9) <= getattr(plan.airtime, scheme) <= least * 1.002
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)


def test_many_cells_without_demand_only_help(monkeypatch):
    for name, value in {"_ALL_CALIBRATED": 0, "_ALL_SCREENED": 0, "_SAMPLE_PAIRS": 6}.items():
        monkeypatch.setattr(search, name, value)
    cells = town(10)["cells"]
    plan = plan_of(*cells[:2], *(each | {"demand_mbps": 0} for each in cells[2:]))
    assert [len(group.cells) for group in plan.groups if not group.airtime] == [1] * 6
    assert plan.headroom.cooperative > plan.headroom.in_turns


def test_cells_that_gain_nothing_stay_single():
    # A modem's top step can be neither beaten nor shared when distortion leaves no room above it.
    modem = {"steps": [{"bits_per_symbol": 2, "snr_db": 9}], "evm_db": -10}
    plan = plan_of(cell("a", 200, 0), cell("b", -200, 0), modem=modem, fading={"model": "none"})
    assert [(group.cells, group.airtime) for group in plan.groups] == [(["a"], 5 / 40), (["b"], 5 / 40)]


@pytest.mark.parametrize("equipment", [{}, {"modem": {}}, BY_FREQUENCY, BY_FREQUENCY | {"modem": {}}])
@pytest.mark.parametrize("lost", [cell("lost", 0, 90_000, 0.1), cell("lost", 0, -30_000, loss_db=200)])
def test_a_cell_that_cannot_be_served_is_named_and_spoils_nothing(equipment, lost):
    others = [cell("near", -300, 0)]
    plan, without = plan_of(lost, *others, **equipment), plan_of(*others, **equipment)
    assert [each.name for each in plan.unserved] == ["lost"]
    assert (plan.airtime, plan.groups) == (without.airtime, without.groups)


@pytest.mark.parametrize("sharing", ["time", "frequency"])
def test_a_cell_that_only_a_neighbour_can_reach_is_served_and_one_helper_serves_one(sharing):
    hidden = [cell("hidden", 900, 60, loss_db=80), cell("too", 900, -400, loss_db=80)]
    plan = plan_of(cell("helper", 900, 0, 0), *hidden, modem={}, sharing=sharing)
    assert [group.cells for group in plan.groups] == [["helper", "hidden"]]
    assert [each.name for each in plan.unserved] == ["too"]
    assert plan.airtime.cooperative <= plan.airtime.relay * 1.001 < 1
    assert (plan.airtime.in_turns, plan.headroom.in_turns) == (None, 0)
    assert max(plan.headroom.non_orthogonal, plan.headroom.ofdma) < 1e-3


@pytest.mark.parametrize("sharing", ["time", "frequency"])
def test_too_much_demand_is_planned_and_told(sharing):
    plan = plan_of(cell("greedy", 1000, 0, 900), sharing=sharing)
    assert plan.headroom.cooperative < 1 < plan.airtime.cooperative
    assert "'greedy'" in plan.warnings[0]


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("count", [2, 40])
@pytest.mark.parametrize("change", [{"demand_mbps": 0}, {"loss_db": 300}])
@pytest.mark.parametrize("sharing", ["time", "frequency"])
def test_a_network_with_nothing_to_serve_has_no_headroom(count, change, sharing):
    plan = plan_of(*(each | change for each in town(count)["cells"]), sharing=sharing)
    assert (plan.airtime.cooperative, plan.headroom.cooperative) == (0, None)


def test_sites_on_one_roof_count_as_ten_metres_apart_and_are_named():
    plan = plan_of(cell("a", 900, 0), cell("b", 900, 0), cell("mast", 0, 0, 0))
    assert "the macro with 'mast', 'a' with 'b'" in plan.warnings[0]
    assert plan.groups[0].calibrate["channel"]["geometry"]["distance_m"] == pytest.approx([10, 900, 900], abs=0.1)


def test_distances_are_over_the_ground_even_across_the_date_line():
    assert distance_m((0, 0), (90, 0)) == pytest.approx(10_007_557, abs=1)
    assert east_and_north_m((60, 179.995), [(60, -179.995)])[0] == pytest.approx([556, 0], abs=0.1)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"cells": [cell("a", 1, 1), cell("a", 500, 1)]}, "/cells/1/name: 'a' is the name of an earlier"),
        ({"cells": [cell("a", 1, 1) | {"lat": 11.01, "lon": 48.0}]}, "/cells/0/lat: 'a' is .* swapped"),
        ({"cells": [cell("{a}", 1, 1) | {"lat": 151.2, "lon": -33.9}]}, "/cells/0: '{a}' .* swapped"),
        ({"macro": {"lat": 5_316_000, "lon": 649_000}}, "/macro: .* projected"),
        ({"cells": [{"name": "a", **MACRO}]}, "/cells/0/demand_mbps"),
        ({"cells": [cell("a\0", 1, 1)]}, "/cells/0/name"),
        ({"cells": []}, "/cells"),
        ({"cells": [cell(str(at), at, 0) for at in range(MAX_CELLS + 1)]}, "at most 1,000"),
        ({"radio": {"tx_power_dbm": [20, 23]}}, "/radio/tx_power_dbm"),
        ({"propagation": {"distance_m": [1, 2, 3]}}, "/propagation/distance_m"),
        ({"propagation": {"antenna_gain_dbi": [100, 100, 100]}}, "/propagation: .* 150 dB"),
        ({"fading": [{"model": "none"}, {"model": "none"}, {"model": "rayleigh"}]}, "/fading"),
        ({"sharing": "space"}, "/sharing"),
        ({"band": {}}, "/band: .* modem"),
        ({"modem": {}, "antennas": 4}, "^/antennas: This needs a band"),
        (
            {"modem": {}, "band": {}, "delay_spread_ns": 30, "fading": {"model": "nakagami", "m": 2}},
            "^/delay_spread_ns",
        ),
        ({"modem": {"evm_db": -3, "gap_db": 30}}, "/modem/evm_db"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(change, told):
    with pytest.raises(InvalidInputError, match=told):
        request_of(town(2) | change)


def test_empty_sections_are_the_defaults_and_the_limit_is_reached():
    body = town(MAX_CELLS, radio={}, propagation={}, fading={})
    assert request_of(body) == request_of(town(MAX_CELLS))
    with pytest.raises(TooLargeError, match="1,000 cells"):
        request_of(body | {"cells": json.loads(json.dumps(body["cells"])) * 200})
