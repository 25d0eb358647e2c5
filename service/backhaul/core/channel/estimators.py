"""The parameters of Rician fading that fit a link's measured powers.

They take powers and not coefficients, since a capture's phase jumps from packet to packet and turns across the band.
Each takes an array by row, subcarrier and antenna.
"""

from math import inf, pi, sqrt

import numpy as np

from backhaul.core import Floats

_STEADY_VARIANCE = 1e-12
_COHERENT = 0.5  # Of the powers' correlation in time.
_APART = 0.7  # The same in frequency. Noise would bias a smaller fall, and few subcarriers would blur a larger one.
_UNRELATED = 0.1


def rician_k(power: Floats) -> float:
    """By the power's variance, which is (1 + 2K) / (1 + K)²."""
    steady = sqrt(max(0.0, 1 - float(np.mean(_fluctuation(power) ** 2))))
    return steady / (1 - steady) if 1 - steady > _STEADY_VARIANCE else inf


def spread_cycles(power: Floats) -> float | None:
    """The rms delay spread times the subcarriers' spacing. Powers Δf apart correlate by 1 / (1 + (2π·Δf·τ)²)."""
    fluctuation = _fluctuation(power)
    variance, furthest = np.mean(fluctuation**2), power.shape[1] // 2
    if variance < _STEADY_VARIANCE or not furthest:
        return None
    for apart in np.unique(np.geomspace(1, furthest, 32).round().astype(int)).tolist():
        correlation = 1 - np.mean((fluctuation[:, apart:] - fluctuation[:, :-apart]) ** 2) / (2 * variance)
        if correlation < _APART:
            break
    return sqrt(1 / correlation - 1) / (2 * pi * apart) if correlation > _UNRELATED else None


def coherence_rows(power: Floats) -> float | None:
    """After so many, the power's correlation has fallen to a half. None if it does not in half of the rows."""
    fluctuation, rows = _fluctuation(power).reshape(len(power), -1), len(power)
    spectrum = np.abs(np.fft.rfft(fluctuation, size := 2 ** (2 * rows).bit_length(), axis=0)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=1), size)[: rows // 2 + 1] / (rows - np.arange(rows // 2 + 1))
    if covariance[0] < _STEADY_VARIANCE or not (lag := int(np.argmax(covariance < _COHERENT * covariance[0]))):
        return None
    return lag - float((_COHERENT * covariance[0] - covariance[lag]) / (covariance[lag - 1] - covariance[lag]))


def doppler_cycles(coherence_rows: float, k: float) -> float:
    """In a row, by Clarke's model. The powers then correlate by (J0² + 2K·J0) / (1 + 2K)."""
    from scipy.special import j0  # A reader's own process never needs it, and starts sooner without.

    cycles = np.linspace(0.38, 0, 200)  # To J0's first zero.
    field, scattered = j0(2 * pi * cycles), 1 / (1 + 2 * k)
    return float(np.interp(_COHERENT, scattered * field**2 + (1 - scattered) * field, cycles)) / coherence_rows


def _fluctuation(power: Floats) -> Floats:
    """About each antenna's own mean, and in proportion to it."""
    mean = power.mean(axis=(0, 1))
    return np.asarray(np.divide(power, mean, out=np.ones(power.shape), where=mean > 0) - 1)
