"""Decisions as the JSON of the /select-mode routes, which have no time to build the models that describe it."""

from collections.abc import Callable
from itertools import repeat
from operator import getitem
from typing import Any, NamedTuple, Self

import numpy as np
import orjson

from backhaul.core import Floats
from backhaul.core.jit.tables import rows_of
from backhaul.core.kernels.records import NOT_SENT, Allocation, Decision
from backhaul.core.kernels.state.records import State
from backhaul.core.policy import Policy
from backhaul.operations.grants import Granter
from backhaul.schemas.modem import MAX_STEPS

Labels = dict[float, Any]

MODES: Labels = {1: 1, 2: 2, 3: 3}
REGIONS: Labels = {0: None, 1: "K1", 2: "K2", 3: "K3", 4: "K4"}
DECODE_ORDERS: Labels = {0: None, 1: (1, 2), 2: (2, 1)}
MCS_NUMBERS: Labels = {NOT_SENT: None} | {number: number for number in range(MAX_STEPS)}


def run_of(allocation: Allocation) -> tuple[int, int] | None:
    return (int(allocation.first), int(allocation.subbands)) if allocation.subbands else None


class Notes(NamedTuple):
    """What a reply says beside its decisions."""

    warnings: list[str]
    given_up: tuple[str, ...]
    stale: dict[str, Any] | None


class Features(NamedTuple):
    """What a policy has, and so which fields its replies have."""

    adaptive: bool
    modem: bool
    shares: bool
    band: bool
    granter: Granter | None = None
    evens_ties: bool = False

    @classmethod
    def of(cls, policy: Policy) -> Self:
        return cls(
            adaptive=policy.drift_step > 0,
            modem=policy.sheet is not None,
            shares=policy.keeps_shares,
            band=policy.grid is not None,
            granter=Granter.of(policy),
            evens_ties=policy.breaks_ties_evenly,
        )

    def state_document(self, state: State) -> dict[str, Any]:
        """The state as users hold it. `schemas.state` reads it back."""
        held, lead, short_queue = state.backlog, state.lead, state.short_queue
        document: dict[str, Any] = {"backlog_bits": [*held.bits]}
        if self.adaptive:
            document["mu_offset"] = held.mu_offset
        if any(held.owed_bits):
            document["owed_bits"] = [*held.owed_bits]
        if self.modem:
            exchange, beam, v, acks = state.margins.exchange, state.margins.beam, state.margins.v, state.acks
            document["margins_db"] = [exchange.now_db, beam.now_db, v.now_db]
            document["clean_slots"] = [exchange.clean_slots, beam.clean_slots, v.clean_slots]
            if any(settled_db := [exchange.settled_db, beam.settled_db, v.settled_db]):
                document["settled_margins_db"] = settled_db
            if any(floors_db := [exchange.floor_db, beam.floor_db, v.floor_db]):
                document["margin_floors_db"] = floors_db
            if acks.listening_slots:
                document["listening_slots"] = acks.listening_slots
            if any(acks.unconfirmed_bits):
                document["unconfirmed_bits"] = [*acks.unconfirmed_bits]
        if self.shares:
            document |= {"lead_bits": lead.bits, "tilt": lead.tilt, "starved_slots": lead.starved_slots}
        elif self.evens_ties and lead.bits:
            document["lead_bits"] = lead.bits
        if short_queue.mu_offset:
            document["traffic_mu_offset"] = short_queue.mu_offset
        if short_queue.passed_over_bits:
            document["passed_over_bits"] = short_queue.passed_over_bits
        if state.overdue_bit_slots:
            document["overdue_bit_slots"] = state.overdue_bit_slots
        exchanges, beams = state.exchange_trust, state.beam_trust
        if exchanges.doubt or beams.doubt:
            document["doubts"] = [exchanges.doubt, beams.doubt]
        if exchanges.rest_slots or beams.rest_slots:
            document["rest_slots"] = [exchanges.rest_slots, beams.rest_slots]
        if exchanges.last_rest_slots or beams.last_rest_slots:
            document["last_rest_slots"] = [exchanges.last_rest_slots, beams.last_rest_slots]
        if state.seen.between:
            document["mean_amplitudes"] = [*state.seen]
        return document

    def slot_reply(
        self, slot: int | None, decision: Decision, phase_rad: Any, state: State | None, notes: Notes
    ) -> bytes:
        return self._reply(_VALUES, slot, decision, phase_rad, state, notes)

    def batch_reply(
        self, slot: int | None, columns: Decision, phase_rad: Floats | None, state: State | None, notes: Notes
    ) -> bytes:
        # Released clients take any other field of a batch for a column.
        return self._reply(_COLUMNS, slot, columns, phase_rad, state, Notes(notes.warnings, (), None))

    def _reply(
        self,
        write: "_Leaves",
        slot: int | None,
        found: Decision,
        phase_rad: Any,
        state: State | None,
        notes: Notes,
    ) -> bytes:
        number, numbers, label, run = write.number, write.numbers, write.label, write.run
        cell1, cell2, rates, mcs, allocations = found.cell1, found.cell2, found.rates, found.mcs, found.allocations
        reply: dict[str, Any] = {
            "slot": slot,
            "mode": label(MODES, found.mode),
            "region": label(REGIONS, found.region),
            "mu": number(found.mu),
            "alpha": number(found.alpha),
            "beta": number(found.beta),
            "power_split": {
                "cell1": {"u1": number(cell1.u1), "u2": number(cell1.u2), "v": number(cell1.v)},
                "cell2": {"u1": number(cell2.u1), "u2": number(cell2.u2), "v": number(cell2.v)},
            },
            "metrics_mbps": numbers(found.metrics),
            "rates_mbps": {
                "direct": numbers(rates.direct),
                "stored": numbers(rates.stored),
                "drained": numbers(rates.drained),
            },
            "decode_order": label(DECODE_ORDERS, found.first_decoded),
        }
        if slot is None:
            del reply["slot"]
        if self.modem:
            reply["mcs"] = {
                "exchange": label(MCS_NUMBERS, mcs.exchange),
                "beam": label(MCS_NUMBERS, mcs.beam),
                "v1": label(MCS_NUMBERS, mcs.v1),
                "v2": label(MCS_NUMBERS, mcs.v2),
            }
        if self.band:
            reply["subbands"] = {
                "exchange": run(allocations.exchange),
                "beam": run(allocations.beam),
                "v1": run(allocations.v1),
                "v2": run(allocations.v2),
            }
        if phase_rad is not None:
            reply["phase_rad"] = phase_rad
        if self.granter:
            reply["grants"] = write.grants(self.granter, found, phase_rad)
        if state is not None:
            reply["state"] = self.state_document(state)
        if notes.given_up:
            reply["given_up"] = notes.given_up
        if notes.stale:
            reply["stale"] = notes.stale
        if notes.warnings:
            reply["warnings"] = notes.warnings
        return orjson.dumps(reply, option=orjson.OPT_SERIALIZE_NUMPY)


class _Leaves(NamedTuple):
    """How the leaves of a reply are written: one slot's, or a batch's with an entry for each row."""

    number: Callable[[Any], Any]
    numbers: Callable[[Any], Any]
    label: Callable[[Labels, Any], Any]
    run: Callable[[Any], Any]
    grants: Callable[[Granter, Decision, Any], Any]


def _grants_of(granter: Granter, decision: Decision, phase_rad: Any) -> list[dict[str, Any]]:
    return granter.grants(decision, phase_rad, _grant, lambda cell, bits: {"cell": cell, "bits": bits})


def _grant(*fields: Any) -> dict[str, Any]:
    kind, senders, receivers, first_block, blocks, mcs, block_bits, power_share, data, phase_rad, ranges = fields
    grant = {
        "kind": kind,
        "senders": senders,
        "receivers": receivers,
        "first_block": first_block,
        "blocks": blocks,
        "mcs": mcs,
        "block_bits": block_bits,
        "power_share": power_share,
        "data": data,
    }
    if phase_rad:
        grant["phase_rad"] = phase_rad
    if ranges:
        grant["block_ranges"] = ranges
    return grant


def _grants_by_row(granter: Granter, columns: Decision, phase_rad: Floats | None) -> list[orjson.Fragment]:
    """Each row is written at once, since its text takes far less memory than its objects."""
    phases = repeat(None) if phase_rad is None else (row.tolist() for row in phase_rad)
    rows = zip(rows_of(columns), phases, strict=False)
    return [orjson.Fragment(orjson.dumps(_grants_of(granter, *row)).decode()) for row in rows]


def _side_by_side(columns: tuple[Floats, ...]) -> Floats:
    return np.ascontiguousarray(np.column_stack(columns))


def _labels_of(labels: Labels, column: Floats) -> list[Any]:
    codes = range(int(min(labels)), int(max(labels)) + 1)
    table = np.fromiter(map(labels.get, codes), object)
    return list(table[column.astype(int) - codes.start].tolist())


def _runs_of(columns: Any) -> list[tuple[int, int] | None]:
    runs = zip(columns.first.astype(int).tolist(), columns.subbands.astype(int).tolist(), strict=True)
    return [(first, subbands) if subbands else None for first, subbands in runs]


_VALUES = _Leaves(number=float, numbers=tuple, label=getitem, run=run_of, grants=_grants_of)
_COLUMNS = _Leaves(
    number=np.ascontiguousarray, numbers=_side_by_side, label=_labels_of, run=_runs_of, grants=_grants_by_row
)
