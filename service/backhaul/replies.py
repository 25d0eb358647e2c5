"""Decisions as the JSON of the /select-mode routes, which have no time to build the models that describe it."""

from typing import Any

import numpy as np
import orjson

from backhaul.core import Floats, Records
from backhaul.core.kernels.records import Decision, State

Labels = dict[float, Any]

MODES: Labels = {1: 1, 2: 2, 3: 3}
REGIONS: Labels = {0: None, 1: "K1", 2: "K2", 3: "K3", 4: "K4"}
DECODE_ORDERS: Labels = {0: None, 1: (1, 2), 2: (2, 1)}


def state_document(state: State, adaptive: bool) -> dict[str, Any]:
    """The state as users hold it."""
    document: dict[str, Any] = {"backlog_bits": [state.backlog1_bits, state.backlog2_bits]}
    if adaptive:
        document["mu_offset"] = state.mu_offset
    return document


class _Values:
    """Writes the leaves of one slot's reply."""

    def number(self, value: Any) -> Any:
        return value

    def numbers(self, *values: Any) -> Any:
        return values

    def label(self, code: Any, labels: Labels) -> Any:
        return labels[code]


class _Columns(_Values):
    """Writes the leaves of a batch's reply, with an entry for each row."""

    def number(self, value: Floats) -> Floats:
        return np.ascontiguousarray(value)

    def numbers(self, *values: Floats) -> Floats:
        return np.ascontiguousarray(np.column_stack(values))

    def label(self, code: Floats, labels: Labels) -> list[Any]:
        return [labels[each] for each in code.tolist()]


_VALUES, _COLUMNS = _Values(), _Columns()


def slot_reply(
    slot: int | None,
    decision: Decision,
    phase_rad: tuple[float, float] | None,
    state: dict[str, Any] | None,
    warnings: list[str],
) -> bytes:
    return _reply(_VALUES, slot, decision, phase_rad, state, warnings)


def batch_reply(
    slot: int | None, decisions: Records, phase_rad: Floats | None, state: dict[str, Any] | None, warnings: list[str]
) -> bytes:
    columns = Decision._make(decisions[name] for name in Decision._fields)
    return _reply(_COLUMNS, slot, columns, None if phase_rad is None else phase_rad.T, state, warnings)


def _reply(
    write: _Values,
    slot: int | None,
    decision: Decision,
    phase_rad: Any,
    state: dict[str, Any] | None,
    warnings: list[str],
) -> bytes:
    number, numbers, label = write.number, write.numbers, write.label
    reply: dict[str, Any] = {} if slot is None else {"slot": slot}
    reply |= {
        "mode": label(decision.mode, MODES),
        "region": label(decision.region, REGIONS),
        "mu": number(decision.mu),
        "alpha": number(decision.alpha),
        "beta": number(decision.beta),
        "power_split": {
            "cell1": {"u1": number(decision.cell1_u1), "u2": number(decision.cell1_u2), "v": number(decision.cell1_v)},
            "cell2": {"u1": number(decision.cell2_u1), "u2": number(decision.cell2_u2), "v": number(decision.cell2_v)},
        },
        "metrics_mbps": numbers(decision.metric1, decision.metric2, decision.metric3),
        "rates_mbps": {
            "direct": numbers(decision.direct1, decision.direct2),
            "stored": numbers(decision.stored1, decision.stored2),
            "drained": numbers(decision.drained1, decision.drained2),
        },
        "decode_order": label(decision.first_decoded, DECODE_ORDERS),
    }
    if phase_rad is not None:
        reply["phase_rad"] = numbers(*phase_rad)
    if state is not None:
        reply["state"] = state
    if warnings:
        reply["warnings"] = warnings
    return orjson.dumps(reply, option=orjson.OPT_SERIALIZE_NUMPY)
