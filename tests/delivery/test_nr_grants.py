"""A 5G stack can carry the decisions out."""

import runpy

import numpy as np
import pytest

import backhaul
from tests.delivery.dependencies import ROOT
from tests.support import oracles
from tests.support.closed_loop.air import draw_slots

NR = runpy.run_path(str(ROOT / "examples" / "nr_grants.py"))
SIZES = oracles.reference("transport_blocks")


def calibrated(table, overhead=NR["BAND"]["overhead"], **channel):
    body = {
        "radio": NR["RADIO"],
        "modem": {"table": table},
        "band": NR["BAND"] | {"overhead": overhead},
        "channel": channel,
    }
    return body, backhaul.calibrate(**body)


def grants_over(body, calibration, slots):
    scheduler = calibration.scheduler()
    reports = draw_slots(body, slots, np.random.default_rng(1)).reported_db
    return [grant for report in reports for grant in NR["grants_of"](scheduler.decide(snr_db=report), calibration)]


@pytest.mark.parametrize("table", SIZES)
def test_every_step_on_every_run_has_the_standards_block_and_fits_it(table):
    _, calibration = calibrated(table, mean_snr_db=[30, 5, 5], fading={"model": "none"})
    for step in calibration.modem.steps:
        sizes = [NR["transport_block_bits"](step, blocks) for blocks in range(3, 52, 3)]
        assert sizes == SIZES[table][step.mcs]
        # Blocks come in whole bytes, which is coarse beside the lowest table's smallest.
        usable = 0.69 if table == "nr-64qam-low" else 1 - NR["BAND"]["overhead"]
        assert np.all(step.bits_per_symbol * 10_000 * usable * np.arange(1, 18) / 17 <= sizes)


@pytest.mark.parametrize("change", [{"radio": NR["RADIO"] | {"slot_ms": 1}}, {"band": {"subbands": 2}}, {"band": None}])
def test_a_calibration_for_another_carrier_gets_no_grants(change):
    body = {"radio": NR["RADIO"], "modem": {}, "band": NR["BAND"], "channel": {"fading": {"model": "none"}}}
    calibration = backhaul.calibrate(**body | change)
    with pytest.raises(ValueError, match="17 subbands"):
        NR["grants_of"](calibration.scheduler().decide(snr_db=[30, 5, 5]), calibration)


@pytest.mark.slow
def test_the_grants_of_a_run_fit_and_without_overhead_they_do_not():
    channel = {"mean_snr_db": [35, 3, 0], "delay_spread_ns": 100}
    grants = grants_over(*calibrated("nr-256qam", **channel), 1000)
    assert {grant.codeword for grant in grants} == {"exchange", "beam", "v1", "v2"}
    for grant in grants:
        assert 0 <= grant.first_block < grant.first_block + grant.blocks <= 51
        assert 0 < grant.data_bits <= grant.transport_block_bits == SIZES["nr-256qam"][grant.mcs][grant.blocks // 3 - 1]
    careless = grants_over(*calibrated("nr-256qam", overhead=0, **channel), 100)
    assert np.mean([grant.data_bits <= grant.transport_block_bits for grant in careless]) < 0.25
