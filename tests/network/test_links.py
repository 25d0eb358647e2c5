"""Plans on links that the planner knows, and on sites that differ."""

import json
from math import asin, degrees, sin

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import qmc

import backhaul
from backhaul import InvalidInputError
from backhaul.network.model import Network
from backhaul.presentation.plan import files
from tests.network.towns import MACRO, cell, plan_of, request_of
from tests.support import oracles

STEADY = {"fading": {"model": "none"}}
CELLS = cell("Mill", 0, 400), cell("Inn", 30, 430), cell("Hill", 300, 100, 1.0)


def links(*rows):
    return [{"from": one, "to": other, "path_loss_db": loss_db} for one, other, loss_db in rows]


KNOWN = links(("macro", "Mill", 145), ("Inn", "macro", 112), ("macro", "Hill", 105), ("Hill", "Mill", 95))


def network_of(*cells, **more):
    return Network(request_of({"macro": MACRO, "cells": cells, **more}))


@pytest.mark.parametrize("sharing", ["time", "frequency"])
def test_cells_pair_by_what_they_hear_and_not_by_where_they_are(sharing):
    plan = plan_of(*CELLS, links=KNOWN, sharing=sharing, **STEADY)
    (pair,) = (group for group in plan.groups if group.equip)
    assert (pair.cells, pair.link, plan.survey, plan.fits) == (["Mill", "Hill"], "given", [], True)
    assert pair.calibrate["channel"]["mean_gain_db"] == [10 - 95, 15 - 145, 15 - 105]
    assert backhaul.calibrate(**pair.calibrate).capacity_mbps == pytest.approx(pair.capacity_mbps)


def parts_needed_at_once(plan, headroom):
    """By the capacity region of the multiple-access channel, on 20 MHz in Rayleigh fading."""
    fades, cells = -np.log(qmc.Sobol(2, seed=1).random(4096)), {each.name: each for each in plan.cells}

    def surplus(part, group):
        snrs = fades[:, : len(group)] * [10 ** (cells[name].mean_snr_db / 10) / part for name in group]
        demands = np.array([cells[name].demand_mbps for name in group])
        bounds = [*np.log2(1 + snrs).mean(axis=0) / demands, np.log2(1 + snrs.sum(axis=1)).mean() / demands.sum()]
        return 20 * part * min(bounds) - headroom

    pairs = plan.benchmark_pairs.non_orthogonal
    groups = [*pairs, *([name] for name in set(cells).difference(*pairs))]
    return sum(brentq(surplus, 1e-7, 1, args=(group,)) for group in groups)


@pytest.mark.slow
def test_a_ray_traced_town():
    reference = oracles.reference("links")
    plan = backhaul.plan(**reference["request"], progress=False)
    for scheme in ("cooperative", "relay", "ofdma"):
        assert getattr(plan.headroom, scheme) == pytest.approx(reference["headroom"][scheme], rel=0.015)
    # The reference's own figure for sending at once is 2.7% below what these pairs provably reach.
    assert parts_needed_at_once(plan, plan.headroom.non_orthogonal) == pytest.approx(1, rel=0.01)


def test_each_site_has_its_own_power_and_antenna():
    mill, inn = CELLS[0] | {"tx_power_dbm": 30, "antenna_gain_dbi": 17}, CELLS[1] | {"path_loss_db": 120}
    known = [
        *links(("macro", "Mill", 130)),
        {"from": MACRO | {"lat": mill["lat"]}, "to": "inn", "path_loss_db": 70, "includes_antennas": True},
    ]
    network = network_of(mill, inn, links=known, macro=MACRO | {"antenna_gain_dbi": 18})
    noise_dbm = -174 + 10 * np.log10(20e6) + 5
    snr_db = np.array([30 - 70, 30 + 17 + 18 - 130, 23 + 5 + 18 - 120]) - noise_dbm
    assert backhaul.calibrate(**network.calibrate_body((0, 1))).mean_snr_db == pytest.approx(snr_db)
    scenario = network.scenario((0, 1), 20.0)
    assert (10 * np.log10(scenario.truth.mean_snr), scenario.air.power_ratio) == (
        pytest.approx(snr_db),
        pytest.approx(10**-0.7),
    )


def test_a_pair_off_to_one_side_looks_closer_together():
    cells, band = (cell("a", 1000, 1000), cell("b", 1000, 500)), {"modem": {}, "band": {}, "antennas": 4}
    body = network_of(*cells, macro=MACRO | {"azimuth_deg": 10}, **band).calibrate_body((0, 1))
    first, second = np.arctan2(1000, [1000, 500]) - np.radians(10)
    assert body["channel"]["separation_deg"] == pytest.approx(
        degrees(2 * asin((sin(second) - sin(first)) / 2)), abs=0.02
    )


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (("Mill", "Barn", 90), "/links/4/to: No site is named 'Barn'"),
        (({"lat": 48.1, "lon": 11}, "Mill", 90), "/links/4/from: No site is within 30 m"),
        (("Mill", "Hill", 99), "two values, 95 and 99 dB"),
        (("Mill", "mill", 90), "Both ends"),
        (("Mill", "Inn", -90), "/links/4/path_loss_db"),
    ],
)
def test_a_wrong_link_is_named(wrong, cause):
    with pytest.raises(InvalidInputError, match=cause):
        network_of(*CELLS, links=KNOWN + links(wrong))


def test_what_is_doubtful_about_the_links_is_told():
    known = links(("macro", "Mill", 80), ("Mill", "Barn", 90), ("Mill", "Inn", 73))  # Free space: 95 and 76 dB.
    told = "\n".join(plan_of(*CELLS[:2], links=known, skip_unknown_ends=True, **STEADY).warnings)
    for words in ("1 link to 'Barn'", "given for 'Inn'", "GHz: 'Mill' to 'macro' by 15 dB. Are"):
        assert words in told


def test_the_survey_says_when_a_link_stops_paying_and_is_read_back_filled_in():
    cells = cell("=Mill", 0, 1500, loss_db=20), cell("Inn", 60, 1500)
    plan = plan_of(*cells, **STEADY)
    (between,) = (link for link in plan.survey if link.to == "Inn")

    def filled_in(further_db):
        rows = files.render(plan.model_dump_json(), files.SURVEY).decode().splitlines()
        for at, link in enumerate(plan.survey, 1):
            rows[at] = rows[at].replace(",,", f",{link.modelled_loss_db + further_db * (link is between)},")
        return plan_of(
            *cells, links=backhaul.read_links("\n".join(rows).encode()).model_dump()["links"], **STEADY
        ).headroom

    assert filled_in(0).cooperative == pytest.approx(plan.headroom.cooperative, rel=1e-4)
    before, after = (filled_in(between.margin_db + off_db) for off_db in (-2, 2))
    assert before.cooperative / before.non_orthogonal > 1.01 > after.cooperative / after.non_orthogonal


def test_a_link_to_the_macro_has_the_margin_at_which_the_demand_stops_fitting():
    (link,) = plan_of(cell("Mill", 0, 1000, 20), **STEADY).survey
    assert link.margin_db == pytest.approx(14.2069, abs=0.5)  # 20 Mbit/s on 20 MHz need 0 dB.


def test_a_plan_that_leaves_a_cell_out_does_not_fit_in_any_of_its_files():
    plan = plan_of(cell("Near", 0, 400, 10), cell("Far", 0, 90_000, 7))
    assert (plan.fits, plan.unserved_demand_mbps, plan.headroom.cooperative > 1) == (False, 7, True)
    stored = plan.model_dump_json(exclude={"fits", "unserved_demand_mbps", "survey"})
    assert (
        json.loads(files.render(stored, "json"))["fits"] is json.loads(files.render(stored, "geojson"))["fits"] is False
    )
    assert files.render(stored, "csv").splitlines()[1].startswith(b"False,1,7.0,17.06")
    for suffix in ("kml", "svg"):
        assert b"does not fit: 1 of 2 cells cannot be served, with 7 of 17 Mbit/s" in files.render(stored, suffix)


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("seed", range(8))
def test_a_worse_network_never_begins_to_fit(seed):
    rng = np.random.default_rng(seed)
    places, demands = rng.uniform(-1, 1, (3, 2)) * [[500], [2000], [9000]], rng.uniform(0.2, 3, 3) * [10, 3, 1]
    equipment = {"sharing": ("time", "frequency")[seed % 2]} | (STEADY if seed % 4 < 2 else {"modem": {}})
    power_dbm, losses_db, fits = 44.0, np.zeros(3), []
    for step in range(6):
        cells = [cell(str(at), *places[at], demands[at], loss_db=losses_db[at]) for at in range(3)]
        fits.append(plan_of(*cells, radio={"tx_power_dbm": [power_dbm] * 2}, **equipment).fits)
        power_dbm -= 15 * (step % 3 == 0)
        losses_db[rng.integers(3)] += 20 * (step % 3 == 1)
        demands[rng.integers(3)] *= 1 + 3 * (step % 3 == 2)
    assert fits == sorted(fits, reverse=True)
    assert (fits[0], fits[-1]) == (True, False)
