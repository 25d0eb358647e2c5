"""The commands that need no server. They call the code that the routes and jobs call."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from backhaul import planning
from backhaul.cli import tables
from backhaul.cli.output import check_outputs, warn
from backhaul.cli.task import read_task
from backhaul.presentation.files import MEDIA_TYPES, render
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.csi import Trace
from backhaul.schemas.evaluation import EvaluationRequest, Point
from backhaul.sweeping import evaluate_sweep

FIGURE_REQUESTS = Path(__file__).parent.with_name("examples")


def calibrate(arguments: Namespace) -> None:
    task = read_task(CalibrateRequest, arguments)
    with task.explaining_errors():
        preview, _ = planning.calibrate(task.request, task.trace)
    preview.warnings[:0] = task.warnings
    warn(map(task.wording.text, preview.warnings))
    print(preview.model_dump_json(indent=2) if arguments.json else tables.calibration_table(preview, task.assumptions))


def evaluate(arguments: Namespace) -> None:
    check_outputs(arguments.output, MEDIA_TYPES)
    task = read_task(EvaluationRequest, arguments)
    with task.explaining_errors():
        task.request.check(task.trace)
        points = _simulate(task.request, task.trace, "evaluating")
    for point in points:
        point.warnings[:0] = task.warnings
    # JSON is the route's reply, for programs. People get the warnings in the terms of their flags.
    worded = [point.model_copy(update={"warnings": list(map(task.wording.text, point.warnings))}) for point in points]
    warn(warning for point in worded for warning in point.warnings)
    print(_render(points, "json").decode() if arguments.json else tables.evaluation_table(points, task.assumptions))
    for path in arguments.output:
        _write(points if path.suffix.lower() == ".json" else worded, path)


def figures(arguments: Namespace) -> None:
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for source in sorted(FIGURE_REQUESTS.glob("*.json")):
        points = _simulate(parse(EvaluationRequest, source.read_bytes()), None, source.stem)
        for suffix in ("png", "csv"):
            _write(points, arguments.folder / f"{source.stem}.{suffix}")


def _simulate(request: EvaluationRequest, trace: Trace | None, title: str) -> list[Point]:
    total_slots = request.sweep.size() * request.slots
    with tqdm(desc=title, total=total_slots, unit=" slots", unit_scale=True, leave=False, disable=None) as bar:
        return evaluate_sweep(request, trace, bar.update)


def _render(points: Sequence[Point], suffix: str) -> bytes:
    return render([point.model_dump_json() for point in points], suffix)


def _write(points: Sequence[Point], path: Path) -> None:
    path.write_bytes(_render(points, path.suffix[1:].lower()))
    print(f"wrote {path}", file=sys.stderr)


COMMANDS = {"calibrate": calibrate, "evaluate": evaluate, "figures": figures}
