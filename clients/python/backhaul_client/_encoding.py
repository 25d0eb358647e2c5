"""Python and NumPy values as the JSON that the service takes, without importing NumPy."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from math import inf
from typing import Any, TypedDict

from backhaul_client import _quick_json
from backhaul_client._results import Rates


class Csi(TypedDict, total=False):
    """Exactly one form, in link order: cell-to-cell, cell 1 to macro, cell 2 to macro. None is a link that is down.

    With a band there may be a row for each subband, and in `h` a link may have a coefficient for each antenna.
    """

    gain: Iterable[Any]
    gain_db: Iterable[Any]
    h: Iterable[Any]
    snr_db: Iterable[Any]
    correlation: Iterable[Any] | float | None
    """Beside any form, if the macro has several antennas and `h` does not list them."""


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    if isinstance(value, Rates):
        return asdict(value)
    raise TypeError(f"A {type(value).__name__} cannot be sent as JSON.")


_ENCODER = json.JSONEncoder(default=_plain, separators=(",", ":"))


def encode(**fields: Any) -> bytes:
    """A field that is None is left to the service's default."""
    given = {name: value for name, value in fields.items() if value is not None}
    return _ENCODER.encode(given).encode()


def encode_slot(fields: dict[str, Any]) -> bytes:
    return _quick_json.encode(fields, _plain) or encode(**fields)


def plain_csi(csi: Mapping[str, Any]) -> dict[str, Any]:
    """Of one slot or many."""
    return {form: _values(form, values) for form, values in csi.items()}


def listed(values: Any) -> Any:
    """Any iterable as a list, which can be read twice. The service says what is wrong with anything else."""
    if values is None:
        return None
    values = _unwrapped(values)
    return list(values) if hasattr(values, "__iter__") else values


def _unwrapped(values: Any) -> Any:
    return values.tolist() if hasattr(values, "tolist") else values


def _values(form: str, values: Any) -> Any:
    """The service says what is wrong with them."""
    values = _unwrapped(values)
    if form != "h" and type(values) is list and set(map(type, values)) == {float} and -inf not in values:
        return values  # The usual case, and the quickest.
    if isinstance(values, int | float):
        if form == "h":
            return complex(values)
        return None if values == -inf and form.endswith("_db") else values  # JSON cannot write the dB of a gain of 0.
    if isinstance(values, str | Mapping) or not hasattr(values, "__iter__"):
        return values
    values = list(map(_unwrapped, values))
    return values if form == "h" and is_coefficient(values) else [_values(form, each) for each in values]


def is_coefficient(values: Any) -> bool:
    """As the wire has it: [re, im]."""
    return len(values) == 2 and all(isinstance(part, int | float) for part in values)
