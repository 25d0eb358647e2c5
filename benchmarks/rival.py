"""Our ordinary macro beside a scheduler that was written apart from it, on the same radio and the same slots.

Each runs with contiguous grants, and with gaps in them. The rival also runs with one layer.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.closed_loop.air import Body, draw_slots
from tests.support.closed_loop.rival import RADIO, ours_mbps, rival_mbps
from tests.support.closed_loop.scenarios import without_cooperation

SLOTS = 2000
_ROOFTOPS = {"delay_spread_ns": 100, "antennas": 4, "separation_deg": 3, "fading": {"model": "rician", "k_db": 13}}
_WEAK_ROOFTOPS = _ROOFTOPS | {"mean_snr_db": [35, -6, -6]}
CHANNELS: dict[str, Body] = {
    "Rooftops at −6 dB": {"channel": _WEAK_ROOFTOPS},
    "The same, with reports 1 dB off": {"channel": _WEAK_ROOFTOPS, "reports": {"error_db": 1}},
    "Rayleigh at 0 dB, 100 ns": {"channel": {"mean_snr_db": [35, 0, 0], "delay_spread_ns": 100}},
    "Rayleigh at 0 dB, 300 ns": {"channel": {"mean_snr_db": [35, 0, 0], "delay_spread_ns": 300}},
    "Rayleigh at −6 dB, 100 ns, 4 antennas": {
        "channel": {"mean_snr_db": [35, -6, -6], "delay_spread_ns": 100, "antennas": 4}
    },
    "Rayleigh at 8 dB, 100 ns, 4 antennas": {
        "channel": {"mean_snr_db": [44, 8, 8], "delay_spread_ns": 100, "antennas": 4}
    },
}


def compare(name: str) -> str:
    slots, row = draw_slots(RADIO | CHANNELS[name], SLOTS, np.random.default_rng(0)), [name]
    for contiguous in (True, False):
        body = RADIO | CHANNELS[name] | {"carrier": {"contiguous": contiguous}}
        apart_mbps = ours_mbps(without_cooperation(body), slots.out_of_touch())
        together_mbps = ours_mbps(body | {"buffer": {"limit_bits": 200_000}}, slots)
        row += [f"{mbps:.2f}" for mbps in (rival_mbps(body, slots), apart_mbps, together_mbps)]
    return " | ".join(["", *row, f"{rival_mbps(body, slots, layers=1):.2f}", ""]).strip()


if __name__ == "__main__":
    print(
        "| Links | The rival | Ours | Cooperation | With gaps: the rival | Ours | Cooperation | The rival, one layer |"
    )
    with ProcessPoolExecutor() as pool:
        for row in pool.map(compare, CHANNELS):
            print(row, flush=True)
