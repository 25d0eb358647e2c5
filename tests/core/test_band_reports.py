"""Reports with subbands and antennas, as the routes take them."""

import numpy as np
import pytest

from backhaul.errors import InvalidInputError
from tests.core.modem_oracle import rows_of

STEADY = {"mean_snr_db": [35, -3, -3], "fading": {"model": "none"}}
ONE = {"modem": {}, "band": {"subbands": 3}, "channel": STEADY, "buffer": {"limit_bits": 200_000}}
TWO = ONE | {"channel": STEADY | {"antennas": 2}}
FLAT = {"modem": {}, "channel": STEADY}
ROW, STATE = [30, 5, 2], {"backlog_bits": [4e4, 4e4]}
AMPLITUDE_PER_GAIN = 10 ** ((23 + 174 - 10 * np.log10(20e6) - 5) / 20)


def decide(routes, body, csi, route="/select-mode"):
    return routes.post(route, {"calibration_id": routes.post("/calibrate", body)["id"], "csi": csi, "state": STATE})


def drawn_h(slots, antennas):
    """In units of the noise: between the cells by slot and subband, and to the macro by cell and antenna too."""
    rng = np.random.default_rng(4)
    return 40 * rng.normal(size=(slots, 3, 2)).view(complex)[..., 0], rng.normal(size=(slots, 3, 2, antennas, 2)).view(
        complex
    )[..., 0]


def on_the_wire(between, to_macro):
    def pairs(h):
        return np.stack([h.real, h.imag], axis=-1) / AMPLITUDE_PER_GAIN

    return [[pairs(across).tolist(), *pairs(links).tolist()] for across, links in zip(between, to_macro, strict=True)]


def test_the_service_works_out_the_correlation_and_the_phases(routes):
    for between, to_macro in zip(*drawn_h(20, antennas=2), strict=True):
        power = np.column_stack([abs(between) ** 2, np.sum(abs(to_macro) ** 2, axis=2)])
        cross = np.sum(to_macro[:, 0].conj() * to_macro[:, 1], axis=1)
        summary = {
            "snr_db": (10 * np.log10(power)).tolist(),
            "correlation": (abs(cross) / np.sqrt(power[:, 1] * power[:, 2])).tolist(),
        }
        from_h, expected = decide(routes, TWO, {"h": on_the_wire(between, to_macro)}), decide(routes, TWO, summary)
        assert (from_h["mcs"], from_h["subbands"]) == (expected["mcs"], expected["subbands"])
        assert cross * np.exp(1j * np.diff(from_h["phase_rad"])[:, 0]) == pytest.approx(abs(cross))


@pytest.mark.parametrize(("body", "antennas"), [(ONE, 1), (TWO, 2)])
def test_a_batch_is_its_slots_in_turn(routes, body, antennas):
    slots = [on_the_wire(*slot) for slot in zip(*drawn_h(30, antennas), strict=True)]
    batch, state, id = (
        decide(routes, body, {"h": slots}, "/select-mode/batch"),
        STATE,
        routes.post("/calibrate", body)["id"],
    )
    for h, row in zip(slots, rows_of(batch), strict=True):
        single = routes.post("/select-mode", {"calibration_id": id, "csi": {"h": h}, "state": state})
        state = single.pop("state")
        assert row == single
    assert state == batch["state"]
    assert len(set(batch["mode"])) > 1


def test_three_numbers_are_a_flat_channel(routes):
    assert decide(routes, ONE, {"snr_db": ROW}) == decide(routes, ONE, {"snr_db": [ROW] * 3, "correlation": 1 + 1e-15})
    flat = decide(routes, TWO, {"snr_db": ROW, "correlation": 0.4})
    assert flat == decide(routes, TWO, {"snr_db": [ROW] * 3, "correlation": [0.4] * 3})
    assert (
        flat["subbands"]
        == rows_of(decide(routes, TWO, {"snr_db": [ROW], "correlation": [0.4]}, "/select-mode/batch"))[0]["subbands"]
    )
    assert "subbands" not in decide(routes, FLAT, {"snr_db": ROW})


def test_a_band_is_part_of_the_id_and_spelling_it_out_is_not(routes):
    spelt_out = {"band": {"subbands": 13, "overhead": 0}, "channel": STEADY | {"antennas": 1, "delay_spread_ns": 0}}
    none, default, spelt = (routes.post("/calibrate", FLAT | more)["id"] for more in ({}, {"band": {}}, spelt_out))
    assert none != default == spelt


H = [1e-6, 0]


@pytest.mark.parametrize(
    ("body", "csi", "words"),
    [
        (ONE, {"snr_db": [ROW] * 4}, "/csi/snr_db: .* has 3 subbands, so give that many rows, not 4"),
        (ONE, {"snr_db": [ROW]}, "/csi/snr_db: .* not 1"),
        (ONE, {"snr_db": [ROW, ROW, [1, 2]]}, "/csi/snr_db/2/2: The list is too short"),
        (ONE, {"snr_db": [ROW, [1, 200, 3], ROW]}, "/csi/snr_db/1/1: .* limit is 150 dB"),
        (FLAT, {"snr_db": [ROW] * 3}, "/csi/snr_db: Rows of subbands need a calibration with a band"),
        (FLAT, {"snr_db": ROW, "correlation": 0.5}, "/csi/correlation: .* 1 antenna, whose correlation is always 1"),
        (TWO, {"snr_db": [ROW] * 3}, "/csi/correlation: .* 2 antennas, so give the correlation"),
        (TWO, {"h": [H, H, H]}, "/csi/correlation: .* or h for each antenna"),
        (TWO, {"snr_db": [ROW] * 3, "correlation": [1, 1.2, 1]}, "/csi/correlation/1: .* at most 1"),
        (TWO, {"snr_db": ROW, "correlation": -0.1}, "/csi/correlation: .* at least 0"),
        (TWO, {"snr_db": [ROW] * 3, "correlation": [1, 1]}, "/csi/correlation: .* 3 subbands, not 2"),
        (TWO, {"h": [H, [H] * 3, [H] * 3]}, "/csi/h: .* 2 antennas, but a link to it has 3"),
        (TWO, {"h": [H, [H] * 2, H]}, "/csi/h: .* Some have 1, some 2"),
        (TWO, {"h": [[H] * 2] * 3}, "/csi/h: Each cell has one antenna"),
        (TWO, {"h": [H, [H] * 2, [H] * 2], "correlation": 1}, "/csi/correlation: This is worked out from h"),
    ],
)
def test_a_wrong_report_is_told_its_cause(routes, body, csi, words):
    with pytest.raises(InvalidInputError, match=words):
        decide(routes, body, csi)


@pytest.mark.parametrize(
    ("csi", "words"),
    [
        ({"snr_db": [[ROW] * 3, [ROW] * 2]}, "/csi/snr_db/1: This slot has 2 rows of subbands, and the first has 3"),
        ({"snr_db": [[ROW] * 3, [ROW, ROW, [1, 2, 200]]]}, "/csi/snr_db/1/2/2: .* 150 dB"),
        ({"snr_db": [ROW] * 2, "correlation": [1]}, "/csi/correlation: Give an entry for each of the 2 slots"),
    ],
)
def test_a_wrong_batch_is_told_its_cause(routes, csi, words):
    with pytest.raises(InvalidInputError, match=words):
        decide(routes, ONE, csi, "/select-mode/batch")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"band": {}}, "/band: .* needs one"),
        ({"modem": {}, "band": {"subbands": 33}}, "/band/subbands: .* at most 32"),
        ({"modem": {}, "channel": {"antennas": 4}}, "/channel/antennas: This needs a band"),
        ({"channel": {"delay_spread_ns": 30}}, "/channel/delay_spread_ns: This needs a band"),
        ({"channel": {"separation_deg": 0}}, "/channel/separation_deg: This needs a band"),
        (ONE | {"channel": {"antennas": 2, "fading": {"model": "nakagami", "m": 2}}}, "/channel/antennas: Nakagami"),
        (ONE | {"channel": {"antennas": 2, "trace": {"snr_db": [ROW]}}}, "/channel/antennas: A trace has its own"),
        (ONE | {"channel": {"trace": {"snr_db": [ROW] * 200_001}}}, "/band: .* up to 200,000 rows, not 200,001"),
    ],
)
def test_a_wrong_scenario_is_told_its_cause(routes, body, words):
    with pytest.raises(InvalidInputError, match=words):
        routes.post("/calibrate", body)
