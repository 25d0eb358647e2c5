"""All that a macro's scheduler needs to know, and the groups that it is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.tables import blank_table, columns_of
from backhaul.core.kernels.state.feedback import patience_slots
from backhaul.core.kernels.state.outer_loop import LEAST_MARGIN_DB, MOST_MARGIN_DB
from backhaul.core.macro import records
from backhaul.core.macro.offers import DOUBLINGS
from backhaul.core.macro.records import FRESH_LINK, Coefficients, Rules, State
from backhaul.core.modem.data_sheet import NO_BACKOFF, DataSheet
from backhaul.core.modem.grid import ResourceGrid

Cells = tuple[int, ...]

_LINK_FLOATS = blank_table(FRESH_LINK, 0).shape[1]
_LINK_COLUMNS = columns_of(np.arange(float(_LINK_FLOATS)), FRESH_LINK)
_MOST_IN_STATE = 1e30


class Route(NamedTuple):
    senders: Cells
    """Of its pool, in order: one relay, or a beam's cells, among which is the source."""
    source: int


@dataclass(frozen=True, eq=False)
class MacroPolicy:
    sheet: DataSheet
    grid: ResourceGrid
    layers: int
    feedback_slots: int
    doubling_slots: float
    amplitudes: Floats
    """For each cell, what turns a reported coefficient into the root of an SNR."""
    steady: Coefficients
    """The plan's own links, for a slot with no report."""
    first_lags: Floats
    cells: Records
    pools: Records
    routes: Records
    loops: Records
    repertoire: Records

    @cached_property
    def rules(self) -> Rules:
        assert self.grid.carrier
        band = self.grid.band(self.sheet, overlaps=True, superposes=False, searches_widely=False)
        return Rules(
            band._replace(rates=np.round(band.rates * self.grid.carrier.slot_symbols)),
            self.sheet.modem(NO_BACKOFF).steps,
            self.sheet.evm,
            self.layers,
            self.doubling_slots,
            patience_slots(self.feedback_slots),
            self.cells,
            self.pools,
            self.routes,
            self.loops,
            self.repertoire,
        )

    def senders(self) -> list[Cells]:
        """Of each pool."""
        return [tuple(pool["cells"][: pool["size"]].tolist()) for pool in self.pools]

    def listed_routes(self) -> list[Route]:
        senders = self.senders()
        return [Route(senders[pool], source) for source, pool in self.routes[["source", "pool"]].tolist()]

    def fresh_state(self) -> Floats:
        """It listens just long enough to learn whether feedback is coming."""
        packed = np.zeros(self._state_ends[-1])
        state = self.state_in(packed)
        state.clock["listening_slots"], state.lags[:] = 2 * self.feedback_slots + 4, self.first_lags
        return packed

    def state_in(self, packed: Floats) -> State:
        clock, lags, links, pools, _ = self._state_ends
        return State(
            packed[:clock].view(records.CLOCK),
            packed[clock:lags],
            packed[lags:links].reshape(-1, _LINK_FLOATS),
            packed[links:pools].view(records.POOL_STATE),
            packed[pools:].view(records.HELD),
        )

    def state_bounds(self) -> tuple[Floats, Floats]:
        """Within these, no state can lead the kernels astray."""
        packed = np.zeros(self._state_ends[-1]), np.full(self._state_ends[-1], _MOST_IN_STATE)
        least, most = map(self.state_in, packed)
        least.lags[:], most.lags[:] = -_MOST_IN_STATE, 2 * DOUBLINGS * self.doubling_slots
        most.clock["slot"], most.pools["absent"] = 2**30, 2**records.MOST_GROUP_CELLS
        for state, bound_db in ((least, LEAST_MARGIN_DB), (most, MOST_MARGIN_DB)):
            margin = _LINK_COLUMNS.margin
            state.links[:, [int(margin.now_db), int(margin.settled_db), int(margin.floor_db)]] = bound_db
        return packed

    @cached_property
    def _state_ends(self) -> list[int]:
        counts = 1, len(self.cells), len(self.loops), len(self.pools), len(self.routes)
        clock, pool, route = (each.itemsize // 8 for each in (records.CLOCK, records.POOL_STATE, records.HELD))
        widths = clock, 1, _LINK_FLOATS, pool, route
        ends: list[int] = np.cumsum(np.multiply(counts, widths)).tolist()
        return ends

    def with_only(self, kept: Sequence[Route]) -> Self:
        """The same with fewer routes. What it has learnt stays."""
        is_kept = np.array([route in kept for route in self.listed_routes()], bool)
        is_used = np.isin(np.arange(len(self.pools)), self.routes["pool"][is_kept])
        routes, pools = self.routes[is_kept], self.pools[is_used]
        routes["pool"] = np.cumsum(is_used)[routes["pool"]] - 1
        _index_routes(pools, routes)
        has_link = np.concatenate([np.ones(len(self.cells), bool), is_used, is_kept])
        repertoire = self.repertoire.copy()
        repertoire[~has_link[repertoire["offer"]].all(axis=1)] = 0
        repertoire["offer"] = np.cumsum(has_link)[repertoire["offer"]] - 1
        return replace(self, pools=pools, routes=routes, loops=self.loops[has_link], repertoire=repertoire)


def resting_links(state: State) -> list[int]:
    resting: list[int] = np.flatnonzero(state.links[:, int(_LINK_COLUMNS.trust.rest_slots)]).tolist()
    return resting


def tables_of(snrs: Mapping[Route, Floats]) -> tuple[Records, Records]:
    """The pools and the routes, from the SNRs that each route counts on. Both are in sorted order."""
    senders = sorted({route.senders for route in snrs})
    pools, routes = np.zeros(len(senders), records.POOL), np.zeros(len(snrs), records.ROUTE)
    for pool, cells in zip(pools, senders, strict=True):
        pool["size"], pool["cells"][: len(cells)] = len(cells), cells
    for row, route in zip(routes, sorted(snrs), strict=True):
        row["source"], row["pool"] = route.source, senders.index(route.senders)
        row["snrs"][: len(route.senders)] = snrs[route]
    _index_routes(pools, routes)
    return pools, routes


def _index_routes(pools: Records, routes: Records) -> None:
    pools["first_route"] = np.searchsorted(routes["pool"], np.arange(len(pools)))
    pools["end_route"] = np.searchsorted(routes["pool"], np.arange(len(pools)), side="right")
