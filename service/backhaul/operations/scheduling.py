"""From a macro's report to its grants: the work behind POST /plans/{id}/grants and the library's scheduler."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import orjson

from backhaul.core import Floats, Records
from backhaul.core.macro import stored
from backhaul.core.macro.policy import resting_links
from backhaul.core.macro.records import BEAM, EXCHANGE, KINDS, Granted, State
from backhaul.core.macro.scheduler import FULL_QUEUES, MacroScheduler
from backhaul.core.modem.carrier import BlockRange
from backhaul.errors import InvalidInputError
from backhaul.operations.macro_reports import in_snrs, reported_in, whole_bits
from backhaul.operations.macro_tokens import Tokens
from backhaul.schemas.carrier import check_ranges
from backhaul.schemas.grants import GrantsRequest

Grant = TypeVar("Grant")

_STATELESS = (
    "There is no state, so this slot starts afresh. Pass each reply's state to the next slot: without it, the same "
    "few cells are served again and again."
)
_GRANT_COLUMNS = ("kind", "first", "width", "step", "block_bits", "senders", "size", "share")


class Scheduled(NamedTuple):
    granted: Granted
    rows: int
    """Of its report, or 0 if it had none."""
    warnings: list[str]


class Tally(NamedTuple):
    """For the metrics: kinds of codeword."""

    lost: list[str]
    given_up: set[str]


class Macro:
    """A scheduled plan, ready for its slots. For one thread at a time."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self.policy = policy = stored.from_document(document)
        self.tokens, self._scheduler = Tokens(policy), MacroScheduler(policy)
        self._mcs = [0, *(step.mcs for step in policy.sheet.steps)]
        senders, routes = policy.senders(), policy.listed_routes()
        self._links = [("own", [cell]) for cell in range(len(policy.cells))] + [
            ("beam", list(each)) for each in senders
        ]
        self._links += [("exchange", list(dict.fromkeys([route.source, *route.senders]))) for route in routes]
        state = policy.state_in(policy.fresh_state())  # Loads the kernels, so that no slot has to.
        self.hear(state, self.schedule(state, None, None, None).granted.receipt, [], "")

    def schedule(
        self,
        state: State,
        h: Any,
        waiting_bits: Any,
        busy_blocks: Sequence[BlockRange] | None,
        is_hurried: bool = False,
    ) -> Scheduled:
        """Moves the state, unless it raises. The grants last until the next call."""
        grid = self.policy.grid
        assert grid.carrier
        check_ranges(busy_blocks or (), grid.carrier.blocks, "/busy_blocks")
        snrs, warnings = (self.policy.steady, []) if h is None else in_snrs(h, self.policy)
        waiting = FULL_QUEUES if waiting_bits is None else whole_bits(waiting_bits, self.policy)
        granted, _ = self._scheduler.schedule(
            state, snrs, waiting, grid.subbands_touching(busy_blocks or ()), is_hurried
        )
        return Scheduled(granted, 0 if h is None else snrs.shape[1], warnings)

    def hear(self, state: State, receipt: Records, lost: Sequence[int], pointer: str) -> None:
        is_lost = np.zeros(len(self.policy.cells), np.int32)
        if lost:
            if max(lost) > (last := receipt["grant"].max(initial=-1)):
                raise InvalidInputError((pointer, f"That slot had {last + 1} grants, and they count from 0."))
            is_lost[lost] = 1
        self._scheduler.hear(state, receipt, is_lost)

    def grants(self, slot: Scheduled, grant: Callable[..., Grant], cell_bits: Callable[[int, int], Any]) -> list[Grant]:
        """The last two make the records, from their fields in turn."""
        granted, size, rows = slot.granted, self.policy.grid.blocks_per_subband, max(1, slot.rows)
        data: list[tuple[Any, ...]] = [()] * len(granted.grants)
        for at, _, _, cell, bits, _ in granted.receipt.tolist():
            data[at] += (cell_bits(cell + 1, bits),)
        unturned: Any = ((0.0,) * rows,) if slot.rows else None
        grants = []
        columns = (granted.grants[name].tolist() for name in _GRANT_COLUMNS)
        for at, (kind, first, width, step, bits, senders, count, share, numbers) in enumerate(
            zip(*columns, (granted.grants["cells"] + 1).tolist(), strict=True)
        ):
            cells, phases = tuple(numbers[:count]), unturned
            if kind == BEAM:
                phases = tuple(map(tuple, granted.phases_rad[at, :senders, :rows].tolist()))
            ends = cells[:senders], cells[senders:] if kind == EXCHANGE else None
            block = first * size, width * size, self._mcs[step], bits
            grants.append(grant(KINDS[kind], *ends, *block, (share,) * senders, data[at], phases))
        return grants

    def given_up(self, state: State) -> list[dict[str, Any]]:
        resting = resting_links(state)
        return [
            {"kind": kind, "cells": [at + 1 for at in cells]} for kind, cells in map(self._links.__getitem__, resting)
        ]

    def answer(self, request: GrantsRequest) -> tuple[bytes, Tally]:
        packed: Floats = self.tokens.state_in(request.state)
        state, lost = self.policy.state_in(packed), []
        for at, outcome in enumerate(request.feedback or ()):
            receipt = self.tokens.receipt_in(outcome.receipt, f"/feedback/{at}/receipt")
            self.hear(state, receipt, outcome.lost, f"/feedback/{at}/lost")
            if outcome.lost:
                links = {grant: link for grant, link, *_ in receipt.tolist() if grant in outcome.lost}
                lost += [self._links[link][0] for link in links.values()]
        h = None if request.csi is None else reported_in(request.csi, self.policy)
        slot = self.schedule(state, h, request.waiting_bits, request.busy_blocks)
        reply: dict[str, Any] = {
            "grants": self.grants(slot, _grant_fields, lambda cell, bits: {"cell": cell, "bits": bits}),
            "receipt": self.tokens.text_of(slot.granted.receipt),
            "state": self.tokens.text_of(packed),
        }
        given_up, warnings = self.given_up(state), slot.warnings + [_STATELESS] * (request.state is None)
        optional = {"slot": request.slot, "given_up": given_up or None, "warnings": warnings or None}
        reply |= {name: value for name, value in optional.items() if value is not None}
        return orjson.dumps(reply), Tally(lost, {each["kind"] for each in given_up})


def _grant_fields(*values: Any) -> dict[str, Any]:
    kind, senders, receivers, first_block, blocks, mcs, block_bits, power_share, data, phase_rad = values
    fields = {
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
        fields["phase_rad"] = phase_rad
    return fields
