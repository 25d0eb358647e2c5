"""From complex coefficients, perhaps one for each of the macro's antennas, to all that a decision needs of them."""

from typing import Any, NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.errors import InvalidInputError
from backhaul.schemas.csi import read_rows, rotation_rad


class Summary(NamedTuple):
    """With an entry for each row."""

    power: Floats
    """Of each link, summed over the antennas."""
    phase_rad: Floats
    """The rotation for each cell that makes h1ᴴ·h2 real and positive."""
    correlation: Floats
    antennas: int | None
    """None if no link is a list of coefficients."""
    has_surplus: bool = False
    """Whether the link between the cells has more than one coefficient. Only its first is read."""


def lists_antennas(rows: list[Any]) -> bool:
    """Each row is three links. Validation has made a coefficient a tuple, and those of several antennas a list."""
    return any(isinstance(link, list) for row in rows for link in row)


@np.errstate(over="ignore", invalid="ignore")
def read_coefficients(rows: list[Any]) -> Summary:
    if not lists_antennas(rows):
        phase_rad = np.array([(rotation_rad(h1), rotation_rad(h2)) for _, h1, h2 in rows])
        return Summary(read_rows("h", rows), phase_rad, np.ones(len(rows)), None)

    counts = sorted({len(link) if isinstance(link, list) else 1 for row in rows for link in row[1:] if link})
    if len(counts) > 1:
        reason = f"A link to the macro needs a coefficient for each antenna. Some have {counts[0]}, some {counts[-1]}."
        raise InvalidInputError(("/csi/h", reason))
    down = [(0.0, 0.0)] * (counts[0] if counts else 1)
    to_macro = np.array([[_listed(link) or down for link in row[1:]] for row in rows]).view(complex)[..., 0]
    betweens = [_listed(row[0]) or [(0.0, 0.0)] for row in rows]
    between = np.array([first for first, *_ in betweens])
    has_surplus = any(any(other) for _, *others in betweens for other in others)  # Zeros may fill an array's axis.
    power = np.column_stack([np.square(between).sum(axis=1), np.square(to_macro.view(float)).sum(axis=2)])
    cross = np.sum(to_macro[:, 0].conj() * to_macro[:, 1], axis=1)
    norms = np.sqrt(power[:, 1]) * np.sqrt(power[:, 2])
    correlation = np.divide(abs(cross), norms, out=np.ones(len(rows)), where=norms > 0).clip(max=1)
    cell1_rad = 0.0 - np.angle(to_macro[:, 0, 0])
    cell2_rad = np.angle(np.exp(1j * cell1_rad) * cross.conj())
    phase_rad = np.column_stack([cell1_rad, cell2_rad])
    return Summary(power, phase_rad, correlation, counts[0] if counts else None, has_surplus)


def _listed(link: Any) -> Any:
    return [link] if isinstance(link, tuple) else link
