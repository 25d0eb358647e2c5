"""Messages name inputs as the API does. Here they get the names that the user typed, or would type."""

from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from backhaul.cli.flags import Flag
from backhaul.cli.request import flagged_fields
from backhaul.errors import InvalidInputError
from backhaul.messages import Span, renamed

_SECTION_FLAGS = {
    "/adaptive": "--adaptive",
    "/feedback": "--feedback",
    "/buffer": "--limit-bits or --mean-delay-slots",
    "/modem": "--modem",
    "/band": "--subbands",
}
_FLAGS_WITH_VALUES = {
    ("/modem", "{}"): "--modem nr-256qam",
    ("/band", "{}"): "--subbands 13",
    ("/sharing", "scheduled"): "--sharing scheduled",
}


def option_flags(options: Iterable[str]) -> dict[str, str]:
    return {option: "--" + option.replace("_", "-") for option in options}


class FlagNames:
    def __init__(
        self, flags: Iterable[Flag], arguments: Namespace, document: Mapping[str, Any], file_names: Mapping[str, str]
    ) -> None:
        """`document` is the request in a JSON file. `file_names` are for a trace or a site list, and its options."""
        self._flag_at = {flag.pointer: flag.name for flag in flags}
        self._fields, self._document, self._file_names = flagged_fields(arguments), document, file_names

    def text(self, message: str) -> str:
        return renamed(message, self._in_place_of)

    def _in_place_of(self, param: str, span: Span) -> str:
        return self.name(param) if span.value is None else _FLAGS_WITH_VALUES.get((param, span.value), span.text)

    def name(self, param: str) -> str:
        """A flag, unless the field came from the JSON file or has none."""
        if param in self._file_names:
            return self._file_names[param]
        pointer = next((pointer for pointer in self._flag_at if f"{param}/".startswith(f"{pointer}/")), None)
        if pointer in self._fields:
            return self._entry(pointer, param)
        if within := [self._flag_at[given] for given in self._fields if given.startswith(f"{param}/")]:
            return " and ".join(within)
        if param not in self._fields and self._is_in_file(pointer or param):
            return param
        return self._flag_at[pointer] if pointer else _SECTION_FLAGS.get(param, param)

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        try:
            yield
        except InvalidInputError as error:
            faults = ((self.name(param), self.text(reason)) for param, reason in error.faults)
            raise InvalidInputError(*dict.fromkeys(faults)) from None

    def _entry(self, pointer: str, param: str) -> str:
        """Says which of a flag's values is meant, unless they are all the same."""
        name, values = self._flag_at[pointer], self._fields[pointer]
        position = param.removeprefix(pointer)[1:].partition("/")[0]
        if position.isdecimal() and len(set(map(str, values))) > 1:
            return f"value {int(position) + 1} of {name}"
        return name

    def _is_in_file(self, pointer: str) -> bool:
        place: Any = self._document
        for step in pointer.split("/")[1:]:
            if not isinstance(place, Mapping) or step not in place:
                return False
            place = place[step]
        return True
