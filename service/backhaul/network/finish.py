"""From the searches to the plan: the ordinary macro's headroom, the last of the band, and each group's calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import fsum, inf

from backhaul.network.capacity import CALIBRATING, SCREENING, capacity_of
from backhaul.network.findings import Findings
from backhaul.network.model import SCHEMES, Cells, Network, Scheme
from backhaul.network.result import Outcome, calibrated_group, result_of
from backhaul.network.settling import Settling
from backhaul.network.split import Needs, Split
from backhaul.network.stage import Span, Stage, halves
from backhaul.network.turns import splits_in_turns

_ROUNDING, _SHORTFALL = 1e-9, 1e-3
_SCREENING_SPAN, _SETTLING_SPAN, _WIDENING_SPAN, _CALIBRATING_SPAN = (0.0, 0.03), (0.03, 0.2), (0.2, 0.3), (0.3, 1.0)


def begin(network: Network, searches: Sequence[str]) -> Stage:
    findings = [Findings.model_validate_json(text) for text in searches]
    if network.by_frequency:
        splits = {scheme: found.split for scheme, found in zip(SCHEMES, findings, strict=True) if found.split}
    else:
        splits = splits_in_turns(network, findings)
    finish = _Finish(findings[0].alone_mbps, splits)
    served = sorted(cell for cells in splits["cooperative"].groups for cell in cells)
    settling = Settling("relay", SCREENING, finish.settling_ofdma, {}, 1.0)
    return settling.weighing(network, {(cell,): 1 / len(served) for cell in served}, _SCREENING_SPAN)


@dataclass(frozen=True)
class _Finish:
    alone_mbps: list[float]
    splits: dict[Scheme, Split]
    ofdma_headroom: float = 0.0

    def settling_ofdma(self, network: Network, screened: tuple[Needs, Split]) -> Stage:
        split = screened[1]
        settling = Settling("relay", CALIBRATING, self._choosing, {}, split.headroom if 0 < split.headroom < inf else 1)
        return settling.weighing(network, dict(split.parts), _SETTLING_SPAN)

    def _choosing(self, network: Network, settled: tuple[Needs, Split]) -> Stage:
        ofdma = settled[1]
        finish = replace(self, ofdma_headroom=ofdma.headroom)
        if not network.by_frequency:
            return finish._calibrating(network)
        # Every scheme may leave all cells single, and a pair that may cooperate can also do as a benchmark's does.
        splits = {scheme: max(split, ofdma, key=_headroom) for scheme, split in self.splits.items()}
        splits["cooperative"] = plan = max(splits.values(), key=_headroom)
        takers = [cells for cells, part in plan.parts if part] or plan.groups
        return replace(finish, splits=splits)._offering(network, takers, _WIDENING_SPAN)

    def _offering(self, network: Network, takers: list[Cells], span: Span) -> Stage:
        """What is left of the band goes to the groups that still carry their demand on a wider part."""
        headroom, parts = self.splits["cooperative"].headroom, dict(self.splits["cooperative"].parts)
        left, held = 1 - fsum(parts.values()), fsum(parts[cells] for cells in takers)
        if left < _ROUNDING or not takers:
            return self._calibrating(network)
        offers = [(cells, parts[cells] + left * (parts[cells] / held if held else 1 / len(takers))) for cells in takers]
        now, later = halves(span)
        per_task = 4 // network.unit.thinning
        return Stage(partial(_carries, headroom), offers, per_task, partial(self._offered, offers, later), now)

    def _offered(self, offers: list[tuple[Cells, float]], span: Span, network: Network, taken: list[bool]) -> Stage:
        if not all(taken):
            takers = [cells for (cells, _), is_taken in zip(offers, taken, strict=True) if is_taken]
            return self._offering(network, takers, span)
        plan = self.splits["cooperative"]
        widened = plan._replace(parts=list((dict(plan.parts) | dict(offers)).items()))
        return replace(self, splits=self.splits | {"cooperative": widened})._calibrating(network)

    def _calibrating(self, network: Network) -> Stage:
        plan = self.splits["cooperative"]
        groups = plan.parts if network.by_frequency else [(cells, 1.0) for cells in plan.groups]
        return Stage(calibrated_group, groups, 4 // network.unit.thinning, self._result, _CALIBRATING_SPAN)

    def _result(self, network: Network, outcomes: list[Outcome]) -> str:
        return result_of(network, self.alone_mbps, self.splits, self.ofdma_headroom, outcomes).model_dump_json()


def _headroom(split: Split) -> float:
    return split.headroom


def _carries(headroom: float, network: Network, offer: tuple[Cells, float]) -> bool:
    cells, part = offer
    if not (demand_mbps := network.demand_of(cells)):
        return True
    return (
        capacity_of(network, "cooperative", CALIBRATING, cells, part).mbps >= (1 - _SHORTFALL) * headroom * demand_mbps
    )
