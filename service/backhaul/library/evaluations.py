"""Simulating a scenario or a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack, overload

from tqdm.auto import tqdm

from backhaul.jobs.in_process import evaluate_sweep
from backhaul.library.requests import Fields, Scenario, read_request
from backhaul.presentation.csv_file import Row
from backhaul.presentation.evaluation.rows import rows_of
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Evaluation(Sequence[Point]):
    """What was delivered at each point of a sweep, with the fields of GET /evaluations/{id}/result."""

    points: list[Point]

    def rows(self) -> list[Row]:
        """The rows of the CSV file: `pandas.DataFrame(evaluation.rows())`."""
        return rows_of(self.points)

    def figure(self) -> "Figure":
        """The plot, as a matplotlib figure to show, change or save."""
        from backhaul.presentation.evaluation.figure import figure_of  # matplotlib is loaded only by those who draw.

        return figure_of(self.points)

    @overload
    def __getitem__(self, position: int) -> Point: ...
    @overload
    def __getitem__(self, position: slice) -> list[Point]: ...
    def __getitem__(self, position: int | slice) -> Point | list[Point]:
        return self.points[position]

    def __len__(self) -> int:
        return len(self.points)


def evaluate(
    *,
    slots: float | None = None,
    seed: int | None = None,
    sweep: Fields = None,
    traffic: Fields = None,
    feedback: bool | None = None,
    progress: bool = True,
    **scenario: Unpack[Scenario],
) -> Evaluation:
    """Calibrate and simulate each point of a sweep, on all cores. The keywords are the body of POST /evaluations.

    `progress` shows a bar. Raises InvalidInputError, which names the field and the cause.
    """
    body = {**scenario, "slots": slots, "seed": seed, "sweep": sweep, "traffic": traffic, "feedback": feedback}
    request, trace = read_request(EvaluationRequest, body)
    request.check(trace)
    return Evaluation(evaluate_with_bar(request, trace, hidden=not progress))


def evaluate_with_bar(
    request: EvaluationRequest, trace: Trace | None, hidden: bool | None, title: str | None = None
) -> list[Point]:
    """With `hidden` as None, only a terminal shows the bar."""
    slots = request.sweep.size() * request.slots
    with tqdm(desc=title, total=slots, unit=" slots", unit_scale=True, leave=False, disable=hidden) as bar:
        return evaluate_sweep(request, trace, lambda fraction: bar.update(round(fraction * slots) - bar.n))
