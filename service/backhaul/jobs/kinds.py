"""The kinds of job. A job is a number of parts, each stored as it finishes, and perhaps a last step."""

import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from backhaul.jobs.step import Inputs, Outcome, Step


@dataclass(frozen=True)
class Kind:
    """Its functions are named as `module:function`, so that only workers import them."""

    name: str
    """As it is stored, and written in messages."""
    part_name: str
    start: str
    """The first step of a part: `start(inputs, position)`."""
    combine: str | None = None
    """The last step, which makes the job's result: `combine(inputs, parts)`. None if the parts are the result."""

    def first_step(self, position: int) -> Step:
        return Step.of(_call_by_name, self.start, position)

    def last_step(self, parts: Sequence[str]) -> Step:
        return Step.of(_call_by_name, self.combine, parts)


def _call_by_name(inputs: Inputs, name: str, argument: Any) -> Outcome:
    outcome: Outcome = pkgutil.resolve_name(name)(inputs, argument)
    return outcome


EVALUATION = Kind("evaluation", "point", start="backhaul.jobs.points:start")
PLAN = Kind("plan", "pairing", start="backhaul.jobs.pairings:start", combine="backhaul.jobs.pairings:combine")
KINDS = (EVALUATION, PLAN)
