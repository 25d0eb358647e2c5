"""A plan as a flat table."""

from typing import Any

from backhaul.schemas.plan_result import Group, PlanResult


def rows_of(plan: PlanResult) -> list[dict[str, Any]]:
    """A row for each cell. Groups are numbered from 1, and a pair's figures are in both its rows."""
    groups = {name: (number, group) for number, group in enumerate(plan.groups, 1) for name in group.cells}
    rows, verdict = [], verdict_figures(plan)
    for cell in plan.cells:
        number, group = groups.get(cell.name, (None, None))
        partner = next((name for name in group.cells if name != cell.name), None) if group else None
        role = "paired" if partner else "single" if group else "unserved"
        place = {"role": role, "partner": partner, "group": number}
        rows.append(verdict | {name: value for name, value in cell if value is not None} | place | group_figures(group))
    return rows


def group_figures(group: Group | None) -> dict[str, Any]:
    return {
        "group_airtime": group and group.airtime,
        "bandwidth_mhz": group and group.bandwidth_mhz,
        "cooperates": group and group.cooperates,
        "gain_percent": group and group.gain_percent,
        "equip": group and group.equip,
        "link_to_partner": group and group.link,
    }


def verdict_figures(plan: PlanResult) -> dict[str, Any]:
    return {"fits": plan.fits, "unserved_cells": len(plan.unserved), "unserved_demand_mbps": plan.unserved_demand_mbps}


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
