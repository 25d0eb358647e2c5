"""What a scheduled plan finds, and what it says to build."""

import csv
import json
import re

import numpy as np
import pytest

import backhaul
from backhaul import InvalidInputError
from backhaul.cli import main
from backhaul.presentation.plan import files
from tests.network.towns import cell, request_of
from tests.support import oracles
from tests.support.macro.controller import Controller
from tests.support.macro.networks import RADIO, RAYLEIGH, draw_network, hamlet, network
from tests.support.macro.plans import planned
from tests.support.macro.radio import Radio
from tests.support.macro.trial import try_network

CASES = oracles.reference("networks")


def built(plan):
    return {(group.kind, "".join(group.cells)) for group in plan.groups if group.kind}


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("case", [CASES[4], *CASES[:4], CASES[5]], ids=lambda case: case["name"])
def test_the_reference_headrooms_are_reached(case):
    headroom = backhaul.plan(**case["request"], progress=False).headroom
    for scheme in ("ofdma", "non_orthogonal", "relay", "cooperative"):
        assert 0.97 < getattr(headroom, scheme) / case["headroom"][scheme] < 1.1, scheme
    assert headroom.ofdma <= headroom.non_orthogonal <= headroom.relay <= headroom.cooperative


@pytest.mark.slow
def test_a_cap_on_the_groups():
    plan = backhaul.plan(**CASES[4]["request"], max_group_cells=2, progress=False)
    assert plan.headroom.cooperative == pytest.approx(CASES[4]["headroom"]["beams_of_two"], rel=0.04)
    assert max(len(group.cells) for group in plan.groups) == 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 8, 11])
def test_what_is_promised_arrives(seed):
    assert try_network(draw_network(seed), seed).faults() == []


@pytest.mark.slow
def test_a_large_networks_clear_gains_are_near_what_a_run_finds(monkeypatch):
    body = network([900, 950, 900j, 950j], [144, 115, 141, 112], {(0, 1): 92, (2, 3): 90}, fading=RAYLEIGH)
    body |= {"hardware": {"beam": False}, "delay_spread_ns": 100}
    by_runs = [group.gain_percent for group in planned(body).groups if group.kind]
    monkeypatch.setattr("backhaul.network.scheduled.pruning._LARGE", 0)
    estimates = [group.gain_percent for group in backhaul.plan(**body, progress=False).groups if group.kind]
    assert len(estimates) == 2
    assert estimates != by_runs
    for estimate, run in zip(estimates, by_runs, strict=True):
        assert 0.7 < (100 + estimate) / (100 + run) < 1.1


def test_one_cell_has_its_transport_block_in_every_slot():
    plan = planned(network([100], [80], {}, carrier={"pilot_symbols": 1}))
    top_bits = oracles.reference("transport_blocks")["nr-256qam"][-1][-1]
    assert plan.headroom.cooperative == pytest.approx(top_bits * 400 / 1e6)


def test_it_says_what_to_build_and_serves_a_cell_that_only_a_relay_reaches():
    plan = planned(hamlet())
    assert built(plan) == {("beam", "123"), ("relay", "45")}
    relay, beam = plan.groups[:2]
    assert (relay.links, relay.sources, relay.gain_percent) == ([("4", "5")], ["4"], 1e6)
    assert beam.links == [("1", "2"), ("1", "3"), ("2", "3")]
    assert beam.gain_percent == pytest.approx(100 * (plan.headroom.cooperative / plan.headroom.relay - 1), rel=0.1)
    assert (plan.unserved, plan.headroom.non_orthogonal, plan.airtime.non_orthogonal) == ([], 0, None)


@pytest.mark.parametrize(
    ("limits", "groups", "unserved"),
    [
        ({"hardware": {"beam": False}, "least_gain_percent": 10.0}, {("relay", "45")}, []),
        ({"max_group_cells": 1}, set(), ["4"]),
        pytest.param(
            {"least_gain_percent": 100.0, "max_group_cells": 2}, {("relay", "45")}, [], marks=pytest.mark.slow
        ),
    ],
)
def test_it_builds_only_what_is_allowed(limits, groups, unserved):
    plan = planned(hamlet(**limits))
    assert (built(plan), [each.name for each in plan.unserved]) == (groups, unserved)
    assert any("Together they would add" in text for text in plan.warnings) or limits.get("least_gain_percent") != 100


def test_nothing_is_built_where_nothing_is_gained():
    plan = planned(network([200, 220 + 30j, 300j], [95, 97, 99], {(0, 1): 75}, antennas=2, layers=2))
    assert (built(plan), plan.headroom.cooperative) == (set(), plan.headroom.non_orthogonal)
    assert plan.headroom.non_orthogonal > 1.3 * plan.headroom.ofdma


def test_a_cell_with_no_demand_relays_and_is_served_if_it_has_traffic():
    body = network([900, 950], [156, 115], {(0, 1): 92})
    body["cells"][1]["demand_mbps"] = 0
    controller = Controller(planned(body).scheduler(), Radio(body, 1))
    assert (controller.drive(300) > 0).tolist() == [True, False]
    assert controller.drive(300, np.tile([0, 2500.0], (300, 1)))[1] == pytest.approx(1, rel=0.05)


def test_with_nothing_to_promise_it_still_serves_what_waits():
    body = network([300, 90_000], [100, 200], {})
    body["cells"][0]["demand_mbps"] = 0
    plan = planned(body)
    assert (plan.fits, plan.headroom.cooperative, plan.scheduler().decide().grants) == (False, None, ())
    (grant,) = plan.scheduler().decide(waiting_bits=[700, 700]).grants
    assert (grant.senders, grant.data[0].bits) == ((1,), 700)


def test_every_file_shows_the_groups():
    stored = planned(hamlet()).model_dump_json()
    rows = list(csv.DictReader(files.render(stored, "csv").decode().splitlines()))
    assert [(row["role"], row["partner"], row["needs_shared_phase"]) for row in rows[2:]] == [
        ("beam", "1; 2", "True"),
        ("relayed", "5", "False"),
        ("relay", "4", "False"),
    ]
    features = json.loads(files.render(stored, "geojson"))["features"]
    lines = [each["properties"] for each in features if each["geometry"]["type"] == "LineString"]
    assert [(each["name"], each["role"]) for each in lines[:2]] == [("4 + 5", "relay"), ("1 + 2", "beam")]
    assert files.render(stored, "kml").count(b"<LineString>") == len(lines) == 4
    assert b"In a beam, with a shared phase: 3" in files.render(stored, "svg")


@pytest.mark.slow
def test_the_command_line(tmp_path, capsys, monkeypatch):
    (tmp_path / "plan.json").write_text(json.dumps(hamlet(sharing="time", antennas=2)))
    flags = "--sharing", "scheduled", "--layers", "1", "--phase-error-deg", "10"
    monkeypatch.setattr("sys.argv", ["backhaul", "plan", str(tmp_path / "plan.json"), *flags])
    main()
    shown = capsys.readouterr().out
    for words in (r"4 through 5 +a link", r"a beam of 1 \+ 2 \+ 3 +3 links, a shared phase", "2, with 1 layer"):
        assert re.search(words, shown), shown


@pytest.mark.slow
def test_the_survey_tells_when_a_relay_stops_paying():
    cells = [cell("Mill", 0, 1500, 0.1, loss_db=18), cell("Inn", 300, 1400, 0.1)]
    body = RADIO | {
        "macro": hamlet()["macro"],
        "cells": cells,
        "fading": {"model": "none"},
        "hardware": {"beam": False},
    }
    plan = planned(body)
    (between,) = (link for link in plan.survey if link.to == "Inn")

    def groups_at(further_db):
        loss_db = between.modelled_loss_db + between.margin_db + further_db
        return built(planned(body | {"links": [{"from": "Mill", "to": "Inn", "path_loss_db": loss_db}]}))

    assert (groups_at(-3), groups_at(3)) == ({("relay", "MillInn")}, set())


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"carrier": None}, "/carrier: A scheduled plan grants"),
        ({"carrier": {"contiguous": False}}, "/carrier/contiguous"),
        ({"layers": 2}, "/layers: This is more than the 1 antennas"),
        ({"layers": 9, "antennas": 64}, "/layers"),
        ({"sharing": "time", "layers": 1}, '/layers: This needs "sharing": "scheduled"'),
        ({"reports": {"age_slots": 2}}, "/reports/age_slots: Without a Doppler"),
        ({"doppler_hz": 10}, "/doppler_hz: Doppler needs a Rayleigh"),
        ({"doppler_hz": 1e9, "fading": {}}, "/doppler_hz: With slots of 2.5 ms"),
    ],
)
def test_what_cannot_be_scheduled_is_refused(fields, fault):
    with pytest.raises(InvalidInputError, match=fault):
        request_of(hamlet(**fields))
