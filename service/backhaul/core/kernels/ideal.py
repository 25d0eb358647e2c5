"""What the paper's ideal radio can send: any rate up to Shannon's, at any split of its power.

The two macro links are taken as `strong` and `weak`, whichever cell they belong to.
"""

from math import sqrt
from typing import NamedTuple

from backhaul.core.kernels import inner
from backhaul.core.kernels.lanes import anywhere, where
from backhaul.core.kernels.logarithm import exp2, log2
from backhaul.core.kernels.records import Action, Snr


class IdealRadio(NamedTuple):
    power_ratio: float
    """Cell 2's transmit power over cell 1's."""


class Exchange(NamedTuple):
    direct: float
    """What the macro overhears."""
    stored: float
    """What the other cell hears beyond that. Below 0 if it hears less."""


class Beam(NamedTuple):
    strong_share: float
    weak_share: float
    private: float
    """The sum of the two private rates."""
    drained: float
    """The beam's rate, on top of them."""


@inner
def capacity(snr: float) -> float:
    return log2(1.0 + snr)


@inner
def exchanges(radio: IdealRadio, snr: Snr) -> tuple[Exchange, Exchange]:
    """From cell 1 and from cell 2, at full power."""
    direct1, direct2 = capacity(snr.cell1), capacity(snr.cell2)
    heard1 = capacity(snr.between)
    heard2 = heard1 if radio.power_ratio == 1.0 else capacity(snr.between * radio.power_ratio)
    return Exchange(direct1, heard1 - direct1), Exchange(direct2, heard2 - direct2)


@inner
def _private(strong: float, weak: float, strong_share: float, weak_share: float) -> float:
    return capacity((1.0 - strong_share) * strong + (1.0 - weak_share) * weak)


@inner
def _even_shares(strong: float, weak: float, coherent: float) -> tuple[float, float]:
    return coherent * (1.0 / strong), coherent * (1.0 / weak)  # Divisions are slow, and all callers share these two.


@inner
def best_beam(strong: float, weak: float, mu: float) -> Beam:
    """The power split of Theorem 1, which maximises private + μ·drained."""
    received = 1.0 + strong + weak
    # K1: both cells reach the macro with this much beam power.
    coherent = (mu - 0.5) * received
    strong_share, weak_share = where(coherent > 0.0, _even_shares(strong, weak, coherent), (0.0, 0.0))
    weak_falls_short = weak < coherent
    if anywhere(weak_falls_short):
        # The weaker cell gives everything. The paper's quadratic for the other's amplitude is scaled so
        # that no gain is a divisor, and solved in the form that keeps its digits. A root past 1 is K2.
        cross = sqrt(strong * weak)
        a = (2.0 - mu) * (strong * cross)
        half_b = (1.0 - mu) * (0.5 * received * strong)
        c = mu * ((1.0 + strong) * cross)
        divisor = half_b + sqrt(half_b * half_b + a * c)
        amplitude = where(c < divisor, c / divisor, 1.0)
        strong_share = where(weak_falls_short, amplitude * amplitude, strong_share)
        weak_share = where(weak_falls_short, 1.0, weak_share)
        coherent = where(weak_falls_short, amplitude * cross, coherent)
    both = capacity(strong + weak + 2.0 * coherent)
    private = _private(strong, weak, strong_share, weak_share)
    return Beam(strong_share, weak_share, private, max(0.0, both - private))


@inner
def beam_for_drain(strong: float, weak: float, drained: float) -> Beam:
    """The split that carries `drained` at the least cost to the private rates. It must be within reach."""
    k = exp2(drained)
    coherent = (1.0 + strong + weak) * (k - 1.0) / (2.0 * (k + 1.0))
    # Where the weaker cell cannot give that much: (√(weak + k·spare) − √weak) / k, without the cancellation.
    spare = (k - 1.0) * (1.0 + strong) - weak
    amplitude = spare / (sqrt(weak + k * spare) + sqrt(weak))
    uneven = where(spare > 0.0, (min(1.0, amplitude * amplitude * (1.0 / strong)), 1.0), (0.0, 0.0))
    shares = where(coherent < weak, _even_shares(strong, weak, coherent), uneven)
    strong_share, weak_share = where(drained > 0.0, shares, (0.0, 0.0))
    return Beam(strong_share, weak_share, _private(strong, weak, strong_share, weak_share), drained)


@inner
def exchanging(from_cell1: bool, direct: float, stored: float) -> Action:
    return where(
        from_cell1,
        Action(
            mode=1.0, alpha=1.0, beta=0.0, private_share1=0.0, private_share2=0.0,
            direct1=direct, direct2=0.0, stored=stored, drained=0.0, first_decoded=0.0,
        ),
        Action(
            mode=2.0, alpha=0.0, beta=1.0, private_share1=0.0, private_share2=0.0,
            direct1=0.0, direct2=direct, stored=stored, drained=0.0, first_decoded=0.0,
        ),
    )  # fmt: skip


@inner
def sending_together(snr: Snr, beam: Beam) -> Action:
    """The stronger private codeword is decoded first, with the other as noise."""
    in_order, swapped = (beam.strong_share, beam.weak_share), (beam.weak_share, beam.strong_share)
    alpha, beta = where(snr.cell1 >= snr.cell2, in_order, swapped)
    private1, private2 = (1.0 - alpha) * snr.cell1, (1.0 - beta) * snr.cell2
    last = min(capacity(min(private1, private2)), beam.private)
    first = beam.private - last
    direct1, direct2, first_decoded = where(private1 >= private2, (first, last, 1.0), (last, first, 2.0))
    return Action(
        mode=3.0, alpha=alpha, beta=beta, private_share1=1.0 - alpha, private_share2=1.0 - beta,
        direct1=direct1, direct2=direct2, stored=0.0, drained=beam.drained, first_decoded=first_decoded,
    )  # fmt: skip
