"""A policy's groups, what each used in a run, and what that says of its worth."""

from math import inf
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.macro.policy import MacroPolicy, Route
from backhaul.core.macro.tuning import Tuning
from backhaul.network.scheduled.links import MacroLinks

Group = tuple[Route, ...]
"""A cell's route to one relay, or all the routes into one beam."""


class Usage(NamedTuple):
    """In a mean slot."""

    bits: Floats
    """By route."""
    subbands: float
    """For both hops."""


def groups_in(policy: MacroPolicy) -> list[Group]:
    groups: dict[object, list[Route]] = {}
    for route in policy.listed_routes():
        groups.setdefault(route if len(route.senders) == 1 else route.senders, []).append(route)
    return list(map(tuple, groups.values()))


def usage_in(run: Tuning) -> dict[Group, Usage]:
    policy, sums = run.policy, run.sums
    of_pools, of_routes = np.split(sums.subbands[len(policy.cells) :] / sums.slots, [len(policy.pools)])
    bits, pools = sums.drained_bits / sums.slots, policy.routes["pool"]
    sending = of_pools[pools] * bits / np.maximum(np.bincount(pools, bits)[pools], 1e-30)
    numbers = {route: at for at, route in enumerate(policy.listed_routes())}
    rows = {group: [numbers[route] for route in group] for group in groups_in(policy)}
    return {group: Usage(bits[at], (of_routes + sending)[at].sum()) for group, at in rows.items()}


def estimated_gains(links: MacroLinks, run: Tuning) -> dict[Group, float]:
    """By how much a source would fall short without its group, even with the best subbands to itself in every slot."""
    usages, own_bits = usage_in(run), run.sums.delivered_bits / run.sums.slots
    sources = {group: [route.source for route in group] for group in usages}
    for group, usage in usages.items():
        own_bits[sources[group]] -= usage.bits
    gains = {}
    for group, usage in usages.items():
        needed_bits, most_bits = own_bits[sources[group]] + usage.bits, links.most_bits_alone[sources[group]]
        factors = np.divide(needed_bits, most_bits, out=np.where(usage.bits > 0, inf, 0), where=most_bits > 0)
        gains[group] = float(factors.max() - 1)
    return gains
