"""What the paper's ideal radio can send: any rate up to Shannon's, at any split of its power.

The two macro links are taken as `strong` and `weak`, whichever cell they belong to.
"""

from math import sqrt
from typing import NamedTuple

from backhaul.core.jit.compiler import inner
from backhaul.core.jit.lanes import anywhere, spread, where
from backhaul.core.jit.logarithm import exp2, log2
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
def best_amplitude(own: float, other: float, cross: float, noise: float, mu: float) -> float:
    """The root of one cell's best share for the beam, where the other gives the beam all its power.

    `cross` is √(own·other). The paper's quadratic is scaled so that no gain is a divisor, and solved in the form
    that keeps its digits.
    """
    a = (2.0 - mu) * (own * cross)
    half_b = (1.0 - mu) * (0.5 * (noise + own + other) * own)
    c = mu * ((noise + own) * cross)
    is_below_one = a + 2.0 * half_b > c
    if not anywhere(is_below_one):
        return spread(1.0, cross)
    divisor = half_b + sqrt(half_b * half_b + a * c)
    return where(is_below_one & (c < divisor), c / divisor, 1.0)


@inner
def share_for_drain(own: float, other: float, k: float) -> float:
    """One cell's least share for a beam of the rate log2(k), where the other gives the beam all its power."""
    # (√(other + k·spare) − √other) / k, without the cancellation.
    spare = (k - 1.0) * (1.0 + own) - other
    amplitude = spare / (sqrt(other + k * spare) + sqrt(other))
    return where(spare > 0.0, min(1.0, amplitude * amplitude * (1.0 / own)), 0.0)


@inner
def best_beam(strong: float, weak: float, mu: float) -> Beam:
    """The power split of Theorem 1, which maximises private + μ·drained."""
    received = 1.0 + strong + weak
    # K1: both cells reach the macro with this much beam power.
    coherent = (mu - 0.5) * received
    strong_share, weak_share = where(coherent > 0.0, _even_shares(strong, weak, coherent), (0.0, 0.0))
    weak_falls_short = weak < coherent
    if anywhere(weak_falls_short):
        # The weaker cell gives everything. If the other then does too, that is K2.
        cross = sqrt(strong * weak)
        amplitude = best_amplitude(strong, weak, cross, 1.0, mu)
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
    uneven_share = share_for_drain(strong, weak, k)  # Where the weaker cell cannot give that much.
    uneven = where(uneven_share > 0.0, (uneven_share, 1.0), (0.0, 0.0))
    shares = where(coherent < weak, _even_shares(strong, weak, coherent), uneven)
    strong_share, weak_share = where(drained > 0.0, shares, (0.0, 0.0))
    return Beam(strong_share, weak_share, _private(strong, weak, strong_share, weak_share), drained)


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
