"""A plan as a flat table."""

from typing import Any

from backhaul.schemas.plan_result import Group, PlanResult


def rows_of(plan: PlanResult) -> list[dict[str, Any]]:
    """A row for each cell. Groups are numbered from 1, and a pair's figures are in both its rows."""
    groups = {name: (number, group) for number, group in enumerate(plan.groups, 1) for name in group.cells}
    rows = []
    for cell in plan.cells:
        number, group = groups.get(cell.name, (None, None))
        partner = next((name for name in group.cells if name != cell.name), None) if group else None
        role = "paired" if partner else "single" if group else "unserved"
        rows.append({**dict(cell), "role": role, "partner": partner, "group": number, **group_figures(group)})
    return rows


def group_figures(group: Group | None) -> dict[str, Any]:
    return {
        "group_airtime": group and group.airtime,
        "bandwidth_mhz": group and group.bandwidth_mhz,
        "cooperates": group and group.cooperates,
        "gain_percent": group and group.gain_percent,
    }
