"""The channel of a /calibrate body, and a controller's reports of it, drawn from the manual's description alone."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Body = dict[str, Any]
Floats = NDArray[np.float64]

_CANDIDATES = 24


class Slots(NamedTuple):
    """A row for each slot."""

    snr: Floats
    reported_db: Floats
    alignment: Floats
    """The cosine of the angle between the two halves of a beam."""

    def part(self, start: int, count: int) -> "Slots":
        return Slots(*(column[start : start + count] for column in self))

    def out_of_touch(self) -> "Slots":
        """The cells cannot hear each other."""
        return Slots(self.snr * [0, 1, 1], self.reported_db - [np.inf, 0, 0], self.alignment)

    def in_outage(self, is_reported: bool) -> "Slots":
        reported_db = np.full_like(self.reported_db, -np.inf) if is_reported else self.reported_db
        return Slots(np.zeros_like(self.snr), reported_db, self.alignment)


def draw_slots(body: Body, count: int, rng: np.random.Generator) -> Slots:
    channel, reports = body["channel"], body.get("reports", {})
    if "trace" in channel:
        field = np.resize(10 ** (np.array(channel["trace"]["snr_db"]) / 20), (count, 3)).astype(complex)
    else:
        field = _typical([_field(body, count, rng) for _ in range(_CANDIDATES)])
    old = np.roll(field, reports.get("age_slots", 0), axis=0)
    turned = np.angle(field * old.conj())
    angle = turned[:, 1] - turned[:, 2] + rng.normal(0, np.radians(reports.get("phase_error_deg", 0)), count)
    reported_db = 20 * np.log10(abs(old)) + rng.normal(0, reports.get("error_db", 0), old.shape)
    return Slots(np.asarray(abs(field) ** 2, np.float64), reported_db, np.cos(angle))


def clarke(rng: np.random.Generator, cycles_per_slot: float, count: int) -> NDArray[np.complex128]:
    """Three links of Rayleigh fading, each of mean power 1 exactly, from one long FFT."""
    edges = (np.fft.fftfreq(count)[:, None] + np.array([-0.5, 0.5]) / count) / cycles_per_slot
    power = np.diff(np.arcsin(edges.clip(-1, 1)), axis=1)
    field = np.fft.ifft(np.sqrt(power) * rng.normal(size=(count, 6)).view(complex), axis=0)
    return np.asarray(field / np.sqrt(np.mean(abs(field) ** 2, axis=0)))


def _field(body: Body, count: int, rng: np.random.Generator) -> NDArray[np.complex128]:
    channel = body["channel"]
    law, amplitudes = channel.get("fading", {"model": "rayleigh"}), 10 ** (np.array(channel["mean_snr_db"]) / 20)
    if law["model"] == "none":
        gains = np.ones((count, 3))
    elif law["model"] == "nakagami":
        gains = rng.gamma(law["m"], 1 / law["m"], (count, 3))
    elif law["model"] == "lognormal":
        sigma = law["sigma_db"] * np.log(10) / 10
        gains = rng.lognormal(-(sigma**2) / 2, sigma, (count, 3))
    else:
        cycles_per_slot = channel.get("doppler_hz", 0) * body.get("radio", {}).get("slot_ms", 1) / 1e3
        scattered = clarke(rng, cycles_per_slot, count) if cycles_per_slot else _white(rng, count)
        steady = 10 ** (law["k_db"] / 10) if law["model"] == "rician" else 0
        return np.asarray(amplitudes * (scattered + np.sqrt(steady)) / np.sqrt(steady + 1))
    return np.asarray(amplitudes * np.sqrt(gains), complex)


def _white(rng: np.random.Generator, count: int) -> NDArray[np.complex128]:
    return rng.normal(0, np.sqrt(0.5), (count, 6)).view(complex)


def _typical(fields: list[NDArray[np.complex128]]) -> NDArray[np.complex128]:
    """The draw that is neither lucky nor unlucky, on each link and on the two to the macro together."""
    snrs = abs(np.array(fields)) ** 2
    rates = np.log1p(np.dstack([snrs, snrs[..., 1:].sum(axis=2)])).mean(axis=1)
    return fields[int(np.argmin(np.sum((rates / rates.mean(axis=0) - 1) ** 2, axis=1)))]
