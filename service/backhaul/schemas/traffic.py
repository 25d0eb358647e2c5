"""Packets that arrive at random, in place of data without end."""

from typing import Annotated

from pydantic import Field

from backhaul.core.simulation import traffic
from backhaul.schemas.base import Input, Output, Pair, optional
from backhaul.schemas.radio import Radio


class Traffic(Input):
    """Each cell's packets arrive as a Poisson stream."""

    mean_mbps: Pair[Annotated[float, Field(ge=0, le=1e6)]]
    packet_bits: float = Field(12_000.0, ge=64, le=1e12)

    def resolve(self, radio: Radio) -> traffic.Traffic:
        bits1, bits2 = (mbps * radio.slot_ms * 1e3 for mbps in self.mean_mbps)
        return traffic.Traffic((bits1, bits2), self.packet_bits)


class Carried(Output):
    """Each is a pair: cell 1, cell 2. A delay is null where the cell is overloaded or had no packet."""

    carried_mbps: Pair[float]
    overloaded: Pair[bool]
    """The cell's queue grew without end."""
    mean_delay_slots: Pair[float | None]
    """From the start of the slot in which a packet arrives to the end of that in which the macro has all of it."""
    median_delay_slots: Pair[int | None]
    p99_delay_slots: Pair[int | None]


class TrafficCarried(Output):
    offered_mbps: Pair[float]
    cooperation: Carried
    no_cooperation: Carried
    """The same packets on the same channel, with the same modem, reports and shares."""
    relay: Carried | None = optional()
    """Likewise, and with the same buffer: one cell sends at a time, and may forward the other's data."""
    ofdma: Carried | None = optional()
    """Only with a modem. Likewise: the cells split the band."""
