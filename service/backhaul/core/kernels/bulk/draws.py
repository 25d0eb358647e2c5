"""Random channels at the simulator's pace. NumPy's own draws would take a third of its time."""

from math import log

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import kernel
from backhaul.core.jit.logarithm import log2
from backhaul.core.kernels.records import Snr

# SplitMix64 (Steele, Lea and Flood, OOPSLA 2014). A draw is a hash of its number, so LLVM can make many at once.
_STEP, _MIX1, _MIX2 = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)
_SHIFT1, _SHIFT2, _SHIFT3, _SPARE_BITS = np.array([30, 27, 31, 12], np.uint64)
_LN2 = log(2)


@kernel
def draw_exponentials(key: np.uint64, gains: Floats) -> None:
    """Fill `gains` with independent draws of mean 1."""
    for draw in range(len(gains)):
        key += _STEP
        bits = (key ^ (key >> _SHIFT1)) * _MIX1
        bits = (bits ^ (bits >> _SHIFT2)) * _MIX2
        bits ^= bits >> _SHIFT3
        gains[draw] = -_LN2 * log2((np.int64(bits >> _SPARE_BITS) + 0.5) * 2.0**-52)


@kernel
def interleave(between: Floats, cell1: Floats, cell2: Floats, mean: Snr, snr: Records) -> None:
    """Fill `snr` from the three links' gains."""
    for slot in range(len(snr)):
        snr[slot]["between"] = between[slot] * mean.between
        snr[slot]["cell1"] = cell1[slot] * mean.cell1
        snr[slot]["cell2"] = cell2[slot] * mean.cell2
