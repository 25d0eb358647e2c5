"""What a command was asked to work out, read from its arguments."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from backhaul.cli.assumptions import assumptions
from backhaul.cli.flag_names import FlagNames
from backhaul.cli.flags import FLAG_AT, TRACE_FLAGS
from backhaul.cli.no_effect import no_effect_warnings
from backhaul.cli.request import TRACE_ID, build_request, flagged_fields, read_document, read_trace_file
from backhaul.errors import InvalidInputError
from backhaul.schemas.calibration import Asked, Performance
from backhaul.schemas.csi import Trace
from backhaul.schemas.spans import messages_in, warning_fields
from backhaul.schemas.trace import TraceSummary

Result = TypeVar("Result", bound=Performance)


@dataclass(frozen=True)
class CommandInputs(Generic[Asked]):
    request: Asked
    trace: Trace | None
    file: TraceSummary | None
    flag_names: FlagNames
    file_warnings: list[str]
    flag_warnings: list[str]

    @property
    def assumptions(self) -> dict[str, str]:
        return assumptions(self.request, self.trace, self.file)

    @property
    def warnings(self) -> list[str]:
        return self.flag_warnings + self.file_warnings

    def with_warnings(self, result: Result) -> Result:
        """The result with these warnings before its own, all as the API words them."""
        own = messages_in(result.warnings, result.warning_spans)
        return result.model_copy(update=warning_fields(self.warnings + own))

    def naming_flags(self, result: Result) -> Result:
        warnings = map(self.flag_names.text, messages_in(result.warnings, result.warning_spans))
        return result.model_copy(update=warning_fields(list(warnings)))

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        with self.flag_names.in_errors():
            try:
                yield
            except InvalidInputError as error:
                raise InvalidInputError(*map(self._with_place, error.faults)) from None

    def _with_place(self, fault: tuple[str, str]) -> tuple[str, str]:
        """Only the file's reader knows lines and columns, so a refused trace is explained by its warnings."""
        param, reason = fault
        for warning in self.file_warnings if param == TRACE_ID else ():
            reason += " In the file, " + warning + "."
        return param, reason


def read_inputs(
    model: type[Asked], arguments: Namespace, document: dict[str, Any] | None = None
) -> CommandInputs[Asked]:
    """Without a `document`, the arguments may name a file that holds one."""
    document, fields = document or read_document(arguments.request), flagged_fields(arguments)
    trace_names = {"file": str(arguments.trace), TRACE_ID: f"--trace {arguments.trace}"} if arguments.trace else {}
    flag_names = FlagNames(FLAG_AT.values(), arguments, document, TRACE_FLAGS | trace_names)
    with flag_names.in_errors():
        file, file_trace = read_trace_file(arguments)
        request, inline_trace = build_request(model, document, fields | ({TRACE_ID: file.id} if file else {}))
    trace = file_trace or inline_trace
    return CommandInputs(
        request,
        trace,
        file,
        flag_names,
        file_warnings=messages_in(file.warnings, file.warning_spans) if file else [],
        flag_warnings=no_effect_warnings(request, trace, fields),
    )
