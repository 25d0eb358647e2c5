"""What the readers of traces and of site lists both need to know about JSON."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

Interpreter = Callable[[str, Any], tuple[str, Any]]

OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{\]]|(-?\d[\d.eE+-]*|null|NaN|"[^"]*")\s*,))')
SPACE = re.compile(r"\s*")
# Numbers stay as they were written, so that a long id keeps its digits.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

_REMARKS = re.compile(r"(\s*(#|//).*)*")


def without_remarks(text: str) -> str:
    """Leading lines of # or // are left empty, so that the others keep their numbers."""
    return _REMARKS.sub(lambda remarks: "\n" * remarks.group().count("\n"), text, count=1)


def is_pandas_column(value: dict[str, Any]) -> bool:
    """pandas writes a column as an object, with the rows' numbers or times as keys."""
    return all(key[:1].isdigit() and not isinstance(cell, list | dict) for key, cell in value.items())


def leaves(value: Any, path: str = "", interpret: Interpreter | None = None) -> Iterator[tuple[str, Any]]:
    """Each plain value with its path: name.field in an object, and name:0, name:1 and so on in a list.

    `interpret` is given each path and value on the way down, and returns the two that stand in their place.
    """
    if interpret:
        path, value = interpret(path, value)
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from leaves(inner, f"{path}.{key}" if path else key, interpret)
    elif isinstance(value, list):
        for at, inner in enumerate(value):
            yield from leaves(inner, f"{path}:{at}" if path else str(at), interpret)
    else:
        yield path, value
