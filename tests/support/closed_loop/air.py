"""The channel of a /calibrate body, and a controller's reports of it, drawn from the manual's description alone."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Body = dict[str, Any]
Floats = NDArray[np.float64]
Draw = tuple[Floats, NDArray[np.complex128]]
"""By slot and subband: the three SNRs, and the inner product of the two channels to the macro."""

_CANDIDATES, _BAND_CANDIDATES = 24, 4
_TABLE_I_SEPARATION_DEG = 5.732


class Slots(NamedTuple):
    """A row for each slot. With a band, each row has an entry for each subband."""

    snr: Floats
    reported_db: Floats
    alignment: Floats
    """The cosine of the angle between the two halves of a beam."""
    correlation: Floats
    reported_correlation: Floats

    def part(self, start: int, count: int) -> "Slots":
        return Slots(*(column[start : start + count] for column in self))

    def out_of_touch(self) -> "Slots":
        """The cells cannot hear each other."""
        return self._replace(snr=self.snr * [0, 1, 1], reported_db=self.reported_db - [np.inf, 0, 0])

    def in_outage(self, is_reported: bool) -> "Slots":
        reported_db = np.full_like(self.reported_db, -np.inf) if is_reported else self.reported_db
        return self._replace(snr=np.zeros_like(self.snr), reported_db=reported_db)


class Grid(NamedTuple):
    """A body's time and frequency."""

    bandwidth_mhz: float
    slot_ms: float
    """From one uplink slot to the next."""
    subbands: int
    subband_mhz: float
    blocks_per_subband: int | None = None


def grid_of(body: Body) -> Grid:
    subbands = body["band"].get("subbands", 13) if "band" in body else 1
    if "carrier" not in body:
        radio = {"bandwidth_mhz": 20, "slot_ms": 1} | body.get("radio", {})
        return Grid(radio["bandwidth_mhz"], radio["slot_ms"], subbands, radio["bandwidth_mhz"] / subbands)
    carrier = {"blocks": 51, "spacing_khz": 30, "tdd": "DDDSU"} | body["carrier"]
    block_mhz, size = 0.012 * carrier["spacing_khz"], carrier["blocks"] // subbands
    slot_ms = 15 / carrier["spacing_khz"] * len(carrier["tdd"]) / carrier["tdd"].count("U")
    return Grid(carrier["blocks"] * block_mhz, slot_ms, subbands, size * block_mhz, size)


def draw_slots(body: Body, count: int, rng: np.random.Generator) -> Slots:
    channel, reports = body["channel"], body.get("reports", {})
    if "trace" in channel:
        gains = np.resize(10 ** (np.array(channel["trace"]["snr_db"]) / 20), (count, 3))
        snr, cross = gains[:, None] ** 2, np.ones((count, 1), complex)
    elif channel.keys() & {"delay_spread_ns", "antennas"}:
        snr, cross = _typical([_across_the_band(body, count, rng) for _ in range(_BAND_CANDIDATES)])
    else:
        fields = [_field(body, count, rng)[:, None] for _ in range(_CANDIDATES)]
        snr, cross = _typical(
            [(np.square(abs(field), dtype=float), field[..., 1] * field[..., 2].conj()) for field in fields]
        )
    shape = (count, grid_of(body).subbands)
    snr, cross = np.broadcast_to(snr, (*shape, 3)), np.broadcast_to(cross, shape)

    age = reports.get("age_slots", 0)
    offset = rng.normal(0, np.radians(reports.get("phase_error_deg", 0)), (count, 1))
    offset += 2e-3 * np.pi * reports.get("frequency_offset_hz", 0) * age * grid_of(body).slot_ms
    alignment = np.cos(np.angle(cross * np.roll(cross, age, axis=0).conj()) + offset)
    reported_db = 10 * np.log10(np.roll(snr, age, axis=0)) + rng.normal(0, reports.get("error_db", 0), snr.shape)
    correlation = np.ones(shape)
    if channel.get("antennas", 1) > 1:
        correlation = (abs(cross) / np.sqrt(snr[..., 1] * snr[..., 2])).clip(max=1)
    columns = snr, reported_db, alignment, correlation, np.roll(correlation, age, axis=0)
    return Slots(*(column if "band" in body else column[:, 0] for column in columns))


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
        cycles_per_slot = channel.get("doppler_hz", 0) * grid_of(body).slot_ms / 1e3
        scattered = clarke(rng, cycles_per_slot, count) if cycles_per_slot else _white(rng, count)
        steady = 10 ** (law["k_db"] / 10) if law["model"] == "rician" else 0
        return np.asarray(amplitudes * (scattered + np.sqrt(steady)) / np.sqrt(steady + 1))
    return np.asarray(amplitudes * np.sqrt(gains), complex)


def _white(rng: np.random.Generator, count: int) -> NDArray[np.complex128]:
    return rng.normal(0, np.sqrt(0.5), (count, 6)).view(complex)


def _across_the_band(body: Body, count: int, rng: np.random.Generator) -> Draw:
    channel, grid = body["channel"], grid_of(body)
    law, subbands, antennas = channel.get("fading", {}), grid.subbands, channel.get("antennas", 1)
    steady = 10 ** (law["k_db"] / 10) if law.get("model") == "rician" else 0
    centres_hz = np.arange(subbands) * grid.subband_mhz * 1e6
    spread_s = channel.get("delay_spread_ns", 0) * 1e-9
    mixing = np.linalg.cholesky(
        1 / (1 + 2j * np.pi * (centres_hz[:, None] - centres_hz) * spread_s) + 1e-9 * np.eye(subbands)
    )
    cycles_per_slot = channel.get("doppler_hz", 0) * grid.slot_ms / 1e3
    turn_per_antenna = np.pi * np.sin(np.radians(channel.get("separation_deg", _TABLE_I_SEPARATION_DEG)) / 2)

    snr, cross = np.zeros((count, subbands, 3)), np.zeros((count, subbands), complex)
    for antenna in range(antennas):
        field = wave = np.exp(1j * turn_per_antenna * antenna * np.array([0, 1, -1]))
        if law.get("model") != "none":
            draws = [clarke(rng, cycles_per_slot, count) if cycles_per_slot else _white(rng, count) for _ in mixing]
            field = (np.tensordot(mixing, draws, 1).swapaxes(0, 1) + np.sqrt(steady) * wave) / np.sqrt(steady + 1)
        field = field * 10 ** (np.array(channel["mean_snr_db"]) / 20)
        snr += abs(field) ** 2 * [antenna == 0, 1, 1]
        cross += field[..., 1] * field[..., 2].conj()
    return snr, cross


def _typical(draws: list[Draw]) -> Draw:
    """The one that is neither lucky nor unlucky, on each link and on the two to the macro together."""
    rates = np.array(
        [[*np.log1p(snr).mean(axis=(0, 1)), np.log1p(snr[..., 1:].sum(axis=2)).mean()] for snr, _ in draws]
    )
    return draws[int(np.argmin(np.sum((rates / rates.mean(axis=0) - 1) ** 2, axis=1)))]
