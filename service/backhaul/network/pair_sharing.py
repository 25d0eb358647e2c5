"""What the stages that find pairs, and the result, ask of a kind of sharing."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from backhaul.core import Floats
from backhaul.network.capacity import Accuracy
from backhaul.network.model import Cells, Network
from backhaul.network.outline import Fanout
from backhaul.network.weighing import Weighing
from backhaul.schemas.plan_result import ByScheme, Group, PlannedCell


class PairSharing(Protocol):
    screening: Accuracy
    calibrating: Accuracy
    matchings_per_round: int
    """A round screens the pairs of so many promising matchings."""
    most_cost: float
    """A cell that costs more than this is interpolated as if it cost this."""
    assumption: str

    def screen(self, network: Network, weighing: Weighing, guesses: Mapping[Cells, float]) -> Fanout:
        """Finds some pairs' needs, given a guess at each one's cost."""

    def snr_gain(self, fractions: Floats) -> Floats | float:
        """Of groups with these fractions, over their SNRs on the whole band."""

    def bandwidth_mhz(self, network: Network, fraction: float) -> float | None:
        """None for a group that has no band of its own."""

    def shortfall(self, cell: PlannedCell) -> str:
        """In words, how the demand of an unserved cell is out of its reach."""

    def warnings(self, network: Network, headroom: ByScheme, groups: Sequence[Group]) -> Iterator[str]: ...
