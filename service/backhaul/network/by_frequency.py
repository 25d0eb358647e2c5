"""Sharing by frequency. A group's need is a curve, so the needs and the headroom are settled after every weighing."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import fsum, inf

from backhaul.core import Floats
from backhaul.network import capacity, finish, search
from backhaul.network.capacity import Accuracy
from backhaul.network.findings import Findings
from backhaul.network.model import SCHEMES, Cells, Network, Scheme
from backhaul.network.outline import Fanout, Outline, Stage
from backhaul.network.partition import FRACTION_ROUNDING, best_partition
from backhaul.network.result import Draft, result_json
from backhaul.network.search import Search
from backhaul.network.survey import survey_links
from backhaul.network.weighing import Weighing
from backhaul.network.wording import names_of
from backhaul.readers.refusals import counted
from backhaul.schemas.plan_result import ByScheme, Group, PlannedCell

_SHARP_STEP_SLOTS = 1024  # There is little fading to sample, and very many widths to try.
_GROUPS_PAIRED_AFRESH = 3  # Their cells make at most 15 more pairs to calibrate.
_SAMPLING_LUCK = 3e-3  # A calibration that falls short by less does not lower the headroom.
_WIDENING_LOSS = 1e-3  # What a group may lose by a wider band: well within that luck.
_RESOURCE_BLOCK_MHZ = 0.18  # Twelve subcarriers of 15 kHz, whose slot is 1 ms. Shorter slots have wider ones.
_UNUSED_FRACTION = 1e-6  # Less is rounding, and not worth a warning.


class ByFrequency:
    assumption = "each group has a fixed part of the band"
    most_cost = 1.0  # No group can have more than the band.

    def __init__(self, network: Network) -> None:
        self.screening, self.calibrating = capacity.screening(network), capacity.calibrating(network)
        self.matchings_per_round = search.MATCHINGS_PER_ROUND
        if multipath := network.unit.multipath:  # Every width is screened on the draws of a usual pair's.
            usual_cycles = multipath.spread_cycles * min(1.0, 2 / len(network.cells))
            self.screening = self.screening._replace(spread_cycles=usual_cycles)
        if network.has_sharp_steps:
            self.calibrating = self.calibrating._replace(single_slots=_SHARP_STEP_SLOTS, pair_slots=_SHARP_STEP_SLOTS)

    def search_outline(self, scheme: Scheme) -> Outline[Search]:
        settle = Stage(_settle, 4, repeats=True)
        stages = [
            Stage(search.rate_cells_alone, 3),
            Stage(search.weigh_singles_in_turns),
            Stage(_weigh_singles, 2),
            Stage(search.seek_helpers, 1),
            Stage(search.choose_served),
            settle,
            Stage(search.screen_sample, 14),
            settle,
            *[Stage(search.screen_promising, 9), settle] * search.ROUNDS,
            Stage(_calibrate_shortlist, 18),
            Stage(_settle, 15, repeats=True),
        ]
        return Outline(Search(self, scheme), stages, search.findings_json)

    def finish_outline(self, network: Network, searches: Sequence[str]) -> Outline[Draft]:
        findings = [Findings.model_validate_json(text) for text in searches]
        partitions = {scheme: found.split for scheme, found in zip(SCHEMES, findings, strict=True) if found.split}
        stages = [
            *finish.OFDMA_STAGES,
            Stage(_choose_best),
            Stage(_offer_spare_band, 10, repeats=True),
            Stage(finish.calibrate_groups, 60),
            Stage(_check_headrooms),
            Stage(survey_links, 15),
        ]
        return Outline(Draft(self, findings[0].alone_mbps, partitions), stages, result_json)

    def screen(self, network: Network, weighing: Weighing, guesses: Mapping[Cells, float]) -> Fanout:
        return weighing.weigh(network, guesses)

    def snr_gain(self, fractions: Floats) -> Floats:
        return 1 / fractions

    def bandwidth_mhz(self, network: Network, fraction: float) -> float:
        return fraction * network.bandwidth_mhz

    def shortfall(self, cell: PlannedCell) -> str:
        return f"no part of the band would carry its {cell.demand_mbps:g} Mbit/s"

    def warnings(self, network: Network, headroom: ByScheme, groups: Sequence[Group]) -> Iterator[str]:
        block_mhz = _RESOURCE_BLOCK_MHZ * max(1.0, 1 / network.request.radio.slot_ms)
        narrow = [group for group in groups if 0 < (group.bandwidth_mhz or 0) < block_mhz]
        if narrow and network.request.carrier is None:  # On a carrier they get just that, and the figures allow for it.
            yield (
                f"A resource block is {block_mhz:.3g} MHz wide, and {counted(len(narrow), 'group')} would get less: "
                f"{names_of(narrow)}. A real macro gives those a whole block in some of the slots, which carries less."
            )
        unused_mhz = network.bandwidth_mhz - fsum(group.bandwidth_mhz or 0 for group in groups)
        if groups and unused_mhz > _UNUSED_FRACTION * network.bandwidth_mhz:
            why = "on a wider part, every group would fall to a lower step of its modem"
            yield f"{unused_mhz:.3g} MHz stay unused: {why}."


def _weigh_singles(network: Network, found: Search) -> Fanout:
    """A cell needs less of the band than of the time. Half as much is the first guess."""
    return found.screen(network, found.scheme, {cells: airtime / 2 for cells, airtime in found.costs().items()})


def _settle(network: Network, found: Search) -> Fanout | None:
    if not (fanout := found.weighing.next_round(network)):
        found.headroom = found.weighing.headroom_or(found.headroom)
    return fanout


def _calibrate_shortlist(network: Network, found: Search) -> Fanout:
    """A faint cell's band is wide, and moves far with a sample's luck. So the widest groups are paired afresh."""
    guesses = found.costs()
    if not found.calibrates_all(network):
        best = best_partition(found.needs, found.scheme, found.headroom).fractions
        chosen = [cells for cells, _ in sorted(best, key=lambda group: -group[1])]
        widest = sorted(cell for cells in chosen[:_GROUPS_PAIRED_AFRESH] for cell in cells)
        afresh = network.with_demand(combinations(widest, 2))
        costs = found.guessed_costs(afresh) | guesses
        guesses = {cells: costs[cells] for cells in [*((cell,) for cell in found.served), *chosen, *afresh]}
    found.weighing = Weighing(found.scheme, found.sharing.calibrating, found.headroom)
    return found.weighing.weigh(network, guesses)


def _choose_best(network: Network, draft: Draft) -> None:
    """Every scheme may leave all cells single, and a pair that may cooperate can also do as a benchmark's does."""
    for scheme, own in draft.partitions.items():
        draft.partitions[scheme] = max(own, draft.ofdma.partition, key=lambda each: each.headroom)
    draft.partitions["cooperative"] = max(draft.partitions.values(), key=lambda each: each.headroom)


def _offer_spare_band(network: Network, draft: Draft) -> Fanout | None:
    """What is left of the band is offered to all groups, then to those that took it, until none refuses."""
    plan, answers = draft.partitions["cooperative"], draft.widened
    fractions = dict(plan.fractions)
    if not answers:
        takers = [cells for cells in fractions if fractions[cells]] or plan.groups
    elif len(takers := [cells for cells in answers if answers[cells]]) == len(answers):
        draft.partitions["cooperative"] = plan._replace(fractions=list((fractions | answers).items()))
        return None
    spare, held = 1 - fsum(fractions.values()), fsum(fractions[cells] for cells in takers)
    if spare < FRACTION_ROUNDING or not takers:
        return None
    claims = {cells: fractions[cells] / held if held else 1 / len(takers) for cells in takers}
    offers = {cells: fractions[cells] + spare * claim for cells, claim in claims.items()}
    arguments = {cells: (draft.sharing.calibrating, cells, offer, plan.headroom) for cells, offer in offers.items()}
    answers.clear()
    return Fanout(_taken, arguments, network.per_task.calibrations, answers)


def _taken(network: Network, accuracy: Accuracy, cells: Cells, fraction: float, headroom: float) -> float:
    """The fraction, if the group still carries its demand on it, or else 0."""
    if not (demand_mbps := network.demand_of(cells)):
        return fraction
    mbps = capacity.capacity_mbps(network, "cooperative", accuracy, cells, fraction * network.bandwidth_mhz)
    return fraction if mbps >= (1 - _WIDENING_LOSS) * headroom * demand_mbps else 0.0


def _check_headrooms(network: Network, draft: Draft) -> None:
    """The plan promises no more than its groups' calibrations show. A benchmark may use the plan's partition."""
    wanting = [(draft.calibrated[cells], network.demand_of(cells)) for cells in network.with_demand(draft.calibrated)]
    for scheme, own in draft.partitions.items():  # The plan comes first.
        shown = min((group.mbps_in(scheme) / demand_mbps for group, demand_mbps in wanting), default=inf)
        if scheme == "cooperative":
            headroom = shown if shown < (1 - _SAMPLING_LUCK) * own.headroom else own.headroom
        else:
            headroom = max(own.headroom, min(draft.partitions["cooperative"].headroom, shown))
        draft.partitions[scheme] = own._replace(headroom=headroom)
