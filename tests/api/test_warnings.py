"""What can be calculated but should not be believed gets a warning, and what is ordinary gets none."""

import json
import re
from math import log10, pi

import pytest

from backhaul.errors import InvalidInputError
from backhaul.operations.plausibility import scenario_warnings
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import CalibrateRequest, parse_scenario
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.propagation import Geometry


def warnings_of(body):
    request, trace = parse_scenario(CalibrateRequest, json.dumps(body).encode())
    scenario, warnings = request.scenario(trace)
    return warnings + scenario_warnings(request, scenario)


def geometry(**fields):
    return {"channel": {"geometry": fields}}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({}, []),
        (geometry(distance_m=[80, 900, 1200]), ["no triangle.* 300 to 2100 m apart"]),
        (geometry(distance_m=[2100, 1000, 1000]), ["no triangle"]),
        (geometry(distance_m=[100, 1000, 1100.4]), []),
        (geometry(distance_m=[50, 1000, 1000]), []),
        (geometry(distance_m=[49, 1000, 1000]), ["between the cells .* free space.* reference distance"]),
        (geometry(distance_m=[20, 1000, 1000], reference_distance_m=20), []),
        (geometry(path_loss_exponent=1.5), ["cell 1 to the macro .* exponent", "cell 2 to the macro"]),
        (geometry(distance_m=[0.5, 200, 200]), ["metres, not kilometres", "free space"]),
        (geometry(carrier_ghz=28), ["Rain and oxygen", "antennas of 5, 5 and 10 dBi and .* exponent of 3.5"]),
        (geometry(carrier_ghz=28, path_loss_exponent=2, antenna_gain_dbi=[20, 20, 20]), ["Rain and oxygen"]),
        (geometry(distance_m=[1e5, 1e6, 1e6]), ["below -30 dB. Distances are in metres"]),
        ({"channel": {"mean_snr_db": [-60, -90, -90]}}, ["dBm given as SNRs"]),
        ({"channel": {"doppler_hz": 50}}, []),
        ({"channel": {"doppler_hz": 972}}, ["changes within a slot.* /reports"]),
        ({"channel": {"doppler_hz": 972}, "radio": {"slot_ms": 0.05}}, []),
        ({"channel": {"doppler_hz": 972}, "modem": {}, "reports": {"age_slots": 1}}, ["too high.$"]),
        ({"channel": {"trace": {"snr_db": [[40, 9, 9], [41, 8, 99], [39, 7, 8]]}}}, ["Sample 2 of .* cell 2", "few"]),
        ({"channel": {"trace": {"snr_db": [[99, 9, 9], [98, 8, 9]]}}}, ["Check the units", "few"]),
    ],
    ids=str,
)
def test_scenarios(body, words):
    warnings = warnings_of(body)
    assert len(warnings) == len(words), warnings
    assert all(map(re.search, words, warnings)), warnings


def test_the_excess_is_over_the_friis_formula():
    friis_db = 20 * log10(299_792_458 / 3.5e9 / (4 * pi * 10)) + 5 + 5
    excess_db = 10 * log10(Geometry(distance_m=(10, 1000, 1000)).mean_gain()[0]) - friis_db
    assert f"{excess_db:.1f} dB better than free space" in warnings_of(geometry(distance_m=[10, 1000, 1000]))[0]


@pytest.mark.slow
def test_each_point_of_a_sweep_has_its_own(server):
    body = geometry(distance_m=[400, 900, 1200]) | {"slots": 1000, "sweep": {"d0_m": [80, 400]}}
    impossible, possible = server.result(server.post("/evaluations", body))
    assert ["no triangle" in " ".join(point["warnings"]) for point in (impossible, possible)] == [True, False]


def test_a_buffered_decision_without_a_state(server):
    slot = {"calibration_id": server.post("/calibrate", {"buffer": {"limit_bits": 400000}})["id"]}
    slot["csi"] = {"snr_db": [44, 14, 14]}
    first = server.post("/select-mode", slot)
    assert "no state" in first["warnings"][0]
    assert "warnings" not in server.post("/select-mode", slot | {"state": {"backlog_bits": [0, 0]}})


@pytest.mark.parametrize(
    ("snr_db", "is_doubted"), [([-60, -85, -90], True), ([44, -85, 3], False), ([9, None, None], False)]
)
def test_a_report_that_looks_like_dbm(server, snr_db, is_doubted):
    for path, csi in (("/select-mode", snr_db), ("/select-mode/batch", [snr_db])):
        reply = server.post(path, {"mu": 0.9, "csi": {"snr_db": csi}})
        assert ("dBm" in " ".join(reply.get("warnings", []))) == is_doubted


@pytest.mark.parametrize(
    ("body", "pointer", "reason"),
    [
        ({"shares": [1]}, "/shares/1", "The list is too short: it needs 2 values, and has 1."),
        (
            geometry(distance_m=[1]),
            "/channel/geometry/distance_m/1",
            "The list is too short: it needs 3 values, and has 1.",
        ),
        ({"shares": [1, 1, 1]}, "/shares", "The list is too long: it takes at most 2."),
        ({"shares": "1:1"}, "/shares", "Must be a list."),
        ({"sweep": {"d0_m": []}}, "/sweep/d0_m", "The list is too short: it needs at least 1."),
        ({"buffer": {"mean_delay_slots": 0}}, "/buffer/mean_delay_slots", "Must be above 0."),
        ({"buffer": {"limit_bits": 1e16}}, "/buffer/limit_bits", "Must be at most 1,000,000,000,000,000."),
        ({"radio": 5}, "/radio", "Must be an object."),
        ({"adaptive": "yes"}, "/adaptive", "Must be true or false."),
        ({"channel": {"trace_id": 5}}, "/channel/trace_id", "Must be text."),
        ({"traffic": {}}, "/traffic/mean_mbps", "This is required."),
    ],
    ids=str,
)
def test_refusals_are_in_plain_words(body, pointer, reason):
    with pytest.raises(InvalidInputError) as refusal:
        parse(EvaluationRequest, json.dumps(body).encode())
    assert refusal.value.faults == ((pointer, reason),)
