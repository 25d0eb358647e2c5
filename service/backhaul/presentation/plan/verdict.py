"""A plan in a sentence or two."""

from math import floor

from backhaul.readers.refusals import counted
from backhaul.schemas.plan_result import PlanResult


def verdict(plan: PlanResult) -> str:
    headroom = plan.headroom.cooperative
    if plan.unserved:
        demand_mbps = sum(cell.demand_mbps for cell in plan.cells)
        left_out = (
            f"The demand does not fit: {len(plan.unserved):,} of {counted(len(plan.cells), 'cell')} cannot be served, "
            f"with {plan.unserved_demand_mbps:,g} of {demand_mbps:,g} Mbit/s."
        )
        return (
            left_out
            if headroom is None
            else f"{left_out}\nThe others have a headroom of {floor(100 * headroom) / 100:,.2f}."
        )
    if headroom is None:
        return "There is no demand."
    if headroom < 1:
        return f"The demand does not fit: {floor(1000 * headroom) / 10:g}% of it would."
    return f"The demand fits, and {headroom:,.2f} times as much would."
