"""Decisions as the JSON of the /select-mode routes, which have no time to build the models that describe it."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

import numpy as np
import orjson

from backhaul.core import Floats, Records
from backhaul.core.kernels.records import Decision, State

SLICE_ROWS = 1000  # A batch pauses for other requests after this many, about every 0.2 ms.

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


class _Gaps(_Values):
    """Leaves a gap for each leaf of a batch's reply, to be filled as it is sent."""

    _MARK = b"\0"

    def __init__(self) -> None:
        self._leaves: list[tuple[tuple[Floats, ...], Labels | None]] = []

    def number(self, value: Floats) -> orjson.Fragment:
        return self._gap((value,), None)

    def numbers(self, *values: Floats) -> orjson.Fragment:
        return self._gap(values, None)

    def label(self, code: Floats, labels: Labels) -> orjson.Fragment:
        return self._gap((code,), labels)

    async def fill(self, frame: bytes) -> AsyncIterator[bytes]:
        *starts, end = frame.split(self._MARK)
        for before, (columns, labels) in zip(starts, self._leaves, strict=True):
            for first in range(0, len(columns[0]), SLICE_ROWS):
                rows = np.column_stack([column[first : first + SLICE_ROWS] for column in columns])
                values = rows.ravel() if len(columns) == 1 else rows
                entries = values if labels is None else [labels[code] for code in values.tolist()]
                yield (b"," if first else before) + orjson.dumps(entries, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
                await asyncio.sleep(0)
        yield end

    def _gap(self, columns: tuple[Floats, ...], labels: Labels | None) -> orjson.Fragment:
        self._leaves.append((columns, labels))
        return orjson.Fragment(b"[%b]" % self._MARK)


_VALUES = _Values()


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
) -> AsyncIterator[bytes]:
    """In pieces, between which other requests get their turn."""
    gaps, columns = _Gaps(), Decision._make(decisions[name] for name in Decision._fields)
    return gaps.fill(_reply(gaps, slot, columns, None if phase_rad is None else phase_rad.T, state, warnings))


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
    return orjson.dumps(reply)
