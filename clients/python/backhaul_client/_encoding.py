"""Python and NumPy values as the JSON that the service takes, without importing NumPy."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from backhaul_client import _quick_json
from backhaul_client._common.csi import unwrapped
from backhaul_client._common.parts import Rates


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
    return _quick_json.encode(fields, _plain) or _ENCODER.encode(fields).encode()


def listed(values: Any) -> Any:
    """Any iterable as a list, which can be read twice. The service says what is wrong with anything else."""
    if values is None:
        return None
    values = unwrapped(values)
    return list(values) if hasattr(values, "__iter__") else values
