"""The modelled links that a scheduled plan leans on, and how much more loss each could bear, by the programme."""

from math import log

import numpy as np

from backhaul.core.macro.policy import Route
from backhaul.network.model import Ends, Network
from backhaul.network.outline import Fanout
from backhaul.network.scheduled.links import MacroLinks, links_of
from backhaul.network.scheduled.programme import headroom_of, layer_counts, served_demands
from backhaul.network.scheduled.result import Draft, needed_links
from backhaul.network.survey import PAYS, loss_down_to
from backhaul.schemas.link_budget import MACRO

_MOST_LINKS = 24  # Of each kind. Each takes several programmes of the whole network.


def survey_links(network: Network, draft: Draft) -> Fanout | None:
    """Those within the groups that buy most, and those to the macro of their senders and of the dearest cells."""
    plan, links = draft.found["cooperative"], links_of(network)
    if not (plan.policy and plan.headroom):
        return None
    routes = [route for group in plan.groups for route in group.routes]
    counts = layer_counts(plan.policy["layers"])
    layers = min(counts, key=lambda count: abs(log(_headroom(links, routes, count) / plan.headroom + 1e-30)))

    groups, stakes = draft.groups(), np.multiply(plan.policy["cells"]["weight"], plan.policy["cells"]["promise_bits"])
    between = [link for group in groups for link in needed_links(group.routes)]
    senders = [cell for group in groups for cell in group.routes[0].senders]
    dearest = [cell for cell in np.argsort(-stakes, kind="stable").tolist() if stakes[cell]]
    arguments: dict[Ends, tuple[object, ...]] = {}
    for kind in (between, [(cell, MACRO) for cell in senders + dearest]):
        modelled = [link for link in dict.fromkeys(kind) if network.budget.is_modelled(*link)]
        arguments |= {link: (routes, layers, link, plan.headroom) for link in modelled[:_MOST_LINKS]}
    return Fanout(_margin_db, arguments, 1, draft.margins_db)


def _headroom(links: MacroLinks, routes: list[Route], layers: float) -> float:
    return headroom_of(links, served_demands(links_of(links.network)), routes, layers)


def _margin_db(network: Network, routes: list[Route], layers: float, link: Ends, headroom: float) -> float:
    """The further loss at which a link between cells stops paying, or one to the macro uses up the headroom."""
    links = links_of(network)

    def headroom_at(further_db: float) -> float:
        return _headroom(links.with_loss(link, further_db), routes, layers)

    if link[1] != MACRO:
        without = [route for route in routes if link not in needed_links([route])]
        return loss_down_to(PAYS * _headroom(links, without, layers), headroom_at)
    return loss_down_to(headroom_at(0.0) / headroom, headroom_at) if headroom > 1 else 0.0
