"""Leaves out the groups that buy too little, by running the scheduler without them.

They go one after another, the least used first. Weighed side by side, two that stand in for each other would each seem
to buy nothing.
"""

from math import inf

from backhaul.core.macro.policy import Route
from backhaul.core.macro.tuning import Tuning
from backhaul.network.scheduled.groups import Group, estimated_gains, groups_in
from backhaul.network.scheduled.links import MacroLinks
from backhaul.network.scheduled.programme import served_demands

_TRICKLE = 0.02  # Of its cell's promise.
# With more groups times cells, runs are saved: none is repeated, and a group whose estimate is so high has none.
_LARGE, _CLEAR_GAIN = 600, 0.25


class Pruning:
    def __init__(self, best: Tuning, least_gain: float) -> None:
        self.best, self._least_gain = best, least_gain
        self.gains: dict[Group, float] = {}
        """Of the groups that stay. It is endless for one without which some cell gets nothing."""
        self.dropped, self.with_dropped = 0, 1.0
        """Their number, and the factor by which they raised the headroom."""
        self._bundle = len(groups_in(best.policy)) // 2  # So many are tried at once, until that costs too much.
        self._has_kept_any = self._is_last_pass = False
        self._outdated: set[Group] = set()

    def next_to_weigh(self, links: MacroLinks) -> tuple[Route, ...]:
        """Empty once every group has its gain."""
        policy, sums = self.best.policy, self.best.sums
        flows = dict(zip(policy.listed_routes(), sums.stored_bits / sums.slots, strict=True))
        trickles = tuple(
            route for route in flows if flows[route] < _TRICKLE * policy.cells["promise_bits"][route.source]
        )
        if trickles and not self._has_kept_any:
            return trickles
        groups = sorted(
            groups_in(policy), key=lambda group: (len(group[0].senders) == 1, sum(map(flows.__getitem__, group)))
        )
        self.gains = {group: self.gains[group] for group in groups if group in self.gains}
        if len(groups) * len(policy.cells) > _LARGE:
            clear_gain, estimates = max(_CLEAR_GAIN, self._least_gain), estimated_gains(links, self.best)
            self.gains |= {group: gain for group, gain in estimates.items() if gain > clear_gain}
        elif len(self.gains) == len(groups) and not self._is_last_pass:
            self.gains = {group: gain for group, gain in self.gains.items() if group not in self._outdated}
            self._is_last_pass = True
        unweighed = [group for group in groups if group not in self.gains]
        self._bundle = max(1, min(self._bundle, len(unweighed) // 2))
        return sum(unweighed[: self._bundle], ())

    def weigh(self, links: MacroLinks, routes: tuple[Route, ...], without: Tuning) -> None:
        groups, demand_bits = groups_in(self.best.policy), served_demands(links)
        lower, has_a_way = without.likely_headroom(demand_bits), without.sums.sent_bits + links.most_bits_alone > 0
        reaches_all = lower > 0 and has_a_way[demand_bits > 0].all()
        gain = self.best.likely_headroom(demand_bits) / lower - 1 if reaches_all else inf
        if gain < self._least_gain:
            self.dropped += len(groups) - len(groups_in(without.policy))
            self.best, self.with_dropped = without, self.with_dropped * (1 + gain)
            self._outdated = set(self.gains)  # They were weighed beside one that has gone.
            return
        if routes in groups:
            self.gains[routes] = gain
        self._has_kept_any, self._bundle = True, self._bundle // 2
