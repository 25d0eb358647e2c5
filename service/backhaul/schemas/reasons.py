"""What pydantic found wrong, in plain words that suit a JSON body, a flag and a field on the page alike."""

from collections.abc import Mapping
from typing import Any

_PLAIN = {
    "missing": "This is required.",
    "float_type": "Must be a number.",
    "float_parsing": "Must be a number.",
    "finite_number": "Must be a finite number.",
    "int_type": "Must be an integer.",
    "int_parsing": "Must be an integer.",
    "int_from_float": "Must be an integer.",
    "int_parsing_size": "This integer is too large.",
    "bool_type": "Must be true or false.",
    "bool_parsing": "Must be true or false.",
    "string_type": "Must be text.",
    "list_type": "Must be a list.",
    "tuple_type": "Must be a list.",
    "model_type": "Must be an object.",
    "dict_type": "Must be an object.",
    "literal_error": "Must be {expected}.",
    "enum": "Must be {expected}.",
    "greater_than": "Must be above {gt}.",
    "greater_than_equal": "Must be at least {ge}.",
    "less_than": "Must be below {lt}.",
    "less_than_equal": "Must be at most {le}.",
    "too_short": "The list is too short: it needs at least {min_length}.",
    "too_long": "The list is too long: it takes at most {max_length}.",
    "string_too_short": "The text is too short: its length must be at least {min_length}.",
    "string_too_long": "The text is too long: its length must be at most {max_length}.",
    "value_error": "{error}",
}


def plain_reason(error: Mapping[str, Any]) -> str:
    """The product's own validators already speak plainly, so their messages pass unchanged."""
    if isinstance(reason := error.get("ctx", {}).get("reason"), str):
        return reason
    if error["type"] not in _PLAIN:
        return str(error["msg"])
    return _PLAIN[error["type"]].format_map({name: _shown(value) for name, value in error.get("ctx", {}).items()})


def _shown(value: object) -> str:
    return f"{value:,.16g}" if isinstance(value, int | float) else str(value).replace("'", "")
