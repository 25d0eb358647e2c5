"""Decisions as the JSON of the /select-mode routes, which have no time to build the models that describe it."""

from typing import Any, NamedTuple

import numpy as np
import orjson

from backhaul.core import Floats, Records
from backhaul.core.kernels.records import NOT_SENT, Decision, State
from backhaul.schemas.modem import MAX_STEPS

Labels = dict[float, Any]

MODES: Labels = {1: 1, 2: 2, 3: 3}
REGIONS: Labels = {0: None, 1: "K1", 2: "K2", 3: "K3", 4: "K4"}
DECODE_ORDERS: Labels = {0: None, 1: (1, 2), 2: (2, 1)}
MCS_NUMBERS: Labels = {NOT_SENT: None} | {number: number for number in range(MAX_STEPS)}


def run_of(first: float, subbands: float) -> tuple[int, int] | None:
    return (int(first), int(subbands)) if subbands else None


class Features(NamedTuple):
    """What a policy has, and so which fields its replies have."""

    adaptive: bool
    modem: bool
    shares: bool
    band: bool

    def state_document(self, state: State) -> dict[str, Any]:
        """The state as users hold it."""
        document: dict[str, Any] = {"backlog_bits": [state.backlog1_bits, state.backlog2_bits]}
        if self.adaptive:
            document["mu_offset"] = state.mu_offset
        if state.owed1_bits or state.owed2_bits:
            document["owed_bits"] = [state.owed1_bits, state.owed2_bits]
        if self.modem:
            document["margins_db"] = [state.exchange_margin_db, state.beam_margin_db, state.v_margin_db]
            document["clean_slots"] = [state.exchange_clean_slots, state.beam_clean_slots, state.v_clean_slots]
            if any(settled_db := [state.exchange_settled_db, state.beam_settled_db, state.v_settled_db]):
                document["settled_margins_db"] = settled_db
            if any(floors_db := [state.exchange_floor_db, state.beam_floor_db, state.v_floor_db]):
                document["margin_floors_db"] = floors_db
            if state.listening_slots:
                document["listening_slots"] = state.listening_slots
            if state.unconfirmed1_bits or state.unconfirmed2_bits:
                document["unconfirmed_bits"] = [state.unconfirmed1_bits, state.unconfirmed2_bits]
        if self.shares:
            document |= {"lead_bits": state.lead_bits, "tilt": state.tilt, "starved_slots": state.starved_slots}
        if state.traffic_mu_offset:
            document["traffic_mu_offset"] = state.traffic_mu_offset
        if state.passed_over_bits:
            document["passed_over_bits"] = state.passed_over_bits
        if state.overdue_bit_slots:
            document["overdue_bit_slots"] = state.overdue_bit_slots
        return document

    def slot_reply(
        self, slot: int | None, decision: Decision, phase_rad: Any, state: State | None, warnings: list[str]
    ) -> bytes:
        return self._reply(_VALUES, slot, decision, phase_rad, state, warnings)

    def batch_reply(
        self, slot: int | None, decisions: Records, phase_rad: Floats | None, state: State | None, warnings: list[str]
    ) -> bytes:
        columns = Decision._make(decisions[name] for name in Decision._fields)
        return self._reply(_COLUMNS, slot, columns, phase_rad, state, warnings)

    def _reply(
        self,
        write: "_Values",
        slot: int | None,
        found: Decision,
        phase_rad: Any,
        state: State | None,
        warnings: list[str],
    ) -> bytes:
        number, numbers, label = write.number, write.numbers, write.label
        reply: dict[str, Any] = {} if slot is None else {"slot": slot}
        reply |= {
            "mode": label(found.mode, MODES),
            "region": label(found.region, REGIONS),
            "mu": number(found.mu),
            "alpha": number(found.alpha),
            "beta": number(found.beta),
            "power_split": {
                "cell1": {"u1": number(found.cell1_u1), "u2": number(found.cell1_u2), "v": number(found.cell1_v)},
                "cell2": {"u1": number(found.cell2_u1), "u2": number(found.cell2_u2), "v": number(found.cell2_v)},
            },
            "metrics_mbps": numbers(found.metric1, found.metric2, found.metric3),
            "rates_mbps": {
                "direct": numbers(found.direct1, found.direct2),
                "stored": numbers(found.stored1, found.stored2),
                "drained": numbers(found.drained1, found.drained2),
            },
            "decode_order": label(found.first_decoded, DECODE_ORDERS),
        }
        if self.modem:
            reply["mcs"] = {
                "exchange": label(found.exchange_mcs, MCS_NUMBERS),
                "beam": label(found.beam_mcs, MCS_NUMBERS),
                "v1": label(found.v1_mcs, MCS_NUMBERS),
                "v2": label(found.v2_mcs, MCS_NUMBERS),
            }
        if self.band:
            reply["subbands"] = {
                "exchange": write.run(found.exchange_first, found.exchange_subbands),
                "beam": write.run(found.beam_first, found.beam_subbands),
                "v1": write.run(found.v1_first, found.v1_subbands),
                "v2": write.run(found.v2_first, found.v2_subbands),
            }
        if phase_rad is not None:
            reply["phase_rad"] = phase_rad
        if state is not None:
            reply["state"] = self.state_document(state)
        if warnings:
            reply["warnings"] = warnings
        return orjson.dumps(reply, option=orjson.OPT_SERIALIZE_NUMPY)


class _Values:
    """Writes the leaves of one slot's reply."""

    def number(self, value: Any) -> Any:
        return value

    def numbers(self, *values: Any) -> Any:
        return values

    def label(self, code: Any, labels: Labels) -> Any:
        return labels[code]

    def run(self, first: Any, subbands: Any) -> Any:
        return run_of(first, subbands)


class _Columns(_Values):
    """Writes the leaves of a batch's reply, with an entry for each row."""

    def number(self, value: Floats) -> Floats:
        return np.ascontiguousarray(value)

    def numbers(self, *values: Floats) -> Floats:
        return np.ascontiguousarray(np.column_stack(values))

    def label(self, code: Floats, labels: Labels) -> list[Any]:
        codes = range(int(min(labels)), int(max(labels)) + 1)
        table = np.fromiter(map(labels.get, codes), object)
        return list(table[code.astype(int) - codes.start].tolist())

    def run(self, first: Floats, subbands: Floats) -> list[Any]:
        return list(map(run_of, first.tolist(), subbands.tolist()))


_VALUES, _COLUMNS = _Values(), _Columns()
