"""The kernels check no index, to be quick. Here they are compiled once more with every index checked."""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

import backhaul
from backhaul.core.jit.compiler import kernel
from backhaul.core.jit.lanes import LANES, load_from, store
from backhaul.core.kernels.radio.band import MOST_SUBBANDS
from backhaul.core.macro.records import MOST_GROUP_CELLS
from backhaul.core.macro.simulation import Simulation
from backhaul.network.model import Network
from backhaul.network.scheduled.drafting import policy_of
from backhaul.network.scheduled.links import links_of
from backhaul.network.scheduled.programme import Solution, routes_to_try
from backhaul.schemas.modem import MAX_STEPS
from tests.network.towns import request_of
from tests.support.macro.networks import draw_network

POOR = {"reports": {"error_db": 1, "phase_error_deg": 10}}
WEAK = {"mean_snr_db": [35, 0, -3]}
LONGEST_MODEM = {"steps": [{"bits_per_symbol": 0.1 * (at + 1), "snr_db": 0.6 * at - 8} for at in range(MAX_STEPS)]}
SCENARIOS = [
    {},
    {"buffer": {"limit_bits": 100_000}, "channel": {"doppler_hz": 10}},
    {"shares": [2, 1], "traffic": {"mean_mbps": [20, 200]}},
    {"modem": LONGEST_MODEM, "channel": WEAK, **POOR},
    {"modem": LONGEST_MODEM, "band": {"subbands": LANES}, "channel": {"mean_snr_db": [60, 40, 0]}, "feedback": True},
    *(
        {"modem": {}, "band": {"subbands": count}, "channel": WEAK | {"delay_spread_ns": 300, "antennas": 2}, **POOR}
        for count in (1, LANES + 1, MOST_SUBBANDS)
    ),
    *(
        {
            "modem": {},
            "band": {"subbands": MOST_SUBBANDS},
            "carrier": {"blocks": 70, "reserved_blocks": [[0, 1], [30, 2], [63, 7]], "contiguous": contiguous},
            "hardware": {"superposition": False},
            "channel": WEAK | {"antennas": 2},
            "feedback": True,
        }
        for contiguous in (True, False)
    ),
]


@kernel
def copy_lanes(source, first, target, row):
    store(target, row, load_from(source, first))


def use_the_pairs_kernels():
    for first, row in ((1, 0), (0, 1)):  # Lanes are ours, so numba's own checks do not cover them.
        with pytest.raises(IndexError):
            copy_lanes(np.ones(LANES), first, np.ones(LANES), row)
    for scenario in SCENARIOS:
        assert backhaul.evaluate(**scenario, slots=10_001, progress=False)[0].capacity_mbps > 0


def use_the_macros_kernels():
    """With the most subbands and layers, more offers than a shortlist has room for, and a beam of the most cells."""
    widest = {"band": {"subbands": MOST_SUBBANDS}, "carrier": {"blocks": 70, "reserved_blocks": [[30, 2]]}}
    fading = {"fading": {"model": "rayleigh"}, "delay_spread_ns": 300, **POOR}
    village = draw_network(0, cells=9, far_share=1) | {"antennas": 1, "layers": 1, "hardware": {"beam": True}}
    for body in (
        village | {"band": {"subbands": 1}},
        draw_network(0, cells=100, far_share=1) | widest | {"antennas": 8, "layers": 8},
    ):
        links = links_of(Network(request_of(body | fading)))
        routes = routes_to_try(links, list(range(9)), MOST_GROUP_CELLS)
        found = Solution(0.1, np.ones(len(links.to_macro)), dict.fromkeys(routes, 99.0), defaultdict(lambda: 0.5))
        policy = policy_of(links, links.demand_bits, found, body["layers"], bler=0.1)
        sums = Simulation(policy, links.receivers_snrs(routes)).run(links.channel, 200, learns=True)
        assert sums.drained_bits.any()


@pytest.mark.slow
def test_no_kernel_reaches_past_an_array():
    program = "from tests.core.test_bounds import *; use_the_pairs_kernels(); use_the_macros_kernels()"
    released = "tests/core/test_released_policies.py", "tests/core/test_band_reports.py"
    checked = {"env": os.environ | {"NUMBA_BOUNDSCHECK": "1"}, "cwd": Path(__file__).parents[2], "check": True}
    subprocess.run([sys.executable, "-c", program], **checked)
    subprocess.run([sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *released], **checked)
