"""A 5G carrier: its resource blocks, and which of its slots are the uplink's."""

from dataclasses import dataclass

BlockRange = tuple[int, int]
"""The first resource block, from 0, and their number."""

_SUBCARRIERS, _SYMBOLS = 12, 14  # Of a resource block in one slot.
_MOST_ELEMENTS = 156  # TS 38.214, 5.1.3.2, counts no more in a block.


@dataclass(frozen=True)
class Carrier:
    blocks: int = 51
    spacing_khz: int = 30
    tdd: str = "DDDSU"
    """A letter for each slot of the frame. Only a U carries anything here."""
    pilot_symbols: int = 3
    reserved_blocks: tuple[BlockRange, ...] = ()
    contiguous: bool = True
    """Whether each grant must be one range of blocks."""

    def width_mhz(self, blocks: int) -> float:
        return blocks * _SUBCARRIERS * self.spacing_khz / 1e3

    @property
    def slot_ms(self) -> float:
        return 15 / self.spacing_khz

    @property
    def uplink_interval_ms(self) -> float:
        """The mean time from one uplink slot to the next."""
        return self.slot_ms * len(self.tdd) / self.tdd.count("U")

    @property
    def elements_per_block(self) -> int:
        """Those that carry data."""
        return min(_MOST_ELEMENTS, _SUBCARRIERS * (_SYMBOLS - self.pilot_symbols))

    @property
    def slot_symbols(self) -> float:
        return float(self.blocks * self.elements_per_block)

    @property
    def symbol_rate_mhz(self) -> float:
        """The Mbit/s, over the whole frame, of one bit in each of the uplink's elements for data."""
        return self.slot_symbols / (self.uplink_interval_ms * 1e3)

    @property
    def free_blocks(self) -> int:
        reserved = {block for first, count in self.reserved_blocks for block in range(first, first + count)}
        return self.blocks - len(reserved)
