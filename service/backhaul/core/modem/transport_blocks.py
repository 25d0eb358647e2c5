"""The size of a transport block for one layer: 3GPP TS 38.214, 5.1.3.2."""

from bisect import bisect_left
from math import ceil, floor, log2

_CRC_BITS = 24
# Table 5.1.3.2-1.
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


def transport_block_bits(elements: int, rate: float, order: int) -> int:
    """`rate` and `order` are the bits in an element, after and before coding."""
    bits = elements * rate
    if bits <= _SMALL_BLOCK_BITS[-1]:
        unit = 1 << max(3, floor(log2(bits)) - 6)
        return _SMALL_BLOCK_BITS[bisect_left(_SMALL_BLOCK_BITS, unit * floor(bits / unit))]

    unit = 1 << (floor(log2(bits - _CRC_BITS)) - 5)
    rounded_bits = max(3840, unit * floor((bits - _CRC_BITS) / unit + 0.5))
    if rate / order <= 1 / 4:
        code_blocks = ceil((rounded_bits + _CRC_BITS) / 3816)
    else:
        code_blocks = ceil((rounded_bits + _CRC_BITS) / 8424) if rounded_bits > 8424 else 1
    return 8 * code_blocks * ceil((rounded_bits + _CRC_BITS) / (8 * code_blocks)) - _CRC_BITS
