"""Packets that arrive at random, and how long each takes to reach the macro."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.channel.sources import generator
from backhaul.core.kernels.bulk.delay_counts import DUST_BITS
from backhaul.core.simulation.delays import DelayHistogram

_ARRIVALS_STREAM = 4  # After the three links' and the reports'.
# A queue that keeps up wanders like the root of the time. One that ends the run holding this many times that, in
# slots of its own traffic, and some packets more, has not kept up.
_OVERLOAD_DEVIATIONS, _OVERLOAD_PACKETS = 4, 20


@dataclass(frozen=True)
class Traffic:
    mean_bits: tuple[float, float]
    """For each cell, in a slot."""
    packet_bits: float


class Carried(NamedTuple):
    """One cell's traffic over a run. Delays are in slots, and None if no packet arrived or the queue only grew."""

    overloaded: bool
    mean_delay_slots: float | None
    median_delay_slots: int | None
    p99_delay_slots: int | None


class PacketQueue:
    """Follows one cell's packets, first in, first out.

    An overloaded queue grows without end. So it is not kept: its packets are drawn a second time as they leave.
    """

    def __init__(self, traffic: Traffic, cell: int, seed: int, chunk_slots: int) -> None:
        self._mean_bits, self._packet_bits = traffic.mean_bits[cell], traffic.packet_bits
        self._key, self._chunk_slots = (seed, _ARRIVALS_STREAM + cell), chunk_slots
        self._delays, self._delay_sum = DelayHistogram(), 0.0
        self._drawn_slots = 0
        self._unsent = np.empty((0, 2))  # Of those drawn again: the slot, and the packets up to and including its own.
        self._started_bits = 0.0  # Of the packet at the head, what has left.
        self._held = np.empty(
            (0, 3)
        )  # In the backlog: the slot of arrival, the packets, and the bits ahead of their end.

    def arriving_bits(self, start: int, count: int) -> Floats:
        """For a chunk, or the first slots of one."""
        return self._packets(start)[:count] * self._packet_bits

    def follow(self, start: int, leaving_bits: Floats, first_backlog_bits: float, backlog_bits: Floats) -> None:
        """Count the packets that a chunk delivers, from what left the cell and its backlog after each slot."""
        left = (self._started_bits + np.cumsum(leaving_bits)) / self._packet_bits
        begun, gone = np.ceil(left - 1e-6), np.floor(left + 1e-6)
        self._started_bits = (left[-1] - gone[-1]) * self._packet_bits
        unsent = self._unsent_up_to(gone[-1], start)

        # Packets go in runs that arrived in one slot, began to leave in one, and finished leaving in one.
        ends = np.unique(np.concatenate([[0], unsent[:, 1], begun, gone]).clip(0, gone[-1]))
        packets, ends = np.diff(ends), ends[1:]
        arrived_at = unsent[np.searchsorted(unsent[:, 1], ends).clip(max=len(unsent) - 1), 0]
        begun_at, gone_at = np.searchsorted(begun, ends), np.searchsorted(gone, ends)
        self._unsent = unsent[unsent[:, 1] > gone[-1]] - [0, gone[-1]]

        # A run that went by an exchange is whole once that exchange's last stored bit has been drained.
        stored_bits = np.cumsum(np.diff(backlog_bits, prepend=first_backlog_bits).clip(min=0))
        exchanged = stored_bits[gone_at] > np.r_[0, stored_bits][begun_at]
        runs = np.column_stack([arrived_at, packets, np.where(exchanged, stored_bits[gone_at], -np.inf)])
        runs, gone_at = np.vstack([self._held, runs]), np.r_[np.zeros(len(self._held)), gone_at]
        served_bits = np.maximum.accumulate(stored_bits - backlog_bits) + DUST_BITS
        whole_at = np.maximum(gone_at, np.searchsorted(served_bits, runs[:, 2]))
        whole = whole_at < len(served_bits)
        delays_slots = (start + whole_at - runs[:, 0] + 1)[whole]
        self._delays.add(delays_slots, runs[whole, 1])
        self._delay_sum += float(delays_slots @ runs[whole, 1])
        self._held = runs[~whole] - [0, 0, stored_bits[-1]]

    def carried(self, slots: int, waiting_bits: float) -> Carried:
        usual_bits = _OVERLOAD_DEVIATIONS * sqrt(slots) * self._mean_bits + _OVERLOAD_PACKETS * self._packet_bits
        overloaded, packets = waiting_bits > usual_bits, float(self._delays.counts.sum())
        if overloaded or not packets:
            return Carried(overloaded, None, None, None)
        return Carried(False, self._delay_sum / packets, self._delays.quantile(0.5), self._delays.quantile(0.99))

    def _packets(self, start: int) -> Floats:
        draws = generator(*self._key, start).poisson(self._mean_bits / self._packet_bits, self._chunk_slots)
        return draws.astype(float)

    def _unsent_up_to(self, packets: float, last_start: int) -> Floats:
        unsent = self._unsent
        while (drawn := unsent[-1, 1] if len(unsent) else 0) < packets and self._drawn_slots <= last_start:
            counts = self._packets(self._drawn_slots)
            (slots,) = np.nonzero(counts)
            unsent = np.vstack([unsent, np.column_stack([self._drawn_slots + slots, drawn + np.cumsum(counts[slots])])])
            self._drawn_slots += self._chunk_slots
        return unsent
