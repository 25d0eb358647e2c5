"""Between decibels and ratios of power."""

from math import log10


def from_db(level_db: float) -> float:
    return float(10 ** (level_db / 10))


def to_db(ratio: float) -> float:
    """Floored at −300 dB, because JSON has no minus infinity."""
    return 10 * log10(max(ratio, 1e-30))
