"""Turns a decision into 5G NR grants, for 20 MHz at a spacing of 30 kHz, with every slot for the uplink."""

from bisect import bisect_left
from math import ceil, floor, log2
from typing import NamedTuple

from backhaul_client import Calibration, Codeword, Decision, ModemStep, SafeDecision

RESOURCE_BLOCKS, BLOCKS_PER_SUBBAND = 51, 3
RADIO = {"bandwidth_mhz": 20, "slot_ms": 0.5}
# Guard bands, prefixes and pilots take 20.4% of the symbols. The rest allows for the rounding of transport blocks.
# With the table nr-64qam-low that is coarser, and takes an overhead of 0.31.
BAND = {"subbands": RESOURCE_BLOCKS // BLOCKS_PER_SUBBAND, "overhead": 0.25}
BITS_PER_MBPS = 500

_DATA_ELEMENTS_PER_BLOCK = 12 * 13  # One of a slot's 14 symbols is for pilots.
_CRC_BITS = 24
# TS 38.214, table 5.1.3.2-1.
_SMALL_BLOCK_BITS: tuple[int, ...] = (
    *range(24, 192, 8),
    *range(192, 384, 16),
    *range(384, 576, 24),
    *range(576, 768, 32),
    *range(768, 928, 40),
    *(928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800),
    *(1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240),
    *(3368, 3496, 3624, 3752, 3824),
)


class Grant(NamedTuple):
    codeword: Codeword
    first_block: int
    blocks: int
    mcs: int
    transport_block_bits: int
    data_bits: float
    """The rest of the transport block is padding."""
    power_shares: tuple[float, float]
    """Of each cell's full power, to be spread evenly over the blocks."""


def grants_of(decision: Decision | SafeDecision, calibration: Calibration) -> list[Grant]:
    """In decoding order. The calibration must have a 5G table."""
    is_for_this_carrier = RADIO.items() <= dict(calibration.radio).items()
    if not (is_for_this_carrier and calibration.band and calibration.band.subbands == BAND["subbands"]):
        raise ValueError(f"These grants are for a calibration with {RADIO} and {BAND['subbands']} subbands.")
    assert calibration.modem is not None
    assert decision.rates_mbps is not None
    cell1, cell2, rates = decision.power_split.cell1, decision.power_split.cell2, decision.rates_mbps
    shared = (cell1.u1 + cell1.u2, cell2.u1 + cell2.u2)
    codewords: list[tuple[Codeword, float, tuple[float, float]]] = [
        ("beam", sum(rates.drained), shared),
        ("v1", rates.direct[0], (cell1.v, 0.0)),
        ("v2", rates.direct[1], (0.0, cell2.v)),
        ("exchange", sum(rates.stored), shared),
    ]
    if decision.decode_order == (2, 1):
        codewords[1], codewords[2] = codewords[2], codewords[1]

    steps, grants = {step.mcs: step for step in calibration.modem.steps}, []
    for name, mbps, shares in codewords:
        if (mcs := getattr(decision.mcs, name)) is not None:
            first_block, blocks = (BLOCKS_PER_SUBBAND * subbands for subbands in getattr(decision.subbands, name))
            size_bits = transport_block_bits(steps[mcs], blocks)
            grants.append(Grant(name, first_block, blocks, mcs, size_bits, mbps * BITS_PER_MBPS, shares))
    return grants


def transport_block_bits(step: ModemStep, blocks: int) -> int:
    """By TS 38.214, 5.1.3.2, for one layer."""
    assert step.modulation_order is not None
    bits = _DATA_ELEMENTS_PER_BLOCK * blocks * step.bits_per_symbol
    if bits <= _SMALL_BLOCK_BITS[-1]:
        unit = 1 << max(3, floor(log2(bits)) - 6)
        return _SMALL_BLOCK_BITS[bisect_left(_SMALL_BLOCK_BITS, unit * floor(bits / unit))]

    unit = 1 << (floor(log2(bits - _CRC_BITS)) - 5)
    rounded_bits = max(3840, unit * floor((bits - _CRC_BITS) / unit + 0.5))
    if step.bits_per_symbol / step.modulation_order <= 1 / 4:
        code_blocks = ceil((rounded_bits + _CRC_BITS) / 3816)
    else:
        code_blocks = ceil((rounded_bits + _CRC_BITS) / 8424) if rounded_bits > 8424 else 1
    return 8 * code_blocks * ceil((rounded_bits + _CRC_BITS) / (8 * code_blocks)) - _CRC_BITS
