# Do not edit: generate_copies.py writes this from clients/python/backhaul_client/_common/csi.py.
"""A channel report, from Python's and NumPy's values to those of the wire, without importing NumPy."""

from collections.abc import Iterable, Mapping
from math import hypot, inf
from typing import Any, TypedDict


class CsiForms(TypedDict, total=False):
    """Exactly one form, in link order: cell to cell, cell 1 to macro, cell 2 to macro. None is a link that is down.

    With a band there may be a row for each subband, and in `h` a link may have a coefficient for each antenna.
    """

    gain: Iterable[Any]
    gain_db: Iterable[Any]
    h: Iterable[Any]
    snr_db: Iterable[Any]
    correlation: Iterable[Any] | complex | None
    """Beside any form, if the macro has several antennas and `h` does not list them. A complex one counts by its
    magnitude, and NaN as 1."""


def plain_csi(csi: Mapping[str, Any]) -> dict[str, Any]:
    """Of one slot or many. What is wrong with the values is left for the schema to say."""
    return {
        form: _correlations(values) if form == "correlation" else _links(form, values) for form, values in csi.items()
    }


def unwrapped(values: Any) -> Any:
    """NumPy's and pandas' values as Python's."""
    if hasattr(values, "tolist"):
        return values.tolist()
    return values.to_numpy().tolist() if hasattr(values, "to_numpy") else values


def is_coefficient(values: Any) -> bool:
    """As the wire has it: [re, im]."""
    return len(values) == 2 and all(isinstance(part, int | float) for part in values)


def _links(form: str, values: Any) -> Any:
    values = unwrapped(values)
    if form != "h" and type(values) is list and set(map(type, values)) == {float} and -inf not in values:
        return values  # The usual case, and the quickest.
    if isinstance(values, int | float | complex):
        if form == "h":
            return values.real, values.imag
        return None if values == -inf and form.endswith("_db") else values  # JSON cannot write the dB of a gain of 0.
    if not _is_sequence(values):
        return values
    values = list(map(unwrapped, values))
    return values if form == "h" and is_coefficient(values) else [_links(form, each) for each in values]


def _correlations(values: Any) -> Any:
    values = unwrapped(values)
    if type(values) is list and set(map(type, values)) == {float} and sum(values) >= 0:
        return values  # The usual case: a NaN would have made the sum one.
    if isinstance(values, complex):
        values = hypot(values.real, values.imag)
    if isinstance(values, float):
        return values if values == values else 1.0  # 0/0, where a link is down. At 1 the cells cannot be told apart.
    return list(map(_correlations, values)) if _is_sequence(values) else values


def _is_sequence(values: Any) -> bool:
    return type(values) is list or (hasattr(values, "__iter__") and not isinstance(values, str | bytes | set | Mapping))
