"""The macro's linear MMSE receiver, for sixteen cases at once: other offers, other subbands or other powers."""

from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, subroutine
from backhaul.core.jit.lanes import LANES, load_from, store

COMPLEX = np.dtype([("re", float, LANES), ("im", float, LANES)])

LAYER = np.dtype(
    [
        (name, float, LANES)
        for name in (
            "worth",
            "most_bits",
            "allowance",  # The inverse of its margin.
            "snr",  # Its mean over the run.
            "claim",
            "density",  # Of its power, where full power on the whole band is 1.
            "bits",
            "load",
            "inverse_pivot",
            "error",
        )
    ]
)


class Receiver(NamedTuple):
    layers: Records
    factor: Records
    """The inverse of the Gram matrix's triangular factor."""
    sinrs: Floats
    """A row for each layer."""


@inner
def get(lanes: Any) -> float:
    return load_from(lanes, 0)


@inner
def put(lanes: Any, value: float) -> None:
    """A plain number goes into every lane."""
    store(lanes, 0, value * get(_ONES))


_ONES = np.ones(LANES)


@subroutine
def find_sinrs(receiver: Receiver, gram: Records, size: int, evm: float, column: int) -> None:
    """Of the first layers on one subband, after their margins. Only the lower half of their Gram matrix is read.

    Layer c has 1 / [(I + AᴴA)⁻¹]cc − 1. The powers and the noise are taken into the diagonal, as each layer's load.
    """
    layers, factor = receiver.layers, receiver.factor
    noise = get(_ONES)
    for m in range(size):
        noise += evm * get(layers[m]["density"]) * get(gram[m, m]["re"])
    for m in range(size):
        load = noise / get(layers[m]["density"])
        pivot = get(gram[m, m]["re"]) + load
        for j in range(m):
            re, im = get(gram[m, j]["re"]), get(gram[m, j]["im"])
            for i in range(j):
                entry, earlier = gram[m, i], factor[j, i]
                re += get(entry["re"]) * get(earlier["re"]) + get(entry["im"]) * get(earlier["im"])
                im += get(entry["im"]) * get(earlier["re"]) - get(entry["re"]) * get(earlier["im"])
            scale = -1.0 * get(layers[j]["inverse_pivot"])
            pivot += (re * re + im * im) * scale
            re, im = re * scale, im * scale
            for i in range(j):
                entry, earlier = factor[m, i], factor[j, i]
                put(entry["re"], get(entry["re"]) + re * get(earlier["re"]) - im * get(earlier["im"]))
                put(entry["im"], get(entry["im"]) + re * get(earlier["im"]) + im * get(earlier["re"]))
            put(factor[m, j]["re"], re)
            put(factor[m, j]["im"], im)
        inverse_pivot = 1.0 / max(pivot, load)
        put(layers[m]["load"], load)
        put(layers[m]["inverse_pivot"], inverse_pivot)
        put(layers[m]["error"], inverse_pivot)
        for i in range(m):
            re, im = get(factor[m, i]["re"]), get(factor[m, i]["im"])
            put(layers[i]["error"], get(layers[i]["error"]) + (re * re + im * im) * inverse_pivot)
    for m in range(size):
        sinr = 1.0 / (get(layers[m]["load"]) * get(layers[m]["error"])) - 1.0
        store(receiver.sinrs[m], column, sinr * get(layers[m]["allowance"]))
