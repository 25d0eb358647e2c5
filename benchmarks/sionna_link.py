"""An outside judge: Sionna is the radio, and a running service decides for it.

Each slot's channel is one subcarrier of TR 38.901's TDL-A. Every codeword is encoded with the 5G LDPC code and QAM of
its MCS, superposed at the decided powers and phases with noise and distortion, then decoded and cancelled in order.
No feedback is sent, so the margins stay as calibrated. At most 5% of the default modem's codewords may fail. A control
with no gap to Shannon's bound must fail more, which shows that the judge can say no.

Sionna is no dependency of Backhaul, so give it an environment of its own. With `backhaul serve` running:

    python3 -m venv ../judge
    ../judge/bin/pip install torch sionna-no-rt ./clients/python
    nice ../judge/bin/python -m benchmarks.sionna_link
"""

import argparse
import cmath
import math
import sys
from collections import Counter
from dataclasses import asdict, dataclass, field
from functools import cache
from typing import NamedTuple

import sionna.phy
import torch
from sionna.phy.channel import cir_to_ofdm_channel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.nr.utils import decode_mcs_index
from sionna.phy.utils import complex_normal

from backhaul_client import Calibration, Client, Decision

MOST_FAILING = 0.05
SYMBOLS = 1000  # The top MCS then just fits in one LDPC block.
ITERATIONS = 20
EVM = 10 ** (-30 / 10)  # The default modem's.
CODEWORDS = ("exchange", "beam", "v1", "v2")

_NR_256QAM = 2  # The table's number in TS 38.214.
_MOST_CODED_PER_BIT = 5  # Sionna's lowest code rate is 1/5.


class Code:
    """One MCS, by Sionna's own table. Below its lowest code rate the coded bits are repeated, as in TS 38.212."""

    def __init__(self, mcs: int) -> None:
        order, code_rate = (value.item() for value in decode_mcs_index(mcs, _NR_256QAM, is_pusch=False))
        self.bits_per_symbol: float = order * code_rate
        self.size = math.floor(SYMBOLS * self.bits_per_symbol)
        self._coded_size = min(SYMBOLS * order, _MOST_CODED_PER_BIT * self.size // order * order)
        self._positions = torch.arange(SYMBOLS * order) % self._coded_size
        self._encode = LDPC5GEncoder(self.size, self._coded_size, num_bits_per_symbol=order)
        self._decode = LDPC5GDecoder(self._encode, num_iter=ITERATIONS)
        self._map, self._demap = Mapper("qam", order), Demapper("app", "qam", order)

    def modulate(self, bits: torch.Tensor) -> torch.Tensor:
        return self._map(self._encode(bits)[:, self._positions])

    def demodulate(self, symbols: torch.Tensor, noise: float) -> torch.Tensor:
        llr = self._demap(symbols, torch.tensor(noise))
        return self._decode(torch.zeros(1, self._coded_size).index_add(1, self._positions, llr))


code_of = cache(Code)


class Codeword(NamedTuple):
    code: Code
    bits: torch.Tensor
    weights: tuple[complex, complex]
    """The amplitude and phase with which each cell sends it, where full power is 1."""


def codewords_of(decision: Decision, bandwidth_mhz: float) -> dict[str, Codeword]:
    """In decoding order."""
    assert decision.mcs is not None
    assert decision.phase_rad is not None
    cell1, cell2, rates = decision.power_split.cell1, decision.power_split.cell2, decision.rates_mbps
    if max(cell.u1 + cell.u2 + cell.v for cell in (cell1, cell2)) > 1 + 1e-9:
        raise ValueError(f"Slot {decision.slot} takes more than a cell's power.")
    shared = (cell1.u1 + cell1.u2, cell2.u1 + cell2.u2)
    shares = {"exchange": shared, "beam": shared, "v1": (cell1.v, 0.0), "v2": (0.0, cell2.v)}
    mbps = dict(zip(CODEWORDS, (sum(rates.stored), sum(rates.drained), *rates.direct), strict=True))
    codewords = {}
    for name in ("beam", *(f"v{cell}" for cell in decision.decode_order or (1, 2)), "exchange"):
        mcs = asdict(decision.mcs)[name]
        if mbps[name] > (0 if mcs is None else code_of(mcs).bits_per_symbol * bandwidth_mhz * (1 + 1e-6)):
            raise ValueError(f"Slot {decision.slot} promises more for {name} than its MCS carries.")
        if mcs is not None:
            weight1, weight2 = map(cmath.rect, map(math.sqrt, shares[name]), decision.phase_rad)
            codewords[name] = Codeword(code_of(mcs), BinarySource()([1, code_of(mcs).size]), (weight1, weight2))
    return codewords


def transmit(codewords: dict[str, Codeword]) -> list[torch.Tensor]:
    """Each cell's signal, with its distortion."""
    signals = [complex_normal([1, SYMBOLS]) * math.sqrt(EVM * power) for power in _powers(codewords)]
    for code, bits, weights in codewords.values():
        symbols = code.modulate(bits)
        signals = [signal + weight * symbols for signal, weight in zip(signals, weights, strict=True)]
    return signals


def receive(
    codewords: dict[str, Codeword], signals: list[torch.Tensor], channel: tuple[complex, complex], wanted: list[str]
) -> set[str]:
    """Those of `wanted` that one receiver gets wrong. `channel` is from each cell, in units of the noise.

    Comparing with the bits that were sent stands in for a CRC. What fails it is not cancelled.
    """
    heard = channel[0] * signals[0] + channel[1] * signals[1] + complex_normal([1, SYMBOLS])
    noise = 1 + EVM * sum(abs(link) ** 2 * power for link, power in zip(channel, _powers(codewords), strict=True))
    on_air = {name: channel[0] * sent.weights[0] + channel[1] * sent.weights[1] for name, sent in codewords.items()}
    for name in wanted:
        code, gain = codewords[name].code, on_air[name]
        interference = sum(abs(other_gain) ** 2 for other, other_gain in on_air.items() if other != name)
        bits = code.demodulate(heard / gain, (noise + interference) / abs(gain) ** 2)
        if torch.equal(bits, codewords[name].bits):
            heard = heard - on_air.pop(name) * code.modulate(bits)
    return on_air.keys() & wanted


def _powers(codewords: dict[str, Codeword]) -> list[float]:
    return [sum(abs(sent.weights[cell]) ** 2 for sent in codewords.values()) for cell in (0, 1)]


def failing(codewords: dict[str, Codeword], between: complex, to_macro: tuple[complex, complex]) -> set[str]:
    """The macro is the judge of all but the exchange. The other cell has to cancel the private codeword first."""
    signals = transmit(codewords)
    failed = receive(codewords, signals, to_macro, [name for name in codewords if name != "exchange"])
    if "exchange" in codewords:
        failed |= receive(codewords, signals, (between, between), list(codewords)) & {"exchange"}
    return failed


def channels(slots: int, mean_snr_db: list[float]) -> list[list[complex]]:
    """For each slot, independent coefficients of the three links, in units of the noise."""
    taps, delays = TDL("A", delay_spread=100e-9, carrier_frequency=3.5e9)(3 * slots, 1, 1e3)
    fading = cir_to_ofdm_channel(torch.zeros(1), taps, delays).reshape(slots, 3)
    return list((fading * 10 ** (torch.tensor(mean_snr_db) / 20)).tolist())


def amplitude_over_noise(calibration: Calibration) -> float:
    """Of a cell at full power. Both have the same."""
    radio = calibration.radio
    noise_dbm = radio["noise_density_dbm_per_hz"] + 10 * math.log10(radio["bandwidth_mhz"] * 1e6)
    return float(10 ** ((radio["tx_power_dbm"][0] - noise_dbm - radio["noise_figure_db"]) / 20))


@dataclass
class Verdict:
    modes: Counter[int] = field(default_factory=Counter)
    sent: Counter[tuple[str, int]] = field(default_factory=Counter)
    """This and the next are by codeword and MCS."""
    failed: Counter[tuple[str, int]] = field(default_factory=Counter)

    @property
    def failing_share(self) -> float:
        return self.failed.total() / max(1, self.sent.total())

    def show(self, title: str) -> None:
        print(f"{title}: {self.modes.total()} slots, in modes 1, 2 and 3: {[self.modes[mode] for mode in (1, 2, 3)]}")
        for name in CODEWORDS:
            sent = sum(count for (codeword, _), count in self.sent.items() if codeword == name)
            failed = {mcs: count for (codeword, mcs), count in sorted(self.failed.items()) if codeword == name}
            details = ", ".join(f"{count}/{self.sent[name, mcs]} at MCS {mcs}" for mcs, count in failed.items())
            print(f"  {name:<9}{sum(failed.values()):>4} of {sent:>4} failed  {details}".rstrip())
        print(f"  => {self.failed.total()} of {self.sent.total()} failed: {self.failing_share:.1%}", flush=True)


def judge(client: Client, modem: dict[str, float], slots: int, mean_snr_db: list[float], seed: int) -> Verdict:
    sionna.phy.config.seed = seed
    calibration = client.calibrate(modem=modem, channel={"mean_snr_db": mean_snr_db}, buffer={"limit_bits": 400_000})
    verdict, amplitude = Verdict(), amplitude_over_noise(calibration)
    with client.scheduler(calibration) as scheduler:
        for between, link1, link2 in channels(slots, mean_snr_db):
            decision = scheduler.decide(h=[link / amplitude for link in (between, link1, link2)])
            codewords = codewords_of(decision, calibration.radio["bandwidth_mhz"])
            verdict.modes[decision.mode] += 1
            verdict.sent.update((name, getattr(decision.mcs, name)) for name in codewords)
            failed = failing(codewords, between, (link1, link2))
            verdict.failed.update((name, getattr(decision.mcs, name)) for name in failed)
    return verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", help="one of the service's API keys")
    parser.add_argument("--slots", type=int, default=400, help="default %(default)s; the control has a tenth")
    parser.add_argument("--mean-snr-db", type=float, nargs=3, default=[44.2, 14.2, 14.2], help="default %(default)s")
    parser.add_argument("--seed", type=int, default=0, help="default %(default)s")
    options = parser.parse_args()
    if options.slots < 10:
        parser.error("--slots must be at least 10")
    torch.set_num_threads(1)
    print(f"Sionna {sionna.__version__}, seed {options.seed}, {SYMBOLS} symbols a codeword, {ITERATIONS} iterations")
    with Client(options.url, api_key=options.key, timeout_s=300) as client:
        verdict = judge(client, {}, options.slots, options.mean_snr_db, options.seed)
        verdict.show("The default modem")
        control = judge(client, {"gap_db": 0}, options.slots // 10, options.mean_snr_db, options.seed)
        control.show("The control, with a gap of 0 dB")
    if len(verdict.modes) < 3:
        sys.exit("Not every mode occurred, so this says too little.")
    if control.failing_share <= MOST_FAILING:
        sys.exit("The control passed, so this shows nothing.")
    if verdict.failing_share > MOST_FAILING:
        sys.exit(f"More than {MOST_FAILING:.0%} of the codewords failed.")


if __name__ == "__main__":
    main()
