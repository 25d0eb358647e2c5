"""Strict JSON parsing, with errors that point at the field and never echo its value."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import PydanticCustomError

from backhaul.errors import InvalidInputError, MalformedJsonError, TooLargeError
from backhaul.schemas.reasons import plain_reason

MAX_FAULTS = 20
MAX_FIELDS = 200
MAX_VALUES = 3_001_000  # The longest inline trace, as complex numbers.
_UNKNOWN = "Unknown field."
_MAX_NAME_CHARACTERS = 64


class Input(BaseModel):
    """What users send. No coercion, no NaN, and no unknown field."""

    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
    )


class Output(BaseModel):
    """What the service answers."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


Parsed = TypeVar("Parsed", bound=Input)
T = TypeVar("T")
Pair = tuple[T, T]
Triple = tuple[T, T, T]

WholeNumber = BeforeValidator(lambda value: int(value) if type(value) is float and value.is_integer() else value)
"""Lets an integer be written as 1e6."""


def optional() -> Any:
    """A reply's field that is left out where it does not apply, or was stored before the field existed."""
    return Field(None, exclude_if=lambda value: value is None)


def invalid(reason: str) -> PydanticCustomError:
    """For a validator to raise; unlike ValueError it reaches the user with no prefix."""
    return PydanticCustomError("invalid", "{reason}", {"reason": reason})


def parse(model: type[Parsed], text: bytes, max_values: int = MAX_VALUES, max_fields: int = MAX_FIELDS) -> Parsed:
    # Counting punctuation bounds the parser's memory, and its list of errors, before it starts.
    if len(text) > 2 * MAX_FIELDS:
        if text.count(b",") > max_values:
            raise TooLargeError(f"The JSON holds more than {max_values:,} values, so too many rows.")
        if text.count(b":") > max_fields:
            raise TooLargeError(f"The JSON holds more than {max_fields:,} fields; rows are arrays, not objects.")
    try:
        return model.model_validate_json(text.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        found = error.errors(include_url=False, include_input=False)
        if found[0]["type"] == "json_invalid":
            raise MalformedJsonError(f"{found[0]['msg']}.") from None
        raise InvalidInputError(*faults(found, model)) from None


def faults(errors: Iterable[Mapping[str, Any]], model: type[Input] | None = None) -> list[tuple[str, str]]:
    """(JSON pointer, reason) for the first of pydantic's errors."""
    first = list(islice(errors, MAX_FAULTS))
    lacking: dict[str, list[int]] = {}  # A short list has an error for each entry that it lacks.
    for error in filter(_lacks_entry, first):
        lacking.setdefault(_pointer(error["loc"][:-1]), []).append(error["loc"][-1])

    found: list[tuple[str, str]] = []
    for error in first:
        if not _lacks_entry(error):
            reason = _reason(error, model)
            if error["type"] == "extra_forbidden" and any(reason == earlier for _, earlier in found):
                reason = _UNKNOWN  # The choices are listed once.
            found.append((_pointer(error["loc"]), reason))
        elif (entries := lacking[_pointer(error["loc"][:-1])])[0] == error["loc"][-1]:
            reason = f"The list is too short: it needs {entries[-1] + 1} values, and has {entries[0]}."
            found.append((_pointer(error["loc"]), reason))
    return found


def clip(text: str) -> str:
    return text if len(text) <= _MAX_NAME_CHARACTERS else text[:_MAX_NAME_CHARACTERS] + "…"


def _lacks_entry(error: Mapping[str, Any]) -> bool:
    return error["type"] == "missing" and bool(error["loc"]) and isinstance(error["loc"][-1], int)


def _pointer(location: Iterable[str | int]) -> str:
    # The branches of a union are tagged <like this>; they are no part of the user's document.
    steps = [str(step) for step in location if not (str(step).startswith("<") and str(step).endswith(">"))]
    return "".join("/" + clip(step).replace("~", "~0").replace("/", "~1") for step in steps)


def _fields_in(hint: Any) -> dict[str, Any]:
    """The fields of every model in a type, with their own types."""
    if isinstance(hint, type) and issubclass(hint, Input):
        return {name: field.annotation for name, field in hint.model_fields.items()}
    return {name: inner for part in get_args(hint) for name, inner in _fields_in(part).items()}


def _reason(error: Mapping[str, Any], model: type[Input] | None) -> str:
    last = error["loc"][-1] if error["loc"] else ""
    if error["type"] == "extra_forbidden":
        fields = _fields_in(model)
        for step in error["loc"][:-1]:
            fields = _fields_in(fields[step]) if step in fields else fields
        if last in fields or not fields:  # It may belong to another branch of a union.
            return _UNKNOWN
        similar = get_close_matches(clip(str(last)), fields, n=1)
        return f"{_UNKNOWN} Did you mean {similar[0]}?" if similar else f"{_UNKNOWN} Use {', '.join(fields)}."
    return plain_reason(error)
