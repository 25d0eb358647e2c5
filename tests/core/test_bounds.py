"""The kernels check no index, to be quick. Here they are compiled once more with every index checked."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import backhaul
from backhaul.core.jit.compiler import kernel
from backhaul.core.jit.lanes import LANES, load_from, store
from backhaul.core.kernels.radio.band import MOST_SUBBANDS
from backhaul.schemas.modem import MAX_STEPS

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


def use_every_kernel():
    for first, row in ((1, 0), (0, 1)):  # Lanes are ours, so numba's own checks do not cover them.
        with pytest.raises(IndexError):
            copy_lanes(np.ones(LANES), first, np.ones(LANES), row)
    for scenario in SCENARIOS:
        assert backhaul.evaluate(**scenario, slots=10_001, progress=False)[0].capacity_mbps > 0


@pytest.mark.slow
def test_no_kernel_reaches_past_an_array():
    program = "from tests.core.test_bounds import use_every_kernel; use_every_kernel()"
    released = "tests/core/test_released_policies.py", "tests/core/test_band_reports.py"
    checked = {"env": os.environ | {"NUMBA_BOUNDSCHECK": "1"}, "cwd": Path(__file__).parents[2], "check": True}
    subprocess.run([sys.executable, "-c", program], **checked)
    subprocess.run([sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *released], **checked)
