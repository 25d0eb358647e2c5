"""Valid /calibrate bodies, drawn across all the options."""

import random

import numpy as np

from tests.support.closed_loop.air import Body, clarke

FIRST_BAND_SEED, FIRST_5G_SEED, SEEDS = 300, 340, 380
_OUT_OF_RANGE_DB = -90
_OWN_STEPS = [(0.5, -1), (1.1, 3), (2.0, 8), (3.4, 13), (5.0, 19), (6.6, 24)]
_MODEMS: list[Body | None] = [
    *(None, None, None, {}, {}, {}),
    {"table": "nr-64qam", "gap_db": 2},
    {"table": "nr-64qam-low", "evm_db": -22},
    {"steps": [{"bits_per_symbol": bits, "snr_db": snr_db} for bits, snr_db in _OWN_STEPS]},
]
_RADIOS: list[Body] = [
    {},
    {},
    {},
    {"tx_power_dbm": [28, 23]},
    {"bandwidth_mhz": 10},
    {"bandwidth_mhz": 40, "slot_ms": 0.5},
]
_CARRIERS: list[tuple[Body, int]] = [
    ({}, 17),
    ({"reserved_blocks": [[0, 2], [22, 6]]}, 17),
    ({"reserved_blocks": [[22, 6]], "contiguous": False}, 17),
    ({"tdd": "DDDSUDDSUU", "pilot_symbols": 2}, 13),
    ({"blocks": 273, "tdd": "DDSUU"}, 21),
    ({"blocks": 52, "spacing_khz": 15, "tdd": "U", "pilot_symbols": 1, "contiguous": False}, 4),
]


def draw_body(seed: int) -> Body:
    """Seeds from `FIRST_BAND_SEED` on have a band, and from `FIRST_5G_SEED` on a carrier or plainer radios too."""
    draw = random.Random(seed)
    body: Body = {"channel": _channel(draw), "radio": draw.choice(_RADIOS)}
    modems = _MODEMS if seed < FIRST_BAND_SEED else [modem for modem in _MODEMS if modem is not None]
    if (modem := draw.choice(modems)) is not None:
        body |= {"modem": modem, "reports": {"feedback_slots": draw.choice([1, 4, 4, 8, 20])}}
        if draw.random() < 0.45:
            body["reports"] |= {"error_db": draw.choice([0, 0.5, 1, 3]), "phase_error_deg": draw.choice([5, 20, 60])}
            if body["channel"].keys() & {"doppler_hz", "trace"}:
                body["reports"]["age_slots"] = draw.choice([0, 1, 2, 4])
    if draw.random() < 0.5:
        body["shares"] = draw.choice([[1, 1], [1, 1], [2, 1], [1, 4]])
    limit = {"limit_bits": draw.choice([30_000, 100_000, 400_000, 2_000_000])}
    delay = {"mean_delay_slots": draw.choice([1.5, 2, 3, 6, 15, 100])}
    if buffer := draw.choice([{}, limit, limit, delay, limit | delay]):
        body |= {"buffer": buffer, "adaptive": draw.random() < 0.15}
    body = body if seed < FIRST_BAND_SEED else _with_band(draw, body)
    return body if seed < FIRST_5G_SEED else _on_real_radios(draw, body)


def _with_band(draw: random.Random, body: Body) -> Body:
    channel, band = body["channel"], draw.choice([{}, {}, {"subbands": 17, "overhead": 0.25}, {"subbands": 4}])
    if "trace" not in channel and channel.get("fading", {}).get("model") not in ("nakagami", "lognormal"):
        antennas, (between_db, *macro_db) = draw.choice([1, 1, 2, 4]), channel["mean_snr_db"]
        channel = channel | {
            # Cooperation pays where power is short, and there is little to check where it does not.
            "mean_snr_db": [between_db, *(snr_db - 2 * antennas for snr_db in macro_db)],
            "delay_spread_ns": draw.choice([0, 30, 100, 300]),
            "antennas": antennas,
            "separation_deg": draw.choice([3, 10, 40]),
        }
    return body | {"channel": channel, "band": band}


def _on_real_radios(draw: random.Random, body: Body) -> Body:
    body = body | {"hardware": {"superposition": draw.random() < 0.25, "beam": draw.random() < 0.65}}
    if body["reports"].get("age_slots"):
        body["reports"] |= {"frequency_offset_hz": draw.choice([0, 10, 50])}
    if "steps" in body["modem"] or draw.random() < 0.15:
        return body
    carrier, subbands = draw.choice(_CARRIERS)
    radio = {name: value for name, value in body["radio"].items() if name == "tx_power_dbm"}
    return body | {"carrier": carrier, "band": {"subbands": subbands}, "radio": radio}


def without_cooperation(body: Body) -> Body:
    """The same, but the cells cannot hear each other."""
    channel = body["channel"]
    if "trace" in channel:
        channel = {"trace": {"snr_db": [[_OUT_OF_RANGE_DB, *row[1:]] for row in channel["trace"]["snr_db"]]}}
    else:
        channel = channel | {"mean_snr_db": [_OUT_OF_RANGE_DB, *channel["mean_snr_db"][1:]]}
    return {name: value for name, value in body.items() if name not in ("buffer", "adaptive")} | {"channel": channel}


def _channel(draw: random.Random) -> Body:
    macro_db = draw.randint(-2, 20)
    other_db = max(-8, macro_db - draw.choice([0, 0, 3, 8, 18]))
    mean_db = [draw.randint(15, 45), *draw.sample([macro_db, other_db], 2)]
    if draw.random() < 0.15:
        return {"trace": {"snr_db": _trace(draw, mean_db)}}
    rician = {"fading": {"model": "rician", "k_db": draw.choice([0, 6, 12])}}
    doppler = {"doppler_hz": draw.choice([1, 5, 10, 20, 50])}
    others = [
        {"model": "none"},
        {"model": "none"},
        {"model": "nakagami", "m": 2},
        {"model": "lognormal", "sigma_db": 5},
    ]
    laws: list[Body] = [{}, {}, rician, doppler, doppler, rician | doppler, *({"fading": law} for law in others)]
    return {"mean_snr_db": mean_db} | draw.choice(laws)


def _trace(draw: random.Random, mean_db: list[int]) -> list[list[float]]:
    """Fading around means, which half way may change places."""
    rows = draw.choice([2000, 5000])
    field = clarke(np.random.default_rng(draw.getrandbits(32)), draw.choice([0.01, 0.05, 0.4]), rows)
    later_db = draw.choice([mean_db, [mean_db[0], mean_db[2], mean_db[1]]])
    snr_db = 20 * np.log10(abs(field)) + np.repeat([mean_db, later_db], rows // 2, axis=0)
    return list(snr_db.round(2).tolist())
