"""Deciding slot after slot, in process."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol, Unpack

from backhaul.core.kernels import records
from backhaul.errors import InvalidInputError
from backhaul.library.common.csi import CsiForms, plain_csi
from backhaul.library.common.moving import carried_over
from backhaul.library.common.outcomes import ReportedSlots
from backhaul.library.common.parts import (
    CellBits,
    CellSplit,
    Codeword,
    Grant,
    Mcs,
    Pair,
    PowerSplit,
    Rates,
    Stale,
    Subbands,
)
from backhaul.library.requests import to_json
from backhaul.operations.deciding import Decider
from backhaul.operations.decision_json import DECODE_ORDERS, MCS_NUMBERS, MODES, REGIONS, run_of
from backhaul.schemas.base import Input, parse
from backhaul.schemas.carrier import BlockRanges
from backhaul.schemas.report import Csi, Reading, read_plain_slot, slot_phases
from backhaul.schemas.state import Bits, Feedback, SentRates, State


@dataclass(slots=True)  # Not frozen, because making it so would take longer than the decision.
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
    mcs: Mcs | None
    phase_rad: tuple[float | Pair, ...] | None
    """For each cell, or such a pair for each row of `h`."""
    state: dict[str, Any]
    warnings: tuple[str, ...]
    is_fallback: Literal[False] = False
    """As in the client, so that one loop serves both."""
    subbands: Subbands | None = None
    """Only with a band."""
    grants: tuple[Grant, ...] | None = None
    """Only with a carrier. In decoding order."""
    given_up: tuple[str, ...] = ()
    """Of exchange and beam, what has kept failing, and is not sent until its next probe."""
    stale: Stale | None = None
    """Only while the reports are far from those that were calibrated for."""

    @property
    def delivered_mbps(self) -> float:
        return sum(self.rates_mbps.direct) + sum(self.rates_mbps.drained)


class _Given(Input):
    """Parts of a slot's request, so that an error names them as the route would."""

    csi: Csi | None = None
    state: State | None = None
    waiting_bits: tuple[Bits, Bits] | None = None
    busy_blocks: BlockRanges | None = None


_NOTHING_GIVEN = _Given()


class MisuseError(InvalidInputError, ValueError):
    """A ValueError too, as in the client."""


class _Calibrated(Protocol):
    def scheduler(self, *, state: Mapping[str, Any] | None = None) -> "Scheduler": ...


class Scheduler:
    """Made by `Calibration.scheduler`. It carries the state and the slot number. For one thread at a time."""

    slot: int
    """The number of the next slot."""

    def __init__(self, decider: Decider, state: Mapping[str, Any] | None, slot: int) -> None:
        given = parse(_Given, to_json({"state": state})).state or State(backlog_bits=(0, 0))
        self._decider, self._state, self.slot = decider, given.for_core(), slot
        self._reported = ReportedSlots(MisuseError)

    @property
    def state(self) -> dict[str, Any]:
        """What the next slot starts from. The service takes it too."""
        return self._decider.features.state_document(self._state)

    def decide(
        self,
        *,
        waiting_bits: Iterable[float] | None = None,
        busy_blocks: Iterable[Iterable[int]] | None = None,
        **csi: Unpack[CsiForms],
    ) -> Decision:
        """The next slot's decision. If this raises InvalidInputError, nothing has moved.

        `waiting_bits` is each cell's new data. Without it, both have data without end. `busy_blocks` are the blocks
        of a carrier that others have taken: each a first one, and a count.
        """
        reading, given = self._decider.in_subbands(read_plain_slot(csi) or _read_any_slot(csi)), _NOTHING_GIVEN
        if waiting_bits is not None or busy_blocks is not None:
            given = parse(_Given, to_json({"waiting_bits": waiting_bits, "busy_blocks": busy_blocks}))
        found, state, notes = self._decider.decide(reading, self._state, given.waiting_bits, given.busy_blocks)
        features, phase_rad = self._decider.features, slot_phases(reading)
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
                CellSplit(found.cell1.u1, found.cell1.u2, found.cell1.v),
                CellSplit(found.cell2.u1, found.cell2.u2, found.cell2.v),
            ),
            found.metrics,
            Rates(found.rates.direct, found.rates.stored, found.rates.drained),
            DECODE_ORDERS[found.first_decoded],
            _mcs_in(found) if features.modem else None,
            phase_rad,
            features.state_document(state),
            tuple(notes.warnings),
            False,
            _subbands_in(found) if features.band else None,
            tuple(features.granter.grants(found, phase_rad, Grant, CellBits)) if features.granter else None,
            notes.given_up,
            Stale(**notes.stale) if notes.stale else None,
        )

    def move_to(self, calibration: _Calibrated) -> None:
        """Decide by another calibration from the next slot on, with the same backlog and pending feedback."""
        moved = calibration.scheduler(state=carried_over(self.state))
        if moved._decider.slot_ms != self._decider.slot_ms:  # Feedback is in Mbit/s.
            raise MisuseError(("", "This calibration has slots of another length, so it needs a scheduler of its own."))
        self._decider, self._state = moved._decider, moved._state

    def report(self, decision: Decision, lost: Iterable[Codeword] = ()) -> None:
        """Tell of a slot's outcome, once, whenever it becomes known. `lost` names the codewords that did not arrive."""
        rates = decision.rates_mbps
        names = self._reported.add(decision.slot, self.slot, rates, lost)
        sent = SentRates.model_construct(direct=rates.direct, stored=rates.stored, drained=rates.drained)
        self._state, _ = self._decider.apply_feedback(self._state, [Feedback(rates_mbps=sent, lost=names)])


def _mcs_in(found: records.Decision) -> Mcs:
    return Mcs(*[MCS_NUMBERS[mcs] for mcs in (found.mcs.exchange, found.mcs.beam, found.mcs.v1, found.mcs.v2)])


def _subbands_in(found: records.Decision) -> Subbands:
    return Subbands(
        run_of(found.allocations.exchange),
        run_of(found.allocations.beam),
        run_of(found.allocations.v1),
        run_of(found.allocations.v2),
    )


def _read_any_slot(csi: Mapping[str, Any]) -> Reading:
    report = parse(_Given, to_json({"csi": plain_csi(csi)})).csi
    assert report is not None
    return report.read()
