"""What a command was asked to work out, read from its arguments."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic

from backhaul.cli.assumptions import assumptions
from backhaul.cli.idle import idle_warnings
from backhaul.cli.request import build_request, flagged_fields, read_document, read_trace_file
from backhaul.cli.wording import Wording
from backhaul.errors import InvalidInputError
from backhaul.schemas.calibration import Asked
from backhaul.schemas.csi import Trace

_TRACE_ID = "/channel/trace_id"


@dataclass(frozen=True)
class Task(Generic[Asked]):
    request: Asked
    trace: Trace | None
    assumptions: dict[str, str]
    wording: Wording
    file_warnings: list[str]
    flag_warnings: list[str]

    @property
    def warnings(self) -> list[str]:
        return self.flag_warnings + self.file_warnings

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        with self.wording.in_errors():
            try:
                yield
            except InvalidInputError as error:
                raise InvalidInputError(*map(self._with_place, error.faults)) from None

    def _with_place(self, fault: tuple[str, str]) -> tuple[str, str]:
        """Only the file's reader knows lines and columns, so a refused trace is explained by what that doubted."""
        param, reason = fault
        if param != _TRACE_ID:
            return fault
        doubts = [doubt for doubt in self.file_warnings if re.search(r"\bcolumns? '", doubt)]
        return param, " ".join([reason, *(f"In the file, {doubt}." for doubt in doubts)])


def read_task(model: type[Asked], arguments: Namespace) -> Task[Asked]:
    document, fields = read_document(arguments.request), flagged_fields(arguments)
    wording = Wording(arguments, document)
    with wording.in_errors():
        file, file_trace = read_trace_file(arguments)
        request, inline_trace = build_request(model, document, fields | ({_TRACE_ID: file.id} if file else {}))
    trace = file_trace or inline_trace
    return Task(
        request,
        trace,
        assumptions(request, trace, file),
        wording,
        file_warnings=file.warnings if file else [],
        flag_warnings=idle_warnings(request, trace, fields),
    )
