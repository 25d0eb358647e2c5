"""Reads a slot's inputs for the fallback. The service has not checked them, so any fault is a ValueError."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf, isfinite
from operator import index
from typing import Any, NamedTuple

from backhaul_client._common.csi import is_coefficient
from backhaul_client._common.parts import Pair
from backhaul_client._results import Band, Carrier

_FORMS = {"gain", "gain_db", "h", "snr_db"}
_MOST_SNR = 1e15 * (1 + 1e-9)  # The service's limit of 150 dB.

BlockRanges = Iterable[Iterable[int]]
"""Each is a first resource block, from 0, and a count."""


class SlotInputs(NamedTuple):
    """As plain values, which can be read twice."""

    csi: dict[str, Any]
    waiting_bits: Any
    busy_blocks: Any


def snrs_to_macro(csi: Mapping[str, Any], snr_per_gain: Sequence[float], band: Band | None) -> list[list[float]]:
    """For each cell and subband. With no band there is one."""
    forms = [name for name in csi if name != "correlation"]
    if len(forms) != 1 or forms[0] not in _FORMS:
        raise ValueError(f"Give exactly one of gain, gain_db, h, snr_db; found {' and '.join(forms) or 'none'}.")
    form, subbands = forms[0], band.subbands if band else 1
    try:
        has_rows = band is not None and _has_rows(csi[form])
        rows = [
            [_power(form, link, band.antennas if band else 1) for link in row]
            for row in (csi[form] if has_rows else [csi[form]])
        ]
        _, *powers = zip(*rows, strict=True)
        scales = (1.0, 1.0) if form == "snr_db" else snr_per_gain
        snrs = [[power * scale for power in cell] for cell, scale in zip(powers, scales, strict=True)]
    except (TypeError, ValueError, OverflowError, LookupError):
        raise ValueError(f"{form}: Give three links, each None or finite, and no gain below 0.") from None
    if has_rows and band and band.subcarrier_runs and band.subcarriers == len(rows) != subbands:
        snrs = [[_mean_heard(cell[first : first + count]) for first, count in band.subcarrier_runs] for cell in snrs]
    elif has_rows and len(rows) != subbands:
        raise ValueError(
            f"{form}: The calibration's band has {subbands} subbands, so give that many rows, not {len(rows)}."
        )
    if max(map(max, snrs)) > _MOST_SNR:
        raise ValueError(f"{form}: This gives an SNR above the limit of 150 dB. Check the units.")
    return snrs if has_rows else [cell * subbands for cell in snrs]


def checked_waiting(waiting_bits: Any) -> Pair:
    if waiting_bits is None:
        return inf, inf
    try:
        bits1, bits2 = waiting_bits
        if 0 <= bits1 < inf and 0 <= bits2 < inf:
            return float(bits1), float(bits2)
    except (TypeError, ValueError):
        pass
    raise ValueError("waiting_bits: Give two finite numbers, each at least 0.")


def taken_subbands(busy_blocks: Any, carrier: Carrier | None) -> set[int]:
    """Those with a block that is busy or reserved."""
    if carrier is None:
        if busy_blocks:
            raise ValueError("busy_blocks: Blocks are a carrier's, and this calibration has none.")
        return set()
    try:
        ranges = [(index(first), index(count)) for first, count in (*(busy_blocks or ()), *carrier.reserved_blocks)]
        if all(0 <= first < first + count <= carrier.blocks for first, count in ranges):
            size = carrier.blocks_per_subband
            return {block // size for first, count in ranges for block in range(first, first + count)}
    except (TypeError, ValueError):
        pass
    raise ValueError(f"busy_blocks: Give pairs of a first block and a count, within the carrier's {carrier.blocks}.")


def from_db(level_db: float) -> float:
    return float(10 ** (level_db / 10))


def _mean_heard(snrs: list[float]) -> float:
    """A subcarrier with no power had no pilot, and is no fade."""
    return sum(snrs) / max(1, len(snrs) - snrs.count(0.0))


def _has_rows(slot: Any) -> bool:
    return isinstance(slot[0], list) and len(slot[0]) == 3


def _power(form: str, link: Any, antennas: int) -> float:
    if link is None:
        return 0.0
    if form == "h" and isinstance(link, list) and not is_coefficient(link) and len(link) in (1, antennas):
        return sum(_power(form, antenna, 0) for antenna in link)
    if form == "h":
        if not (isinstance(link, complex) or is_coefficient(link)):
            raise ValueError
        link = abs(link if isinstance(link, complex) else complex(*link)) ** 2
    if not isfinite(link) or (form == "gain" and link < 0):
        raise ValueError
    return from_db(link) if form.endswith("_db") else float(link)
