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
from backhaul.network.scheduled.links import MacroLinks, links_of
from backhaul.network.scheduled.programme import routes_to_try, served_demands

Group = tuple[Route, ...]
"""A cell's route to one relay, or all the routes into one beam."""

_SETTLING = (*[Epoch(120, haste=6)] * 4, Epoch(240, haste=3))
_WEIGHING = (*_SETTLING, Epoch(1000))
_TRIAL_DOUBLINGS = 80  # A trial's length, in the time that a price takes to double.
_TRIAL_FADES, _MOST_STRETCHING = 200, 4  # In slow fading it is up to so much longer, to see so many.
_BLERS, _PHASE_BLER = (0.02, 0.06, 0.15, 0.3), 0.05
_TRICKLE = 0.02  # Of its cell's promise. A route that carries less is not worth weighing.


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
    best: Tuning | None = None
    gains: dict[Group, float] = field(default_factory=dict)
    outdated: set[Group] = field(default_factory=set)
    """Those whose gains were found beside a group that has since gone."""
    is_last_pass: bool = False
    small_groups: int = 0
    with_small_groups: float = 1.0


def stages() -> list[Stage[Search]]:
    def tuned(weight: float) -> list[Stage[Search]]:
        return [Stage(_start_drafts), Stage(_advance, weight, repeats=True, rounds=6)]

    return [
        Stage(_draft_for_blers, 1),
        *tuned(5),
        Stage(_draft, 5),
        *tuned(25),
        Stage(_take_best),
        Stage(_weigh_groups, 40, repeats=True, rounds=20),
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


def _take_best(network: Network, search: Search) -> None:
    if search.scheme != "non_orthogonal" and search.tunings:
        search.best = max(search.tunings.values(), key=lambda tuning: _headroom(network, tuning))
        search.tunings = {}


def _weigh_groups(network: Network, search: Search) -> Fanout | None:
    """One at a time, the least used first. Two that stand in for each other would each seem to buy nothing."""
    if search.best is None:
        return None
    if fanout := _advance(network, search):
        return fanout
    for group, without in search.tunings.items():
        _keep_or_drop(network, search, group, without)
    search.tunings, best = {}, search.best
    if not _is_its_own(search.scheme, best.policy):
        search.best = None
        return None
    flows = _flows(best)
    is_used = {
        route: bits > _TRICKLE * best.policy.cells["promise_bits"][route.source] for route, bits in flows.items()
    }
    groups = sorted(
        groups_in(best.policy), key=lambda each: (len(each[0].senders) == 1, sum(map(flows.__getitem__, each)))
    )
    if groups and search.gains.keys() >= set(groups) and not search.is_last_pass:
        search.gains = {group: gain for group, gain in search.gains.items() if group not in search.outdated}
        search.is_last_pass = True
    trickles = tuple(route for route in flows if not is_used[route])
    to_weigh = [trickles] * bool(trickles) + groups
    if (group := next((each for each in to_weigh if each not in search.gains), None)) is None:
        return None
    policy = best.policy.with_only([route for route in flows if route not in group])
    search.tunings = {group: _tuning(network, policy, _WEIGHING)}
    return _advance(network, search)


def _keep_or_drop(network: Network, search: Search, group: Group, without: Tuning) -> None:
    assert search.best
    lower = _headroom(network, without)
    gain = _headroom(network, search.best) / lower - 1 if _reaches_all(without) and lower else inf
    if 100 * gain >= network.request.least_gain_percent:
        search.gains[group] = gain
    else:
        search.small_groups += len(groups_in(search.best.policy)) - len(groups_in(without.policy))
        search.with_small_groups *= 1 + gain
        search.best, search.outdated = without, set(search.gains)


def _reaches_all(tuning: Tuning) -> bool:
    return bool(tuning.sums.sent_bits[tuning.policy.cells["promise_bits"] > 0].all())


def _flows(tuning: Tuning) -> dict[Route, float]:
    """In bits a slot."""
    sums = tuning.sums
    return dict(zip(tuning.policy.listed_routes(), (sums.stored_bits / sums.slots).tolist(), strict=True))


def groups_in(policy: MacroPolicy) -> list[Group]:
    groups: dict[object, list[Route]] = {}
    for route in policy.listed_routes():
        groups.setdefault(route if len(route.senders) == 1 else route.senders, []).append(route)
    return list(map(tuple, groups.values()))


def _start_trials(network: Network, search: Search) -> None:
    cycles = links_of(network).channel.doppler_cycles_per_slot or inf
    finalists = [search.best] if search.best else list(search.tunings.values())
    search.tunings = {}
    for finalist in finalists:
        slots = _TRIAL_DOUBLINGS * finalist.policy.doubling_slots
        slots = round(np.clip(_TRIAL_FADES / cycles, slots, _MOST_STRETCHING * slots))
        epochs = Epoch(slots // 8, haste=2), Epoch(slots // 3), Epoch(slots, is_trial=True)
        search.tunings[finalist.policy.layers] = _tuning(network, finalist.policy, epochs)


def found_json(network: Network, search: Search) -> str:
    left_out: dict[str, Any] = {"small_groups": search.small_groups, "with_small_groups": search.with_small_groups}
    if not search.tunings:
        return Found(**left_out).model_dump_json()
    links = links_of(network)
    headrooms = {layers: tuning.proven_headroom(served_demands(links)) for layers, tuning in search.tunings.items()}
    trial = search.tunings[max(headrooms, key=headrooms.__getitem__)]
    policy, shares = trial.policy, trial.sums.subbands / trial.sums.slots / links.grid.subbands
    return Found(
        headroom=max(headrooms.values()),
        policy=stored.to_document(policy),
        groups=[_group_found(links, trial, group, search.gains[group]) for group in groups_in(policy)],
        band_shares=shares[: len(policy.cells)].tolist(),
        one_layer=headrooms.get(1, 0.0),
        **left_out,
    ).model_dump_json()


def _group_found(links: MacroLinks, trial: Tuning, group: Group, gain: float) -> GroupFound:
    policy, sums = trial.policy, trial.sums
    routes = [policy.listed_routes().index(route) for route in group]
    pool = policy.routes["pool"][routes[0]]
    of_pools, of_routes = np.split(sums.subbands[len(policy.cells) :], [len(policy.pools)])
    bits = sums.drained_bits[routes].sum()
    sending = of_pools[pool] * bits / (sums.drained_bits[policy.routes["pool"] == pool].sum() or 1)
    return GroupFound(
        routes=list(group),
        gain=gain if gain < inf else None,
        mbps=bits / sums.slots / links.slot_ms / 1e3,
        band_share=(sending + of_routes[routes].sum()) / sums.slots / links.grid.subbands,
    )
