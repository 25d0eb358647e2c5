"""Mode 3 power: how much of each cell goes into the common beam, and the rates that follow.

The two macro links are taken as `strong` and `weak`, whichever cell they belong to. The simulator's speed
is the latency of this arithmetic, so it is arranged to need few divisions and square roots.
"""

from math import log, sqrt
from typing import NamedTuple

from backhaul.core.kernels import inner

BITS_PER_NAT = 1.0 / log(2.0)


class Beam(NamedTuple):
    strong_share: float
    weak_share: float
    private: float  # The sum of the two private rates.
    drained: float  # The beam's rate, on top of them.


@inner
def capacity(snr: float) -> float:
    """c(snr). The C library's natural logarithm is quicker than its log2 and log1p."""
    return log(1.0 + snr) * BITS_PER_NAT


@inner
def _private(strong: float, weak: float, strong_share: float, weak_share: float) -> float:
    return capacity((1.0 - strong_share) * strong + (1.0 - weak_share) * weak)


@inner
def best_beam(strong: float, weak: float, mu: float) -> Beam:
    """The power split of Theorem 1, which maximises private + μ·drained."""
    received = 1.0 + strong + weak
    coherent = (mu - 0.5) * received
    if weak >= coherent:  # K1: both cells reach the macro with this much beam power.
        strong_share, weak_share = (coherent / strong, coherent / weak) if coherent > 0.0 else (0.0, 0.0)
    else:
        # The weaker cell gives everything. The paper's quadratic for the other's amplitude is scaled so
        # that no gain is a divisor, and solved in the form that keeps its digits. A root past 1 is K2.
        cross = sqrt(strong * weak)
        a = (2.0 - mu) * (strong * cross)
        half_b = (1.0 - mu) * (0.5 * received * strong)
        c = mu * ((1.0 + strong) * cross)
        divisor = half_b + sqrt(half_b * half_b + a * c)
        amplitude = c / divisor if c < divisor else 1.0
        strong_share, weak_share, coherent = amplitude * amplitude, 1.0, amplitude * cross
    total = capacity(strong + weak + 2.0 * coherent)
    private = _private(strong, weak, strong_share, weak_share)
    return Beam(strong_share, weak_share, private, max(0.0, total - private))


@inner
def beam_for_drain(strong: float, weak: float, drained: float) -> Beam:
    """The split that carries `drained` at the least cost to the private rates. It must be within reach."""
    strong_share = weak_share = 0.0
    if drained > 0.0:
        k = 2.0**drained
        coherent = (1.0 + strong + weak) * (k - 1.0) / (2.0 * (k + 1.0))
        spare = (k - 1.0) * (1.0 + strong) - weak
        if coherent < weak:
            strong_share, weak_share = coherent / strong, coherent / weak
        elif spare > 0.0:
            # (√(weak + k·spare) − √weak) / k, without the cancellation.
            amplitude = spare / (sqrt(weak + k * spare) + sqrt(weak))
            strong_share, weak_share = min(1.0, amplitude * amplitude / strong), 1.0
    return Beam(strong_share, weak_share, _private(strong, weak, strong_share, weak_share), drained)
