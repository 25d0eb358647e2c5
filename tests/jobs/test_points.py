"""The steps of a point, run here one at a time."""

import subprocess
import sys
from collections import Counter

import pytest

from backhaul.evaluating import PointRun
from backhaul.jobs import points
from backhaul.jobs.kinds import EVALUATION
from backhaul.jobs.part import Part
from backhaul.jobs.step import Finished, Forked, Inputs, Paused, run_step
from backhaul.schemas.evaluation import EvaluationRequest

LONG = '{"slots": 2e7, "buffer": {"limit_bits": 4e5}, "seed": 2}'


def run(request, take_next):
    """The point, a count of each kind of outcome, and the progress after each step."""
    part, outcomes, fractions = Part("Point", EVALUATION.first_step(0)), Counter(), []
    while part.ready:
        branch = take_next(part.ready)
        outcome = run_step(branch.step, Inputs(request, None))
        part.record(branch, outcome)
        outcomes[type(outcome)] += 1
        fractions.append(part.trunk.progress())
    return part.trunk.finished.result, outcomes, fractions


@pytest.fixture
def step_s(monkeypatch):
    def change(seconds):
        monkeypatch.setattr(points, "STEP_S", seconds)
        monkeypatch.setattr(points, "_TRIAL_S", seconds / 5)

    return change


def test_a_point_is_the_same_in_one_step_and_in_many_in_any_order(step_s):
    step_s(1e6)
    whole, outcomes, _ = run(LONG, lambda ready: ready.popleft())
    assert outcomes == {Finished: 1}

    step_s(1e-6)
    in_pieces, outcomes, fractions = run(LONG, lambda ready: ready.pop())
    assert in_pieces == whole
    pieces = PointRun.start(EvaluationRequest.model_validate_json(LONG), None, 0).pieces()
    assert (outcomes[Forked], outcomes[Finished]) == (1, len(pieces) + 1)
    assert outcomes[Paused] > 0
    assert (fractions, fractions[-1]) == (sorted(fractions), 1)


def test_the_runner_loads_no_mathematics():
    program = "import sys, backhaul.jobs.supervisor; print(*sys.modules)"
    assert not {"numpy", "numba"} & set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
