"""Where a plan's links, given or modelled, may not be what the planner thinks."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from backhaul.core.channel.path_loss import STANDARDS, free_space_db
from backhaul.messages import mention
from backhaul.operations.path_warnings import carrier_warnings, mixture_warnings, range_warnings
from backhaul.readers.refusals import counted, listing
from backhaul.schemas.link_budget import MACRO, LinkBudget
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.plan_result import Group

_REFLECTIONS_DB = 6.0  # What a second path, in phase with the first, can add.
_LISTED_CHARACTERS = 300


def link_warnings(request: PlanRequest, groups: Sequence[Group]) -> Iterator[str]:
    budget, cells = request.budget, np.arange(len(request.cells))
    if budget.unknown_ends:
        count, unknown = counted(len(budget.unknown_ends), "link"), _listed(dict.fromkeys(budget.unknown_ends))
        yield f"Passed over, for an end that is no site of this plan: {count} to {unknown}."
    is_given = budget.is_given(cells, MACRO)
    if (budget.has_list or is_given.any()) and not is_given.all():
        names = _listed(repr(budget.names[cell]) for cell in cells[~is_given])
        yield f"No link to the macro was given for {names}, so the model's stands in."
    if both := [repr(cell.name) for cell, given in zip(request.cells, is_given, strict=True) if given and cell.loss_db]:
        yield f"The further loss of {_listed(both)} was added to a given path loss. If that holds it, take it out."
    yield from _below_free_space(budget)
    yield from _about_the_model(request, groups)


def _below_free_space(budget: LinkBudget) -> Iterator[str]:
    first, second = budget.given()
    free_db = free_space_db(budget.paths(first, second).distance_m, budget.propagation.carrier_ghz)
    below_db = free_db - budget.path_loss_db(first, second)
    if (loud := np.flatnonzero(below_db > _REFLECTIONS_DB)).size:
        links = _listed(
            f"{budget.names[first[at]]!r} to {budget.names[second[at]]!r} by {below_db[at]:.0f} dB" for at in loud
        )
        yield (
            f"These lose less than free space does at {budget.propagation.carrier_ghz:g} GHz: {links}. Are the antenna "
            "gains in them, or is a site misplaced?"
        )


def _about_the_model(request: PlanRequest, groups: Sequence[Group]) -> Iterator[str]:
    budget, propagation, at = request.budget, request.propagation, request.budget.names.index
    links = [(cell, MACRO) for cell in range(len(request.cells))]
    links += [(at(one), at(other)) for group in groups if group.cooperates for one, other in group.linked]
    first, second = np.transpose(links)
    yield from mixture_warnings(
        propagation, budget.paths(first, second), budget.whole_loss_db(first, second), request.fading
    )
    if (is_modelled := budget.is_modelled(first, second)).any():
        yield from carrier_warnings(propagation)
        yield from range_warnings(propagation, budget.paths(first[is_modelled], second[is_modelled]))
        has_heights = any(site.height_m is not None for site in (request.macro, *request.cells))
        if propagation.model not in STANDARDS and (
            has_heights or any(c.line_of_sight is not None for c in request.cells)
        ):
            model = mention("/propagation/model")
            yield (
                "Heights and lines of sight play no part in this path loss. To use them, set "
                + model
                + " to uma, umi or rma."
            )


def _listed(items: Iterable[str]) -> str:
    return listing(items, _LISTED_CHARACTERS)
