"""The stages that find one scheme's scheduler: draft some, tune them, and leave out each group that buys too little."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from pydantic import BaseModel

from backhaul.core.macro import stored
from backhaul.core.macro.policy import MacroPolicy, Route
from backhaul.core.macro.tuning import Epoch, Tuning
from backhaul.network.model import Network, Scheme
from backhaul.network.outline import Fanout, Stage
from backhaul.network.scheduled.drafting import first_policies
from backhaul.network.scheduled.groups import Group, Usage, usage_in
from backhaul.network.scheduled.links import MacroLinks, links_of
from backhaul.network.scheduled.programme import routes_to_try, served_demands
from backhaul.network.scheduled.pruning import Pruning

_SETTLING = (*[Epoch(120, haste=6)] * 4, Epoch(240, haste=3))
_WEIGHING = (*_SETTLING, Epoch(1200))
_TRIAL_DOUBLINGS = 80  # A trial's length, in the time that a price takes to double.
_TRIAL_FADES, _MOST_STRETCHING = 200, 4  # In slow fading it is up to so much longer, to see so many.
_BLERS, _PHASE_BLER = (0.02, 0.06, 0.15, 0.3), 0.05


class GroupFound(BaseModel):
    routes: list[Route]
    gain: float | None
    """Over the same without it. None if some cell would then get nothing."""
    mbps: float
    band_share: float


class Found(BaseModel):
    """What one scheme's search has found, in the form in which a job stores it."""

    headroom: float = 0.0
    policy: dict[str, Any] | None = None
    groups: list[GroupFound] = []
    band_shares: list[float] = []
    """Of each cell's own codewords."""
    small_groups: int = 0
    with_small_groups: float = 1.0
    """The factor by which those that were left out would raise the headroom, all together."""
    one_layer: float = 0.0
    """The ordinary macro's headroom with one layer."""


@dataclass
class Search:
    scheme: Scheme
    bler: float = 0.0
    drafts: dict[Any, list[MacroPolicy]] = field(default_factory=dict)
    tunings: dict[Any, Tuning] = field(default_factory=dict)
    """Those of the present stage."""
    pruning: Pruning | None = None


def stages() -> list[Stage[Search]]:
    def tuned(weight: float) -> list[Stage[Search]]:
        return [Stage(_start_drafts), Stage(_advance, weight, repeats=True, rounds=6)]

    return [
        Stage(_draft_for_blers, 1),
        *tuned(5),
        Stage(_draft, 5),
        *tuned(25),
        Stage(_start_pruning),
        Stage(_prune, 40, repeats=True, rounds=20),
        Stage(_start_trials),
        Stage(_advance, 25, repeats=True, rounds=10),
    ]


def _is_idle(links: MacroLinks, search: Search) -> bool:
    """Whether there is nothing that this scheme could add to a simpler one."""
    request = links.network.request
    most_cells = request.max_group_cells
    is_allowed = {"cooperative": request.hardware.beam and most_cells > 1, "relay": most_cells > 1}
    return not (served_demands(links).any() and is_allowed.get(search.scheme, True))


def _drafted(network: Network, scheme: Scheme, layers: int, bler: float, most: int | None) -> list[MacroPolicy]:
    links = links_of(network)
    demand_bits, routes = served_demands(links), []
    if scheme != "non_orthogonal":
        most_senders = network.request.max_group_cells if scheme == "cooperative" else 1
        routes = routes_to_try(links, np.flatnonzero(demand_bits).tolist(), most_senders)
    policies = first_policies(links, demand_bits, routes, layers, bler)
    return [policy for policy in policies if _is_its_own(scheme, policy)][:most]


def _draft_for_blers(network: Network, search: Search) -> Fanout | None:
    """Under poor reports, the share of codewords that is best lost is found by trying a few."""
    links, layers = links_of(network), network.request.macro_layers
    search.bler = 0.0 if links.channel.reports.are_exact else _PHASE_BLER
    if _is_idle(links, search) or not links.misjudges_snrs:
        return None
    return Fanout(_drafted, {bler: (search.scheme, layers, bler, 1) for bler in _BLERS}, 1, search.drafts)


def _draft(network: Network, search: Search) -> Fanout | None:
    if search.tunings:
        search.bler = max(search.tunings, key=lambda key: _headroom(network, search.tunings[key]))[0]
    layers = {network.request.macro_layers} | ({1} if search.scheme == "non_orthogonal" else set())
    arguments = {count: (search.scheme, count, search.bler, None) for count in sorted(layers)}
    return None if _is_idle(links_of(network), search) else Fanout(_drafted, arguments, 1, search.drafts)


def _start_drafts(network: Network, search: Search) -> None:
    search.tunings = {
        (key, at): _tuning(network, policy, _WEIGHING)
        for key, policies in search.drafts.items()
        for at, policy in enumerate(policies)
    }
    search.drafts = {}


def _is_its_own(scheme: Scheme, policy: MacroPolicy) -> bool:
    """Otherwise a simpler scheme's search has the same."""
    least_senders = {"cooperative": 2, "relay": 1, "non_orthogonal": 0}[scheme]
    return bool(policy.pools["size"].max(initial=0) >= least_senders)


def _tuning(network: Network, policy: MacroPolicy, epochs: tuple[Epoch, ...]) -> Tuning:
    return Tuning(policy, links_of(network).receivers_snrs(policy.listed_routes()), epochs)


def _advance(network: Network, search: Search) -> Fanout | None:
    unfinished = {key: (tuning,) for key, tuning in search.tunings.items() if tuning.epochs}
    return Fanout(_advanced, unfinished, 1, search.tunings) if unfinished else None


def _advanced(network: Network, tuning: Tuning) -> Tuning:
    tuning.advance(links_of(network).channel)
    return tuning


def _headroom(network: Network, tuning: Tuning) -> float:
    return tuning.likely_headroom(served_demands(links_of(network)))


def _start_pruning(network: Network, search: Search) -> None:
    """Of the drafts that are about as good as the best, it takes that with the fewest routes."""
    if search.scheme == "non_orthogonal" or not search.tunings:
        return
    least_gain, tunings = network.request.least_gain_percent / 100, search.tunings.values()
    enough = max(_headroom(network, tuning) for tuning in tunings) / (1 + least_gain)
    best = min(
        (each for each in tunings if _headroom(network, each) >= enough), key=lambda each: len(each.policy.routes)
    )
    search.pruning, search.tunings = Pruning(best, least_gain), {}


def _prune(network: Network, search: Search) -> Fanout | None:
    if (pruning := search.pruning) is None:
        return None
    if fanout := _advance(network, search):
        return fanout
    for routes, without in search.tunings.items():
        pruning.weigh(links_of(network), routes, without)
    search.tunings, policy = {}, pruning.best.policy
    if _is_its_own(search.scheme, policy) and (routes := pruning.next_to_weigh(links_of(network))):
        kept = [route for route in policy.listed_routes() if route not in routes]
        search.tunings = {routes: _tuning(network, policy.with_only(kept), _WEIGHING)}
    return _advance(network, search)


def _start_trials(network: Network, search: Search) -> None:
    cycles = links_of(network).channel.doppler_cycles_per_slot or inf
    finalists = [search.pruning.best] if search.pruning else list(search.tunings.values())
    search.tunings = {}
    for finalist in (each for each in finalists if _is_its_own(search.scheme, each.policy)):
        slots = _TRIAL_DOUBLINGS * finalist.policy.doubling_slots
        slots = round(np.clip(_TRIAL_FADES / cycles, slots, _MOST_STRETCHING * slots))
        epochs = Epoch(slots // 8, haste=2), Epoch(slots // 3), Epoch(slots, is_trial=True)
        search.tunings[finalist.policy.layers] = _tuning(network, finalist.policy, epochs)


def found_json(network: Network, search: Search) -> str:
    left_out: dict[str, Any] = {}
    if pruning := search.pruning:
        left_out = {"small_groups": pruning.dropped, "with_small_groups": pruning.with_dropped}
    if not search.tunings:
        return Found(**left_out).model_dump_json()
    links = links_of(network)
    headrooms = {layers: tuning.proven_headroom(served_demands(links)) for layers, tuning in search.tunings.items()}
    trial = search.tunings[max(headrooms, key=headrooms.__getitem__)]
    policy, shares = trial.policy, trial.sums.subbands / trial.sums.slots / links.grid.subbands
    gains = pruning.gains if pruning else {}
    return Found(
        headroom=max(headrooms.values()),
        policy=stored.to_document(policy),
        groups=[_group_found(links, group, usage, gains[group]) for group, usage in usage_in(trial).items()],
        band_shares=shares[: len(policy.cells)].tolist(),
        one_layer=headrooms.get(1, 0.0),
        **left_out,
    ).model_dump_json()


def _group_found(links: MacroLinks, group: Group, usage: Usage, gain: float) -> GroupFound:
    return GroupFound(
        routes=list(group),
        gain=gain if gain < inf else None,
        mbps=usage.bits.sum() / links.slot_ms / 1e3,
        band_share=usage.subbands / links.grid.subbands,
    )
