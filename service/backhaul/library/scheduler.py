"""Deciding slot after slot, in process."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack

from backhaul.deciding import Decider
from backhaul.library.requests import plain_links, to_json
from backhaul.replies import DECODE_ORDERS, MODES, REGIONS
from backhaul.schemas.base import Input, parse
from backhaul.schemas.csi import Csi, SlotReading, read_plain_slot
from backhaul.schemas.decision import State

Pair = tuple[float, float]


class Report(TypedDict, total=False):
    """Exactly one, in link order: cell to cell, cell 1 to macro, cell 2 to macro. None is a link that is down."""

    gain: Iterable[Any]
    gain_db: Iterable[Any]
    h: Iterable[Any]
    snr_db: Iterable[Any]


# None of these is frozen, because making them so would take longer than the decision.


@dataclass(slots=True)
class CellSplit:
    """Shares of a cell's power: the beams that carry cell 1's and cell 2's data, and its private codeword."""

    u1: float
    u2: float
    v: float


@dataclass(slots=True)
class PowerSplit:
    cell1: CellSplit
    cell2: CellSplit


@dataclass(slots=True)
class Rates:
    """Each is a pair: cell 1's data, cell 2's data."""

    direct: Pair
    stored: Pair
    drained: Pair


@dataclass(slots=True)
class Decision:
    """The fields of POST /select-mode."""

    slot: int
    mode: int
    region: str | None
    mu: float
    alpha: float
    beta: float
    power_split: PowerSplit
    metrics_mbps: tuple[float, float, float]
    rates_mbps: Rates
    decode_order: tuple[int, int] | None
    phase_rad: Pair | None
    state: dict[str, Any]
    warnings: tuple[str, ...]
    is_fallback: Literal[False] = False
    """As in the client, so that one loop serves both."""

    @property
    def delivered_mbps(self) -> float:
        return sum(self.rates_mbps.direct) + sum(self.rates_mbps.drained)


class _Given(Input):
    """Parts of a slot's request, so that an error names them as the route would."""

    csi: Csi | None = None
    state: State | None = None


class Scheduler:
    """Made by `Calibration.scheduler`. It carries the state and the slot number. For one thread at a time."""

    slot: int
    """The number of the next slot."""

    def __init__(self, decider: Decider, state: Mapping[str, Any] | None, slot: int) -> None:
        given = parse(_Given, to_json({"state": state})).state or State(backlog_bits=(0, 0))
        self._decider, self._state, self.slot = decider, given.for_core(), slot

    @property
    def state(self) -> dict[str, Any]:
        """What the next slot starts from. The service takes it too."""
        return self._decider.shown(self._state)

    def decide(self, **csi: Unpack[Report]) -> Decision:
        """The next slot's decision. If this raises InvalidInputError, nothing has moved."""
        reading = read_plain_slot(csi) or _read_any_slot(csi)
        found, state, warnings = self._decider.decide(reading, self._state)
        assert state is not None
        self._state, self.slot = state, self.slot + 1
        return Decision(
            self.slot - 1,
            MODES[found.mode],
            REGIONS[found.region],
            found.mu,
            found.alpha,
            found.beta,
            PowerSplit(
                CellSplit(found.cell1_u1, found.cell1_u2, found.cell1_v),
                CellSplit(found.cell2_u1, found.cell2_u2, found.cell2_v),
            ),
            (found.metric1, found.metric2, found.metric3),
            Rates((found.direct1, found.direct2), (found.stored1, found.stored2), (found.drained1, found.drained2)),
            DECODE_ORDERS[found.first_decoded],
            reading.phase_rad,
            self._decider.shown(state),
            tuple(warnings),
        )


def _read_any_slot(csi: Mapping[str, Any]) -> SlotReading:
    report = parse(_Given, to_json({"csi": {form: plain_links(form, links) for form, links in csi.items()}})).csi
    assert report is not None
    return report.read()
