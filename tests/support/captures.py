"""Channel estimates as a macro would log them, drawn from a tapped delay line, and the slots that they make."""

import numpy as np
from numpy.typing import NDArray

from tests.support.closed_loop.air import Slots, clarke

NOISE_DBM = -174 + 10 * np.log10(20e6) + 5
GAIN_AT_0_DB = 10 ** ((NOISE_DBM - 23) / 10)
"""The default radio hears this at an SNR of 0 dB."""


def capture(
    times: int,
    subcarriers: int,
    antennas: int,
    snr_db: tuple[float, float, float] = (35, 0, 0),
    k_db: float | None = None,
    spread_ns: float = 100,
    cycles: float | None = None,
    seed: int = 0,
) -> NDArray[np.complex64]:
    """By time, subcarrier, link and antenna, over 20 MHz. `cycles` are those of the Doppler shift in one time."""
    rng, delays_s = np.random.default_rng(seed), (np.arange(24) + 0.5) * spread_ns * 1e-9 / 4
    powers = np.exp(-np.arange(24) / 4)
    taps = np.sqrt(powers / powers.sum()) * np.exp(
        -2j * np.pi * np.outer(np.arange(subcarriers) * 20e6 / subcarriers, delays_s)
    )

    def paths() -> NDArray[np.complex128]:
        return clarke(rng, cycles, times) if cycles else rng.normal(0, np.sqrt(0.5), (times, 6)).view(complex)

    scattered = np.stack([np.einsum("kp,ptl->tkl", taps, [paths() for _ in powers]) for _ in range(antennas)], axis=3)
    steady = 0 if k_db is None else 10 ** (k_db / 10)
    wave = np.exp(0.1j * np.outer([0, 1, -1], np.arange(antennas)))
    amplitudes = np.sqrt(GAIN_AT_0_DB * 10 ** (np.array(snr_db) / 10))[:, None]
    return np.asarray(amplitudes * (scattered + np.sqrt(steady) * wave) / np.sqrt(steady + 1), np.complex64)


def slots_of(coefficients: NDArray[np.complex64], age_slots: int = 0) -> Slots:
    """Each subcarrier is a subband."""
    h = coefficients.astype(complex) / np.sqrt(GAIN_AT_0_DB)
    snr = np.sum(abs(h) ** 2, axis=3)
    snr[..., 0] = abs(h[:, :, 0, 0]) ** 2
    cross = np.sum(h[:, :, 1].conj() * h[:, :, 2], axis=2)
    correlation = (abs(cross) / np.sqrt(snr[..., 1] * snr[..., 2])).clip(max=1)
    old_snr, old_cross, old_correlation = (np.roll(each, age_slots, axis=0) for each in (snr, cross, correlation))
    return Slots(snr, 10 * np.log10(old_snr), np.cos(np.angle(cross * old_cross.conj())), correlation, old_correlation)
