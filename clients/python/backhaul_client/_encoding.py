"""Python and NumPy values as the JSON that the service takes, without importing NumPy."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from math import inf
from typing import Any, TypedDict

from backhaul_client import _quick_json
from backhaul_client._results import Rates


class Csi(TypedDict, total=False):
    """Exactly one, in link order: cell-to-cell, cell 1 to macro, cell 2 to macro. None is a link that is down."""

    gain: Iterable[Any]
    gain_db: Iterable[Any]
    h: Iterable[Any]
    snr_db: Iterable[Any]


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


def csi_slot(csi: Mapping[str, Any]) -> dict[str, Any]:
    return {form: _links(form, links) for form, links in csi.items()}


def csi_rows(csi: Mapping[str, Any]) -> dict[str, Any]:
    return {form: [_links(form, links) for links in _unwrapped(rows)] for form, rows in csi.items()}


def listed(values: Any) -> Any:
    """Any iterable as a list, which can be read twice. The service says what is wrong with anything else."""
    if values is None:
        return None
    values = _unwrapped(values)
    return list(values) if hasattr(values, "__iter__") else values


def _unwrapped(values: Any) -> Any:
    return values.tolist() if hasattr(values, "tolist") else values


def _links(form: str, links: Any) -> Any:
    links = _unwrapped(links)
    if form != "h" and type(links) is list and set(map(type, links)) == {float} and -inf not in links:
        return links  # The usual case, and the quickest.
    if not hasattr(links, "__iter__"):
        return links  # The service says what is wrong with it.
    if form == "h":
        return [complex(link) if isinstance(link := _unwrapped(given), int | float) else link for given in links]
    if form.endswith("_db"):  # JSON cannot write the dB of a gain of 0.
        return [None if isinstance(link, float) and link == -inf else link for link in map(_unwrapped, links)]
    return list(links)
