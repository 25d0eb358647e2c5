"""Plans on a 5G carrier, and for plainer radios."""

import pytest

import backhaul
from tests.network.towns import MACRO, cell

RADIO = {"modem": {}, "band": {"subbands": 4}, "hardware": {"superposition": False, "beam": False}}
CELLS = [cell("clear", 900, 0, 2), cell("shadowed", 980, 0, 2, loss_db=25), cell("far", -1500, 0, 1)]


def plan(**more):
    return backhaul.plan(macro=MACRO, cells=CELLS, **RADIO, **more, progress=False)


@pytest.mark.slow
def test_headroom_in_turns_is_in_proportion_to_the_uplinks_slots():
    fdd, tdd = (plan(carrier={"blocks": 52, "tdd": pattern}) for pattern in ("U", "DDDSUDDSUU"))
    assert tdd.headroom.cooperative == pytest.approx(0.3 * fdd.headroom.cooperative)
    assert tdd.assumptions["Carrier"] == "52 blocks at 30 kHz, DDDSUDDSUU, 3 pilot symbols"
    (pair,) = (group for group in tdd.groups if group.calibrate)
    found = backhaul.calibrate(**pair.calibrate)
    assert (found.capacity_mbps, found.hardware.beam) == (pytest.approx(pair.capacity_mbps), False)


@pytest.mark.slow
def test_parts_by_frequency_are_whole_blocks_that_carry_the_demand():
    found = plan(carrier={"blocks": 52, "reserved_blocks": [[48, 4]]}, sharing="frequency")
    assert sum(group.bandwidth_mhz for group in found.groups) == pytest.approx(48 * 0.36)
    assert found.headroom.cooperative > 1.2 * found.headroom.non_orthogonal
    demands = {each["name"]: each["demand_mbps"] for each in CELLS}
    for group in found.groups:
        assert group.capacity_mbps > 0.99 * found.headroom.cooperative * sum(map(demands.get, group.cells))
        if group.calibrate:
            own = backhaul.calibrate(**group.calibrate)
            assert 0 <= own.carrier.blocks - group.bandwidth_mhz / 0.36 <= 13
            assert group.bandwidth_mhz / own.radio.bandwidth_mhz - 0.01 < group.capacity_mbps / own.capacity_mbps <= 1


def test_without_a_carrier_the_assumptions_say_so():
    found = backhaul.plan(macro=MACRO, cells=CELLS[:1], progress=False)
    assert "the uplink has all the time" in found.assumptions["Carrier"]
