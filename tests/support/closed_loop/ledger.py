"""Where each of one cell's bits is: waiting, shared with the other cell, or at the macro."""

from collections import deque
from dataclasses import dataclass

DUST_BITS = 1e-3


@dataclass
class Block:
    """Bits of one exchange."""

    bits: float
    slot: int
    has_crossed: bool


class Ledger:
    def __init__(self) -> None:
        self.waiting_bits = self.delivered_bits = self.crossed_bits = self.held_bits = 0.0
        self._believed: deque[Block] = deque()  # What the sender takes both cells to hold, oldest first.

    def store(self, bits: float, slot: int, has_crossed: bool) -> None:
        self._believed.append(Block(bits, slot, has_crossed))
        self.crossed_bits += bits * has_crossed
        self.held_bits += bits * has_crossed

    def take(self, bits: float) -> list[Block]:
        """The oldest bits, for a beam."""
        taken = []
        while bits > 0 and self._believed:
            oldest = self._believed[0]
            taken.append(Block(min(bits, oldest.bits), oldest.slot, oldest.has_crossed))
            bits, oldest.bits = bits - taken[-1].bits, oldest.bits - taken[-1].bits
            if oldest.bits <= 0:
                self._believed.popleft()
        assert bits < DUST_BITS, "The beam carries bits that were never stored."
        return taken

    def deliver(self, blocks: list[Block]) -> None:
        bits = sum(block.bits for block in blocks)
        self.delivered_bits += bits
        self.held_bits -= bits

    def hear_of_lost_beam(self, blocks: list[Block]) -> None:
        self._believed.extendleft(block for block in reversed(blocks) if block.has_crossed)

    def hear_of_lost_exchange(self, bits: float, slot: int) -> None:
        self._believed = deque(block for block in self._believed if block.slot != slot)
        self.waiting_bits += bits
