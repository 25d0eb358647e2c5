"""Sends a decision's codewords over each subcarrier's own channel, and decodes them."""

import math
from dataclasses import asdict
from typing import NamedTuple

import torch
from sionna.phy.channel import cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.mapping import BinarySource
from sionna.phy.utils import complex_normal

from backhaul_client import Calibration, Decision
from benchmarks.sionna_link.codes import SYMBOLS, Code, code_of

CODEWORDS = ("exchange", "beam", "v1", "v2")
SUBBANDS, SUBCARRIERS_PER_SUBBAND = 17, 36
EVM = 10 ** (-30 / 10)  # The default modem's.

_SPACING_HZ = 30e3


class Channel(NamedTuple):
    """One slot's coefficients in units of the noise, by subcarrier, antenna and sending cell."""

    to_macro: torch.Tensor
    between: torch.Tensor


class Codeword(NamedTuple):
    code: Code
    bits: torch.Tensor
    run: tuple[int, int]
    densities: tuple[float, ...]
    """Of each cell's power, where all of it on the whole band is 1."""


def draw_fading(links: int, delay_spread_ns: float) -> torch.Tensor:
    """TR 38.901's TDL-A, by subcarrier and link. A flat channel has one subcarrier."""
    subcarriers = SUBBANDS * SUBCARRIERS_PER_SUBBAND if delay_spread_ns else 1
    model = TDL("A", delay_spread=(delay_spread_ns or 1) * 1e-9, carrier_frequency=3.5e9)
    fading = cir_to_ofdm_channel(torch.arange(subcarriers) * _SPACING_HZ, *model(links, 1, 1e3))
    return fading.reshape(links, subcarriers).T


def draw_channel(mean_snr_db: list[float], delay_spread_ns: float, antennas: int) -> Channel:
    """It is independent between links and antennas."""
    fading, amplitudes = draw_fading(1 + 2 * antennas, delay_spread_ns), 10 ** (torch.tensor(mean_snr_db) / 20)
    between = (amplitudes[0] * fading[:, :1, None]).expand(-1, -1, 2)
    return Channel(fading[:, 1:].reshape(len(fading), antennas, 2) * amplitudes[1:], between)


def estimate(channel: Channel, calibration: Calibration) -> list[list[object]] | list[object]:
    """The `h` of a report: the mean over each subband's subcarriers."""
    radio = calibration.radio
    noise_dbm = radio["noise_density_dbm_per_hz"] + 10 * math.log10(radio["bandwidth_mhz"] * 1e6)
    amplitude = 10 ** ((radio["tx_power_dbm"][0] - noise_dbm - radio["noise_figure_db"]) / 20)
    count = SUBBANDS if calibration.band else 1
    to_macro, between = (links.reshape(count, -1, *links.shape[1:]).mean(1) / amplitude for links in channel)
    rows = [[across[0, 0].item(), *antennas.T.tolist()] for across, antennas in zip(between, to_macro, strict=True)]
    return rows if calibration.band else rows[0]


def codewords_of(decision: Decision, calibration: Calibration) -> dict[str, Codeword]:
    """In decoding order."""
    assert decision.mcs is not None
    cell1, cell2, rates = decision.power_split.cell1, decision.power_split.cell2, decision.rates_mbps
    if max(cell.u1 + cell.u2 + cell.v for cell in (cell1, cell2)) > 1 + 1e-9:
        raise ValueError(f"Slot {decision.slot} takes more than a cell's power.")
    shared = (cell1.u1 + cell1.u2, cell2.u1 + cell2.u2)
    shares = {"exchange": shared, "beam": shared, "v1": (cell1.v, 0.0), "v2": (0.0, cell2.v)}
    mbps = dict(zip(CODEWORDS, (sum(rates.stored), sum(rates.drained), *rates.direct), strict=True))
    total, overhead = (SUBBANDS, calibration.band.overhead) if calibration.band else (1, 0)
    codewords = {}
    for name in ("beam", *(f"v{cell}" for cell in decision.decode_order or (1, 2)), "exchange"):
        mcs, run = asdict(decision.mcs)[name], getattr(decision.subbands, name, None) or (0, 1)
        width = run[1] / total
        most_mbps = 0 if mcs is None else code_of(mcs).bits_per_symbol * calibration.radio["bandwidth_mhz"] * width
        if mbps[name] > most_mbps * (1 - overhead) * (1 + 1e-6):
            raise ValueError(f"Slot {decision.slot} promises more for {name} than its MCS carries.")
        if mcs is not None:
            densities = shares[name][0] / width, shares[name][1] / width
            codewords[name] = Codeword(code_of(mcs), BinarySource()([1, code_of(mcs).size]), run, densities)
    return codewords


def failing(codewords: dict[str, Codeword], channel: Channel, phase_rad: object, cancels: bool) -> set[str]:
    """The macro is the judge of all but the exchange. The other cell has to cancel the private codeword first."""
    failed, rotations = set(), torch.exp(1j * torch.tensor(phase_rad).reshape(-1, 1, 2))
    width = len(channel.to_macro) // len(rotations)
    for first, count in {codeword.run for codeword in codewords.values()}:  # Those that overlap have the same run.
        here = {name: codeword for name, codeword in codewords.items() if codeword.run == (first, count)}
        subcarriers = first * width + torch.arange(SYMBOLS) % (count * width)
        to_macro, between = (links[subcarriers] * rotations[subcarriers // width] for links in channel)
        signals = transmit(here)
        failed |= receive(here, signals, to_macro, [name for name in here if name != "exchange"], cancels)
        if "exchange" in here:
            failed |= receive(here, signals, between, list(here), cancels) & {"exchange"}
    return failed


def transmit(codewords: dict[str, Codeword]) -> torch.Tensor:
    """By symbol and cell, with distortion."""
    distortion = _distortion(codewords)
    signals = complex_normal([SYMBOLS, len(distortion)]) * distortion.sqrt()
    for code, bits, _, densities in codewords.values():
        signals = signals + code.modulate(bits).T * torch.tensor(densities).sqrt()
    return signals


def receive(
    codewords: dict[str, Codeword], signals: torch.Tensor, links: torch.Tensor, wanted: list[str], cancels: bool
) -> set[str]:
    """Those of `wanted` that one receiver gets wrong. It combines its antennas for the best SINR.

    Comparing with the bits that were sent stands in for a CRC. What fails it is not cancelled.
    """
    heard = links @ signals[..., None] + complex_normal([*links.shape[:2], 1])
    noise = torch.eye(links.shape[1]) + (links * _distortion(codewords)) @ links.mH
    on_air = {
        name: (links * torch.tensor(sent.densities).sqrt()).sum(2, keepdim=True) for name, sent in codewords.items()
    }
    failed = set()
    for name in wanted:
        code, gain = codewords[name].code, on_air[name]
        covariance = noise + sum(other @ other.mH for other_name, other in on_air.items() if other_name != name)
        weights = torch.linalg.solve(covariance, gain).mH
        sinr = (weights @ gain).real.reshape(1, SYMBOLS)
        bits = code.demodulate((weights @ heard).reshape(1, SYMBOLS) / sinr, 1 / sinr)
        if not torch.equal(bits, codewords[name].bits):
            failed.add(name)
        elif cancels:
            heard = heard - on_air.pop(name) * code.modulate(bits).reshape(SYMBOLS, 1, 1)
    return failed


def _distortion(codewords: dict[str, Codeword]) -> torch.Tensor:
    return EVM * torch.tensor([codeword.densities for codeword in codewords.values()]).sum(0)
