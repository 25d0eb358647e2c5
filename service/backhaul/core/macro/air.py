"""Which of a slot's grants the true channel loses, for the plan's simulation."""

from cmath import rect
from typing import Any

from backhaul.core import Floats, Records
from backhaul.core.jit.compiler import inner, kernel
from backhaul.core.jit.lanes import LANES
from backhaul.core.kernels.radio.band import arrives_on
from backhaul.core.macro.receiver import find_sinrs, put
from backhaul.core.macro.records import BEAM, EXCHANGE, Coefficients, Integers, Rules
from backhaul.core.macro.runs import Bench


@kernel
def find_losses(
    rules: Rules,
    bench: Bench,
    grants: Records,
    phases_rad: Floats,
    h: Coefficients,
    exchange_snrs: Floats,
    arriving: Coefficients,
    lost: Integers,
) -> None:
    """`exchange_snrs` are each route's, at its worst receiver. `arriving` is room for each layer's vector."""
    begin, gram, receiver = 0, bench.grams[0], bench.receiver
    while begin < len(grants):
        first, width, size = grants[begin]["first"], grants[begin]["width"], 1
        while begin + size < len(grants) and grants[begin + size]["first"] == first:
            size += 1
        is_flat = h.shape[1] == 1
        for subband in range(1 if is_flat else width):
            row = 0 if is_flat else first + subband
            for m in range(size):
                grant = grants[begin + m]
                put(receiver.layers[m]["density"], grant["share"] * rules.band.span / width)
                put(receiver.layers[m]["allowance"], 1.0)
                _arrive(h, grant, phases_rad[begin + m], row, arriving[0, m])
                for j in range(m + 1):
                    product = 0j
                    for antenna in range(h.shape[2]):
                        product += arriving[0, m, antenna] * arriving[0, j, antenna].conjugate()
                    put(gram[m, j]["re"], product.real)
                    put(gram[m, j]["im"], product.imag)
                if grant["kind"] == EXCHANGE:
                    put(gram[m, m]["re"], exchange_snrs[grant["key"] - len(rules.cells) - len(rules.pools)])
            find_sinrs(receiver, gram, size, rules.evm, subband * LANES)
        for m in range(size):
            step = grants[begin + m]["step"]
            lost[begin + m] = not arrives_on(rules.band, step, receiver.sinrs[m], 0 if is_flat else LANES, width)
        begin += size


@inner
def _arrive(h: Coefficients, grant: Any, phases_rad: Floats, row: int, vector: Any) -> None:
    vector[:] = 0j
    for sender in range(grant["senders"]):
        turn = rect(1.0, phases_rad[sender, row]) if grant["kind"] == BEAM else 1 + 0j
        for antenna in range(h.shape[2]):
            vector[antenna] += turn * h[grant["cells"][sender], row, antenna]
