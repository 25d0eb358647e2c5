"""The tasks of a point, run here one at a time."""

import subprocess
import sys
from collections import Counter

import pytest

from backhaul.jobs import evaluation_tasks
from backhaul.jobs.kinds import EVALUATION
from backhaul.jobs.part import Part
from backhaul.jobs.task import Finished, Forked, Inputs, Paused, run_task
from backhaul.operations.evaluating import CalibratedPoint
from backhaul.schemas.evaluation import EvaluationRequest

LONG = '{"slots": 2e7, "buffer": {"limit_bits": 4e5}, "seed": 2}'


def run(request, take_next):
    """The point, a count of each kind of result, and the progress after each task."""
    part, results, fractions = Part("Point", EVALUATION.first_task(0)), Counter(), []
    while part.ready:
        branch = take_next(part.ready)
        result = run_task(branch.task, Inputs(request, None))
        part.record(branch, result)
        results[type(result)] += 1
        fractions.append(part.trunk.progress())
    return part.trunk.finished.value, results, fractions


@pytest.fixture
def task_s(monkeypatch):
    def change(seconds):
        monkeypatch.setattr(evaluation_tasks, "TASK_S", seconds)
        monkeypatch.setattr(evaluation_tasks, "_TRIAL_S", seconds / 5)

    return change


@pytest.mark.slow
def test_a_point_is_the_same_in_one_task_and_in_many_in_any_order(task_s):
    task_s(1e6)
    whole, results, _ = run(LONG, lambda ready: ready.popleft())
    assert results == {Finished: 1}

    task_s(1e-6)
    in_pieces, results, fractions = run(LONG, lambda ready: ready.pop())
    assert in_pieces == whole
    pieces = CalibratedPoint.start(EvaluationRequest.model_validate_json(LONG), None, 0).pieces()
    assert (results[Forked], results[Finished]) == (1, len(pieces) + 1)
    assert results[Paused] > 0
    assert (fractions, fractions[-1]) == (sorted(fractions), 1)


def test_the_runner_loads_no_mathematics():
    program = "import sys, backhaul.jobs.runner_process; print(*sys.modules)"
    assert not {"numpy", "numba"} & set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
