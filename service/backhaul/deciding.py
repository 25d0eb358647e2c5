"""From a channel report to the JSON of its decision, for one slot or a batch."""

import asyncio
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np
import orjson

from backhaul.core import Floats
from backhaul.core.kernels import slot
from backhaul.core.policy import Policy, State
from backhaul.schemas.csi import AS_GIVEN, check_snr, to_power
from backhaul.schemas.decision import DecisionRequest, SlotRequest
from backhaul.schemas.radio import Radio

_LABELS: dict[int, tuple[Any, ...]] = {
    slot.MODE: (None, 1, 2, 3),
    slot.REGION: (None, "K1", "K2", "K3", "K4"),
    slot.FIRST_DECODED: (None, (1, 2), (2, 1)),
}
_METRICS = slice(slot.METRICS, slot.METRICS + 3)
_DIRECT, _STORED, _DRAINED = (slice(first, first + 2) for first in (slot.DIRECT, slot.STORED, slot.DRAINED))
_SLICE_ROWS = 1000  # A batch pauses for other requests after this many, about every 0.2 ms.


@dataclass(frozen=True)
class Decider:
    """A policy and what it needs of its radio, worked out once."""

    policy: Policy
    bandwidth_mhz: float
    snr_per_gain: tuple[float, float, float]

    @classmethod
    def of(cls, policy: Policy, radio: Radio) -> Self:
        return cls(policy, radio.bandwidth_mhz, radio.snr_per_gain())

    def decide_slot(self, request: SlotRequest) -> tuple[int, bytes]:
        """The mode, and the reply."""
        snr, phase_rad, warnings = self._read(*request.csi.values(), "/{link}")
        decisions, state = self.policy.decide(snr, _state_of(request), self.bandwidth_mhz)
        row = decisions[0].tolist()
        for column, labels in _LABELS.items():
            row[column] = labels[int(row[column])]
        phase = None if phase_rad is None else phase_rad[0].tolist()
        return row[slot.MODE], self._reply(request, _layout(row.__getitem__), phase, state, warnings)

    async def decide_batch(
        self, request: DecisionRequest, form: str, values: Floats
    ) -> tuple[Floats, AsyncIterator[bytes]]:
        """The modes, and the reply in pieces. Both steps give way to other requests as they go."""
        snr, phase_rad, warnings = self._read(form, values, "/{row}/{link}")
        state, decisions = _state_of(request), np.empty((len(snr), slot.DECISION_WIDTH))
        for start in range(0, len(snr), _SLICE_ROWS):
            await asyncio.sleep(0)
            rows = slice(start, start + _SLICE_ROWS)
            decisions[rows], state = self.policy.decide(snr[rows], state, self.bandwidth_mhz)

        # The reply is written with a gap for each leaf, which is filled as it is sent.
        leaves: list[tuple[Floats, tuple[Any, ...] | None]] = []

        def gap(leaf: Floats, labels: tuple[Any, ...] | None = None) -> orjson.Fragment:
            leaves.append((leaf, labels))
            return orjson.Fragment(b"[\0]")

        layout = _layout(lambda at: gap(decisions[:, at], _LABELS.get(at) if isinstance(at, int) else None))
        frame = self._reply(request, layout, None if phase_rad is None else gap(phase_rad), state, warnings)
        return decisions[:, slot.MODE], _fill(frame.split(b"\0"), leaves)

    def _read(self, form: str, values: Floats, place: str) -> tuple[Floats, Floats | None, list[str]]:
        """The SNRs, each cell's phase rotation if the report is complex, and warnings."""
        snr = to_power(form, values, AS_GIVEN if form == "snr_db" else self.snr_per_gain)
        warnings = check_snr(snr, self.policy.link.power_ratio, f"/csi/{form}{place}")
        return snr, 0.0 - np.arctan2(values[:, 1:, 1], values[:, 1:, 0]) if form == "h" else None, warnings

    def _reply(
        self,
        request: DecisionRequest,
        layout: dict[str, Any],
        phase_rad: object,
        state: State | None,
        warnings: list[str],
    ) -> bytes:
        reply = layout if request.slot is None else {"slot": request.slot, **layout}
        if phase_rad is not None:
            reply["phase_rad"] = phase_rad
        if state is not None:
            reply["state"] = {"backlog_bits": state[:2]}
            if self.policy.drift_step:
                reply["state"]["mu_offset"] = state[2]
        if warnings:
            reply["warnings"] = warnings
        return orjson.dumps(reply)


@lru_cache(maxsize=256)
def decider_for_mu(mu: float, radio: Radio | None) -> Decider:
    radio = radio or Radio()
    return Decider.of(Policy(radio.link(), (mu,)), radio)


def _state_of(request: DecisionRequest) -> State | None:
    state = request.state
    return None if state is None else (*state.backlog_bits, state.mu_offset)


def _layout(at: Callable[[Any], Any]) -> dict[str, Any]:
    """The reply's shape, given a way to read a column of the kernel's output."""
    return {
        "mode": at(slot.MODE),
        "region": at(slot.REGION),
        "mu": at(slot.WEIGHT),
        "alpha": at(slot.ALPHA),
        "beta": at(slot.BETA),
        "power_split": {
            "cell1": {"u1": at(slot.SPLIT_1), "u2": at(slot.SPLIT_1 + 1), "v": at(slot.SPLIT_1 + 2)},
            "cell2": {"u1": at(slot.SPLIT_2), "u2": at(slot.SPLIT_2 + 1), "v": at(slot.SPLIT_2 + 2)},
        },
        "metrics_mbps": at(_METRICS),
        "rates_mbps": {"direct": at(_DIRECT), "stored": at(_STORED), "drained": at(_DRAINED)},
        "decode_order": at(slot.FIRST_DECODED),
    }


async def _fill(frame: list[bytes], leaves: list[tuple[Floats, tuple[Any, ...] | None]]) -> AsyncIterator[bytes]:
    for before, (values, labels) in zip(frame, leaves, strict=False):
        for start in range(0, len(values), _SLICE_ROWS):
            part = np.ascontiguousarray(values[start : start + _SLICE_ROWS])
            entries = part if labels is None else [labels[code] for code in part.astype(int).tolist()]
            yield (b"," if start else before) + orjson.dumps(entries, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
            await asyncio.sleep(0)
    yield frame[-1]
