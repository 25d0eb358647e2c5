"""A plan as a flat table."""

from typing import Any

from backhaul.schemas.plan_result import Group, PlanResult


def rows_of(plan: PlanResult) -> list[dict[str, Any]]:
    """A row for each cell. Groups are numbered from 1. A cell that is in several has the figures of the first."""
    numbered: dict[str, list[tuple[int, Group]]] = {cell.name: [] for cell in plan.cells}
    for number, group in enumerate(plan.groups, 1):
        for name in group.cells:
            numbered[name].append((number, group))
    rows, verdict = [], verdict_figures(plan)
    for cell in plan.cells:
        groups = [group for _, group in numbered[cell.name]]
        first_number, first = numbered[cell.name][0] if groups else (None, None)
        linked = [name for group in groups for ends in group.linked if cell.name in ends for name in ends]
        partners = "; ".join(name for name in dict.fromkeys(linked) if name != cell.name)
        place: dict[str, Any] = {"role": _role(cell.name, groups), "partner": partners or None, "group": first_number}
        if plan.sharing == "scheduled":
            place["needs_shared_phase"] = any(group.kind == "beam" for group in groups)
        rows.append(verdict | {name: value for name, value in cell if value is not None} | place | group_figures(first))
    return rows


def _role(name: str, groups: list[Group]) -> str:
    if not groups:
        return "unserved"
    if groups[0].kind == "relay":
        return "relayed" if name == groups[0].cells[0] else "relay"
    return groups[0].kind or ("paired" if len(groups[0].cells) == 2 else "single")


def group_figures(group: Group | None) -> dict[str, Any]:
    return {
        "group_airtime": group and group.airtime,
        "bandwidth_mhz": group and group.bandwidth_mhz,
        "cooperates": group and group.cooperates,
        "gain_percent": group and group.gain_percent,
        "equip": group and group.equip,
        "link_to_partner": group and group.link,
        "capacity_mbps": group and group.capacity_mbps,
    }


def verdict_figures(plan: PlanResult) -> dict[str, Any]:
    left_out = {"unserved_cells": len(plan.unserved), "unserved_demand_mbps": plan.unserved_demand_mbps}
    return {"fits": plan.fits, **left_out, "headroom": plan.headroom.cooperative}


def survey_rows(plan: PlanResult) -> list[dict[str, Any]]:
    """With an empty column to fill in, whose heading tells a reader of links that it has no antenna gains."""
    places = {cell.name: (cell.lat, cell.lon) for cell in plan.cells}
    rows = []
    for link in plan.survey or ():
        ends = *places[link.from_], *places.get(link.to, plan.macro.place)
        figures = {"modelled_loss_db": round(link.modelled_loss_db, 1), "margin_db": link.margin_db}
        where = dict(zip(("from_lat", "from_lon", "to_lat", "to_lon"), ends, strict=True))
        rows.append({"from": link.from_, "to": link.to, "path_loss_db_without_antennas": None, **figures, **where})
    return rows
