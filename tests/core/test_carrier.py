"""A 5G carrier, and the grants that its decisions have."""

import numpy as np
import pytest

import backhaul
from backhaul import InvalidInputError
from tests.core.test_band import STEADY, wild_slots
from tests.support import oracles
from tests.support.closed_loop import rival
from tests.support.closed_loop.air import draw_slots
from tests.support.closed_loop.band_receivers import blocks_in, blocks_of
from tests.support.closed_loop.receivers import receivers_of

SIZES = oracles.reference("transport_blocks")
RADIO = {"modem": {}, "band": {"subbands": 17}, "carrier": {}}
WEAK = RADIO | {"channel": STEADY | {"mean_snr_db": [35, -6, -6]}, "buffer": {"limit_bits": 30_000}}


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("table", SIZES)
def test_transport_blocks_are_sionnas(table):
    found = backhaul.calibrate(**RADIO | {"modem": {"table": table}, "carrier": {"pilot_symbols": 1}}, channel=STEADY)
    assert {step.mcs: step.block_bits for step in found.modem.steps} == dict(enumerate(SIZES[table]))
    scheduler = found.scheduler()
    for snr_db in range(-12, 36, 2):
        (grant,) = scheduler.decide(snr_db=[None, snr_db, None]).grants
        assert grant.data[0].bits == grant.block_bits == SIZES[table][grant.mcs][grant.blocks // 3 - 1]


@pytest.mark.parametrize(("tdd", "uplink_slots_a_second"), [("DDDSU", 400), ("DDDSUDDSUU", 600), ("U", 2000)])
def test_a_rate_is_a_mean_over_the_frame(tdd, uplink_slots_a_second):
    channel = STEADY | {"mean_snr_db": [-60, 60, -60]}
    found = backhaul.calibrate(**RADIO | {"carrier": {"tdd": tdd, "pilot_symbols": 0}}, channel=channel)
    assert found.capacity_mbps == pytest.approx(SIZES["nr-256qam"][-1][-1] * uplink_slots_a_second / 1e6)
    assert (found.radio.bandwidth_mhz, found.radio.slot_ms) == pytest.approx((18.36, 1e3 / uplink_slots_a_second))


def test_noise_is_that_of_the_blocks_and_a_name_gives_them():
    channel = {"mean_gain_db": [-150, -120, -120], "fading": {"model": "none"}}
    named, spelt = (
        backhaul.calibrate(modem={}, band={}, carrier=carrier, channel=channel)
        for carrier in ("nr-100mhz", {"blocks": 273})
    )
    assert named.id == spelt.id
    assert named.mean_snr_db[1] == pytest.approx(23 - 120 + 174 - 10 * np.log10(273 * 12 * 30e3) - 5)
    assert not any("free blocks" in warning for warning in named.warnings)
    wasteful = backhaul.calibrate(modem={}, band={}, carrier={"name": "nr-20mhz"}, channel=channel)
    assert "Only 39 of the carrier's 51" in wasteful.warnings[-2] + wasteful.warnings[-1] + wasteful.warnings[0]


@pytest.mark.slow(but_first=1)
@pytest.mark.parametrize("hardware", [{}, {"superposition": False}])
@pytest.mark.parametrize("contiguous", [True, False])
def test_no_grant_touches_a_closed_block_and_the_backlog_counts_their_bits(hardware, contiguous):
    body = WEAK | {"carrier": {"reserved_blocks": [[0, 2]], "contiguous": contiguous}, "hardware": hardware}
    scheduler, receivers, rng = backhaul.calibrate(**body).scheduler(), receivers_of(body), np.random.default_rng(4)
    slots, held_bits, kinds = wild_slots(body, 800, seed=5), [0, 0], set()
    for snr, snr_db in zip(slots.snr, slots.reported_db, strict=True):
        busy = [(first, rng.integers(1, 52 - first).clip(max=15)) for first in rng.integers(0, 51, rng.integers(3))]
        waiting_bits = rng.exponential(rng.choice([300, 3e4, 3e6]), 2)
        decision = scheduler.decide(snr_db=snr_db, busy_blocks=busy, waiting_bits=waiting_bits)
        assert receivers.lost(decision, snr.tolist(), 1.0, False) == []
        for grant in decision.grants:
            kinds.add(grant.kind)
            blocks = blocks_of(grant)
            assert blocks.isdisjoint(blocks_in([*busy, (0, 2)]))
            links = [0] if grant.receivers else list(grant.senders)
            assert snr[[block // 3 for block in blocks]][:, links].all()
            for data in grant.data:
                held_bits[data.cell - 1] += {"own": 0, "exchange": 1}.get(grant.kind, -1) * data.bits
                waiting_bits[data.cell - 1] -= data.bits * (grant.kind in ("own", "exchange"))
        assert decision.state["backlog_bits"] == held_bits
        assert min(*held_bits, *waiting_bits) >= 0
        assert sum(held_bits) <= 30_000
    assert kinds == {"own", "exchange", "forward", "beam"}
    assert scheduler.decide(snr_db=[35, 9, 9], busy_blocks=[(0, 51)]).grants == ()


@pytest.mark.slow
@pytest.mark.parametrize("antennas", [1, 4])
def test_our_ordinary_macro_keeps_up_with_a_rival_whose_grants_have_gaps(antennas):
    channel = {"mean_snr_db": [-60, -6, -6], "delay_spread_ns": 100, "antennas": antennas}
    body = rival.RADIO | {"channel": channel, "carrier": {"contiguous": False}}
    slots = draw_slots(body, 300, np.random.default_rng(2))
    rival_mbps = rival.rival_mbps(body, slots)
    assert (
        rival.ours_mbps(body | {"carrier": {}}, slots)
        < 0.96 * rival_mbps
        < 0.98 * rival_mbps
        < rival.ours_mbps(body, slots)
    )


def test_a_batch_has_the_grants_of_its_slots_and_they_turn_each_row_by_its_phase(routes):
    id, rng = routes.post("/calibrate", WEAK)["id"], np.random.default_rng(6)
    h = rng.normal(size=(30, 17, 3, 2)) * np.array([[6e-5], [2e-7], [2e-7]])
    asked = {"calibration_id": id, "state": {"backlog_bits": [0, 0]}, "busy_blocks": [[22, 6]]}
    batch, beams = routes.post("/select-mode/batch", asked | {"csi": {"h": h.tolist()}}), 0
    for rows, grants in zip(h, batch["grants"], strict=True):
        reply = routes.post("/select-mode", asked | {"csi": {"h": rows.tolist()}})
        asked["state"] = reply["state"]
        assert reply["grants"] == grants
        for grant in grants:
            arriving = rows.view(complex)[:, grant["senders"], 0].T * np.exp(1j * np.array(grant["phase_rad"]))
            assert np.angle(arriving) == pytest.approx(0, abs=1e-9)
            beams += grant["kind"] == "beam"
    assert beams > 5


@pytest.mark.parametrize(
    ("change", "param", "cause"),
    [
        ({"carrier": {"tdd": "DDDS"}}, "/carrier/tdd", "no uplink slot"),
        ({"carrier": {"tdd": "dddsu"}}, "/carrier/tdd", "capital D, S or U"),
        ({"carrier": {"blocks": 11}}, "/band/subbands", "more than the carrier's 11 blocks"),
        ({"radio": {"bandwidth_mhz": 20}}, "/radio/bandwidth_mhz", "With a carrier"),
        ({"radio": {"slot_ms": 0.5}}, "/radio/slot_ms", "With a carrier"),
        ({"band": {"overhead": 0.25}}, "/band/overhead", "With a carrier"),
        ({"band": None}, "/carrier", "needs a modem and a band"),
        ({"band": None, "carrier": None, "hardware": {}}, "/hardware", "needs a modem and a band"),
        ({"modem": {"steps": [{"bits_per_symbol": 1, "snr_db": 3}]}}, "/modem/steps", "5G table"),
        ({"carrier": {"reserved_blocks": [[50, 2]]}}, "/carrier/reserved_blocks/0", "last is 50"),
        ({"carrier": {"reserved_blocks": [[2, 47]]}}, "/carrier/reserved_blocks", "nothing could be granted"),
        ({"carrier": "nr-21mhz"}, "/carrier/name", "nr-100mhz"),
        ({"carrier": {"name": "nr-100mhz", "spacing_khz": 15}}, "/carrier/spacing_khz", "30 or 60 or 120"),
        ({"carrier": {"name": "nr-20mhz", "blocks": 51}}, "/carrier/blocks", "one of the two"),
    ],
)
def test_a_carrier_that_cannot_be_is_refused(change, param, cause):
    cells = [{"name": "a", "lat": 48.01, "lon": 11, "demand_mbps": 1}]
    for work, more in ((backhaul.calibrate, {}), (backhaul.plan, {"macro": {"lat": 48, "lon": 11}, "cells": cells})):
        with pytest.raises(InvalidInputError, match=cause) as refusal:
            work(**RADIO | change, **more)
        assert refusal.value.faults[0][0] == param


def test_busy_blocks_must_be_the_carriers():
    with pytest.raises(InvalidInputError, match=r"/busy_blocks/1.*last is 50"):
        backhaul.calibrate(**RADIO, channel=STEADY).scheduler().decide(snr_db=[9, 9, 9], busy_blocks=[(0, 1), (40, 12)])
    with pytest.raises(InvalidInputError, match="this calibration has none"):
        backhaul.calibrate().scheduler().decide(snr_db=[9, 9, 9], busy_blocks=[(0, 1)])
