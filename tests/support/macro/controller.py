"""A controller's loop for a whole macro. It refuses any grant that could not be carried out."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from tests.support.closed_loop.air import Floats
from tests.support.macro.radio import Radio


class Controller:
    """Outcomes are told `feedback_slots` later, give or take `jitter_slots`, and so perhaps out of order."""

    def __init__(self, scheduler: Any, radio: Radio, jitter_slots: int = 0) -> None:
        self.scheduler, self.radio, self._jitter_slots = scheduler, radio, jitter_slots
        self._late_slots = max(1, radio.body.get("reports", {}).get("feedback_slots", 4))
        self._rng, cells = np.random.default_rng(0), len(radio.body["cells"])
        self.slot, self.waiting_bits = 0, np.zeros(cells)
        self.held: list[Counter[frozenset[int]]] = [Counter() for _ in range(cells)]
        """Each cell's bits, by the cells that hold them."""
        self.sent: Counter[str] = Counter()
        self.lost: Counter[str] = Counter()
        self.last: Any = None
        self._in_flight: deque[tuple[int, Any, list[int]]] = deque()

    def drive(self, slots: int, offered_bits: Floats | None = None, has_csi: bool = True, **more: Any) -> Floats:
        """Each cell's Mbit/s. `offered_bits` are by slot and cell. Without them, data has no end."""
        delivered_bits = np.zeros(len(self.held))
        for at in range(slots):
            row = self.slot % len(self.radio.truth)
            for outcome in [each for each in self._in_flight if each[0] <= self.slot]:
                self._in_flight.remove(outcome)
                self._tell(*outcome[1:])
            if offered_bits is not None:
                self.waiting_bits += offered_bits[at]
                more["waiting_bits"] = self.waiting_bits
            self.last = self.scheduler.decide(h=self.radio.reports[row] if has_csi else None, **more)
            self._check(self.last.grants, more.get("busy_blocks", ()))
            lost = self.radio.lost(row, self.last.grants)
            for position, grant in enumerate(self.last.grants):
                self._carry(grant, position in lost, delivered_bits)
            assert offered_bits is None or self.waiting_bits.min() >= 0, "bits were invented"
            due = self.slot + self._late_slots + int(self._rng.integers(self._jitter_slots + 1))
            self._in_flight.append((due, self.last, lost))
            self.slot += 1
        if offered_bits is None:
            self.waiting_bits[:] = 0
        return np.asarray(delivered_bits / (slots * self.radio.grid.slot_ms * 1e3))

    def held_bits(self) -> float:
        return float(sum(each.total() for each in self.held))

    def _tell(self, slot: Any, lost: list[int]) -> None:
        self.scheduler.report(slot, lost)
        for grant in (slot.grants[at] for at in lost):
            if grant.kind in ("own", "exchange"):
                self.waiting_bits[grant.senders[0] - 1] += grant.data[0].bits

    def _check(self, grants: Sequence[Any], busy_blocks: Any) -> None:
        cells = [cell for grant in grants for cell in (*grant.senders, *(grant.receivers or ()))]
        assert len(cells) == len(set(cells)), "a cell is in two codewords"
        layers, runs = np.zeros(self.radio.grid.subbands * (self.radio.grid.blocks_per_subband or 0)), set()
        for first, count in [*busy_blocks, *self.radio.body["carrier"].get("reserved_blocks", ())]:
            layers[first : first + count] = self.radio.layers
        for grant in grants:
            end = grant.first_block + grant.blocks
            layers[grant.first_block : end] += self.radio.layers if grant.kind == "exchange" else 1
            runs.add((grant.first_block, end))
            assert 0 <= grant.first_block < end <= len(layers)
            assert 0 < sum(each.bits for each in grant.data) <= grant.block_bits
            assert all(0 < share <= 1 for share in grant.power_share)
            assert (len(grant.senders) > 1) == (grant.kind == "beam")
        assert layers.max() <= self.radio.layers, "a block is overbooked"
        edges = [edge for run in sorted(runs) for edge in run]
        assert edges == sorted(edges), "two codewords overlap in part"

    def _carry(self, grant: Any, is_lost: bool, delivered_bits: Floats) -> None:
        self.sent[grant.kind] += 1
        self.lost[grant.kind] += is_lost
        for part in grant.data:
            owner = part.cell - 1
            if grant.kind in ("own", "exchange"):
                assert grant.senders == (part.cell,)
                self.waiting_bits[owner] -= part.bits
            else:
                self._draw(self.held[owner], frozenset(grant.senders), part.bits, is_lost)
            if grant.kind == "exchange":
                self.held[owner][frozenset(grant.senders + grant.receivers)] += part.bits * (not is_lost)
            else:
                delivered_bits[owner] += part.bits * (not is_lost)

    def _draw(self, held: Counter[frozenset[int]], senders: frozenset[int], bits: int, is_lost: bool) -> None:
        """First those that the fewest hold. A lost codeword's stay."""
        for holders in sorted((each for each in held if each >= senders), key=len):
            taken = min(bits, held[holders])
            held[holders], bits = held[holders] - taken * (not is_lost), bits - taken
        assert not bits, "bits were sent by a cell that does not hold them"
