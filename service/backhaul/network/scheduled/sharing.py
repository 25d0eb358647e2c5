"""Sharing by one scheduler. Each scheme is the same scheduler with more or less allowed, and the plan is the best."""

from collections.abc import Sequence

from backhaul.network import capacity
from backhaul.network.model import SCHEMES, Network, Scheme
from backhaul.network.outline import Fanout, Outline, Stage
from backhaul.network.scheduled import schemes
from backhaul.network.scheduled.result import Draft, result_json
from backhaul.network.scheduled.schemes import Found, Search
from backhaul.network.scheduled.survey import survey_links

_EACH_OVER_A_SIMPLER: dict[Scheme, Scheme] = {"relay": "non_orthogonal", "cooperative": "relay"}


class Scheduled:
    def search_outline(self, scheme: Scheme) -> Outline[Search]:
        return Outline(Search(scheme), schemes.stages(), schemes.found_json)

    def finish_outline(self, network: Network, searches: Sequence[str]) -> Outline[Draft]:
        found = {scheme: Found.model_validate_json(text) for scheme, text in zip(SCHEMES, searches, strict=True)}
        most_left_out = max(found.values(), key=lambda each: each.with_small_groups)
        least_gain = 1 + network.request.least_gain_percent / 100
        for scheme, simpler in _EACH_OVER_A_SIMPLER.items():
            if found[scheme].headroom <= least_gain * found[simpler].headroom:
                found[scheme] = found[simpler]
        return Outline(Draft(found, most_left_out), [Stage(_rate_cells_alone, 1), Stage(survey_links, 1)], result_json)


def _rate_cells_alone(network: Network, draft: Draft) -> Fanout:
    arguments = {cell: ("relay", capacity.screening(network), (cell,)) for cell in range(len(network.cells))}
    return Fanout(capacity.capacity_mbps, arguments, network.per_task.screenings, draft.alone_mbps)
