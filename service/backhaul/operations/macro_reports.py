"""From what a controller says of a slot to the arrays that a macro's scheduler takes."""

import binascii
from itertools import chain
from typing import Any

import numpy as np

from backhaul.core import Floats
from backhaul.core.decibels import to_db
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.macro.records import Coefficients
from backhaul.errors import InvalidInputError
from backhaul.schemas.csi import MAX_SNR, SUSPECT_SNR, USUAL_CAUSE
from backhaul.schemas.grants import MacroCsi

_USELESS_SNR = 1e-4
_MOST_BITS = 1e15


def reported_in(csi: MacroCsi, policy: MacroPolicy) -> Any:
    cells, antennas = len(policy.cells), policy.grid.antennas
    if csi.h is None:
        try:
            return np.frombuffer(binascii.a2b_base64(csi.h_base64 or "", strict_mode=True), "<c8").reshape(
                cells, -1, antennas
            )
        except ValueError:
            reason = f"This must be Base64 of 8 bytes for each of {cells} cells, each row and {antennas} antennas."
            raise InvalidInputError(("/csi/h_base64", reason)) from None
    rows = next((len(cell) for cell in csi.h if cell is not None), 1)
    listed = [[[(0.0, 0.0)] * antennas] * rows if cell is None else cell for cell in csi.h]
    for at, cell in enumerate(listed):
        if len(cell) != rows:
            raise InvalidInputError((f"/csi/h/{at}", f"This cell has {len(cell)} rows, and an earlier one {rows}."))
        if set(map(len, cell)) - {antennas}:
            raise InvalidInputError((f"/csi/h/{at}", f"Each row needs an [re, im] for each of {antennas} antennas."))
    parts = np.fromiter(chain.from_iterable(chain.from_iterable(chain.from_iterable(listed))), float)
    return parts.view(complex).reshape(len(listed), rows, antennas)


def in_snrs(h: Any, policy: MacroPolicy) -> tuple[Coefficients, list[str]]:
    """And warnings."""
    cells, subbands, antennas = len(policy.cells), policy.grid.subbands, policy.grid.antennas
    if h.shape not in ((cells, subbands, antennas), (cells, 1, antennas)):
        wanted = f"{cells} cells, each with {subbands} subbands or 1, each with {antennas} antennas"
        raise InvalidInputError(("/csi/h", f"This plan needs {wanted}, not {' by '.join(map(str, h.shape))}."))
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = np.ascontiguousarray(h * policy.amplitudes[:, None, None], complex)
        peak = float(np.square(abs(scaled.view(float)).max()))
    if _USELESS_SNR <= peak <= SUSPECT_SNR or peak == 0:
        return scaled, []
    if peak < _USELESS_SNR:
        return scaled, ["Every cell has an SNR below -40 dB, at which nothing can be sent. Is h an amplitude?"]
    loudest = int(np.nan_to_num(abs(scaled), nan=np.inf).max(axis=(1, 2)).argmax())
    if not peak <= MAX_SNR:
        reason = f"This is no number, or gives an SNR above 150 dB. {USUAL_CAUSE}"
        raise InvalidInputError((f"/csi/h/{loudest}", reason))
    return scaled, [f"Cell {loudest + 1} has an SNR of {to_db(peak):.0f} dB, which is above 90 dB. {USUAL_CAUSE}"]


def whole_bits(waiting_bits: Any, policy: MacroPolicy) -> Floats:
    try:
        bits: Floats = np.floor(np.array(waiting_bits, float)).clip(max=_MOST_BITS)
    except (TypeError, ValueError):
        bits = np.empty(0)
    if bits.shape != policy.cells.shape or not bits.min() >= 0:
        raise InvalidInputError(("/waiting_bits", f"Give a number from 0 for each of the {len(policy.cells)} cells."))
    return bits
