"""A plan in one sentence."""

from math import floor

from backhaul.schemas.plan_result import PlanResult


def verdict(plan: PlanResult) -> str:
    if (headroom := plan.headroom.cooperative) is None:
        return "There is no demand that can be served."
    if headroom < 1:
        return f"The demand does not fit: {floor(1000 * headroom) / 10:g}% of it would."
    return f"The demand fits, and {headroom:,.2f} times as much would."
