"""5G's LDPC codes and QAM, as Sionna has them."""

import math
from functools import cache

import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import Demapper, Mapper
from sionna.phy.nr.utils import decode_mcs_index

SYMBOLS = 1000  # The top MCS then just fits in one LDPC block.
ITERATIONS = 20

_NR_256QAM = 2  # The table's number in TS 38.214.
_MOST_CODED_PER_BIT = 5  # Sionna's lowest code rate is 1/5.


class Code:
    """One MCS, by Sionna's own table. Below its lowest code rate the coded bits are repeated, as in TS 38.212."""

    def __init__(self, mcs: int) -> None:
        order, code_rate = (value.item() for value in decode_mcs_index(mcs, _NR_256QAM, is_pusch=False))
        self.bits_per_symbol: float = order * code_rate
        self.size = math.floor(SYMBOLS * self.bits_per_symbol)
        self._coded_size = min(SYMBOLS * order, _MOST_CODED_PER_BIT * self.size // order * order)
        self._positions = torch.arange(SYMBOLS * order) % self._coded_size
        self._encode = LDPC5GEncoder(self.size, self._coded_size, num_bits_per_symbol=order)
        self._decode = LDPC5GDecoder(self._encode, num_iter=ITERATIONS)
        self._map, self._demap = Mapper("qam", order), Demapper("app", "qam", order)

    def modulate(self, bits: torch.Tensor) -> torch.Tensor:
        return self._map(self._encode(bits)[:, self._positions])

    def demodulate(self, symbols: torch.Tensor, noise: torch.Tensor) -> torch.Tensor:
        llr = self._demap(symbols, noise)
        return self._decode(torch.zeros(1, self._coded_size).index_add(1, self._positions, llr))


code_of = cache(Code)
