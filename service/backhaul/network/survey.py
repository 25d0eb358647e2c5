"""The modelled links that a plan leans on, and how much more loss each could bear."""

from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq

from backhaul.network.capacity import Accuracy, capacity_mbps
from backhaul.network.model import Cells, Ends, Network, links_of
from backhaul.network.outline import Fanout
from backhaul.network.result import Draft
from backhaul.schemas.link_budget import MACRO

_MOST_DB, _PRECISION_DB = 80.0, 0.5
PAYS = 1.01


def survey_links(network: Network, draft: Draft) -> Fanout:
    arguments, headroom = {}, draft.partitions["cooperative"].headroom
    for cells in network.with_demand(draft.calibrated):
        group = draft.calibrated[cells]
        exchanges = bool(group.preview and group.preview.cooperates)
        for link in links_of(cells):
            if network.budget.is_modelled(*link) and (exchanges or link[1] == MACRO):
                arguments[link] = draft.sharing.screening, cells, group.bandwidth_mhz, link, headroom
    return Fanout(_margin_db, arguments, max(1, network.per_task.screenings // 4), draft.margins_db)


def _margin_db(
    network: Network, accuracy: Accuracy, cells: Cells, width_mhz: float | None, link: Ends, headroom: float
) -> float:
    """The further loss at which an exchange stops paying, or at which a link to the macro uses up the headroom."""

    @cache
    def mbps_at(further_db: float) -> float:
        return capacity_mbps(network.with_loss(link, further_db), "cooperative", accuracy, cells, width_mhz)

    if link[1] != MACRO:
        return loss_down_to(PAYS * capacity_mbps(network, "non_orthogonal", accuracy, cells, width_mhz), mbps_at)
    return loss_down_to(mbps_at(0.0) / headroom, mbps_at) if headroom > 1 else 0.0


def loss_down_to(least_mbps: float, mbps_at: Callable[[float], float]) -> float:
    mbps_at = cache(mbps_at)
    least_mbps = max(least_mbps, 1e-3 * mbps_at(0.0))  # Where nothing else would arrive.
    if mbps_at(0.0) <= least_mbps:
        return 0.0
    if mbps_at(_MOST_DB) >= least_mbps:
        return _MOST_DB
    return round(float(brentq(lambda loss_db: mbps_at(loss_db) - least_mbps, 0.0, _MOST_DB, xtol=_PRECISION_DB)), 1)
