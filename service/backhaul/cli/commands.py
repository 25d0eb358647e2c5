"""The commands that need no server. They call the code that the routes and jobs call."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from backhaul.cli import tables
from backhaul.cli.inputs import CommandInputs, read_inputs
from backhaul.cli.output import check_outputs, warn
from backhaul.core import stored_policy
from backhaul.errors import MalformedJsonError
from backhaul.library.evaluations import evaluate_with_bar
from backhaul.library.progress_bar import progress_bar
from backhaul.operations import calibrating
from backhaul.operations.hardware_comparison import compare_hardware
from backhaul.presentation.evaluation.files import MEDIA_TYPES, render
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import CalibrateRequest, Calibration
from backhaul.schemas.evaluation import EvaluationRequest, Point
from backhaul.schemas.shadow import Shadowed, ShadowRequest

FIGURE_REQUESTS = Path(__file__).parent.with_name("examples")


def calibrate(arguments: Namespace) -> None:
    inputs = read_inputs(CalibrateRequest, arguments)
    with inputs.explaining_errors(), progress_bar("calibrating", hidden=None) as on_progress:
        preview, policy = calibrating.calibrate(inputs.request, inputs.trace, on_progress)
    preview = inputs.with_warnings(preview)
    warn(inputs.naming_flags(preview).warnings)
    if arguments.save:
        calibration = Calibration(**dict(preview), id=inputs.request.fingerprint(), request=inputs.request.essentials())
        arguments.save.write_text(
            Shadowed(calibration=calibration, policy=stored_policy.to_document(policy)).model_dump_json()
        )
        print(f"wrote {arguments.save}", file=sys.stderr)
    print(
        preview.model_dump_json(indent=2) if arguments.json else tables.calibration_table(preview, inputs.assumptions)
    )


def hardware(arguments: Namespace) -> None:
    inputs = read_inputs(CalibrateRequest, arguments)
    with inputs.explaining_errors(), progress_bar("calibrating", hidden=None) as on_progress:
        rows, warnings = compare_hardware(inputs.request, inputs.trace, on_progress)
    warnings = inputs.warnings + warnings
    warn(map(inputs.flag_names.text, warnings))
    if arguments.json:
        print(json.dumps({"rows": [row._asdict() for row in rows], "warnings": warnings}, indent=2))
    else:
        print(tables.hardware_table(rows, inputs.assumptions))


def evaluate(arguments: Namespace) -> None:
    check_outputs(arguments.output, MEDIA_TYPES)
    _evaluate(read_inputs(EvaluationRequest, arguments), arguments, tables.evaluation_table)


def shadow(arguments: Namespace) -> None:
    check_outputs(arguments.output, MEDIA_TYPES)
    try:
        shadowed = Shadowed.model_validate_json(arguments.saved.read_bytes())
        stored_policy.from_document(shadowed.policy)
    except (ValueError, LookupError, TypeError):
        raise MalformedJsonError(f"{arguments.saved} is not a file that `backhaul calibrate --save` wrote.") from None
    inputs = read_inputs(EvaluationRequest, arguments, {"calibration_id": shadowed.calibration.id})
    with inputs.explaining_errors():
        request = ShadowRequest.of(inputs.request, shadowed, inputs.trace)
    _evaluate(replace(inputs, request=request), arguments, tables.shadow_table)


def _evaluate(
    inputs: CommandInputs[EvaluationRequest],
    arguments: Namespace,
    table: Callable[[Sequence[Point], Mapping[str, str]], str],
) -> None:
    with inputs.explaining_errors():
        inputs.request.check(inputs.trace)
        points = evaluate_with_bar(inputs.request, inputs.trace, hidden=None, title="evaluating")
    points = list(map(inputs.with_warnings, points))
    # JSON is the route's reply, for programs. People get the warnings in the terms of their flags.
    worded = list(map(inputs.naming_flags, points))
    warn(warning for point in worded for warning in point.warnings)
    print(_render(points, "json").decode() if arguments.json else table(points, inputs.assumptions))
    for path in arguments.output:
        _write(points if path.suffix.lower() == ".json" else worded, path)


def figures(arguments: Namespace) -> None:
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for source in sorted(FIGURE_REQUESTS.glob("*.json")):
        points = evaluate_with_bar(parse(EvaluationRequest, source.read_bytes()), None, hidden=None, title=source.stem)
        for suffix in ("png", "csv"):
            _write(points, arguments.folder / f"{source.stem}.{suffix}")


def _render(points: Sequence[Point], suffix: str) -> bytes:
    return render([point.model_dump_json() for point in points], suffix)


def _write(points: Sequence[Point], path: Path) -> None:
    path.write_bytes(_render(points, path.suffix[1:].lower()))
    print(f"wrote {path}", file=sys.stderr)


COMMANDS = {"calibrate": calibrate, "hardware": hardware, "evaluate": evaluate, "shadow": shadow, "figures": figures}
