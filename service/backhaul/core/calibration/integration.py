"""Means over fading laws for the ideal radio, without random draws."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from backhaul.core import Floats
from backhaul.core.calibration.mu_search import TOP_MU, MuSearch
from backhaul.core.channel.fading import Rician, running_sum, tabulate
from backhaul.core.channel.sources import FadingChannel
from backhaul.core.kernels.bulk import quadrature
from backhaul.core.kernels.records import Tally
from backhaul.core.policy import AirInterface
from backhaul.core.rates import BenchmarkMeans

_FLATTEST = 1e-12  # Of the surplus's slope, by which steps are divided.


class _Panels(NamedTuple):
    tolerance: float  # Of one panel's cruder rule, in bit/s/Hz.
    panel_quantiles: Floats  # The edges of the first panels.


# Rayleigh fading blurs every edge. Under a narrow law, a mode can win in a strip that few panels would miss.
_RAYLEIGH_PANELS = _Panels(1e-4, np.array([0, 0.003, 0.3, 0.95, 1]))
_FINE_PANELS = _Panels(1e-5, np.array([0, 1e-4, 0.003, 0.015, *np.linspace(0.04, 0.96, 16), 0.985, 0.997, 1]))


def search_by_integration(channel: FadingChannel, air: AirInterface) -> MuSearch:
    """Find the root roughly with fixed panels, which is cheap, then enclose it with accurate integrals."""
    tolerance, panel_quantiles = _RAYLEIGH_PANELS if set(channel.laws) == {Rician()} else _FINE_PANELS
    tally_at = _integrator(channel, air, panel_quantiles)
    rough = MuSearch(lambda mu: tally_at(mu, inf))
    rough.narrow(0.5, TOP_MU, 2e-4)
    mu = min(rough.solution()[0], TOP_MU)
    near = min(rough.enclosure(), key=lambda end: abs(end - mu))
    beside = near + (0.002 if near < 0.75 else -0.002)
    slope = max((rough.surplus(near) - rough.surplus(beside)) / (beside - near), _FLATTEST)

    # Where the surplus is flat, a small error in it moves the root far.
    search = MuSearch(lambda mu: tally_at(mu, tolerance * min(1.0, max(slope / 10, 1e-3))))
    side = np.sign(search.surplus(mu))
    step = max(1.15 * abs(search.surplus(mu)) / slope, 1e-7)
    while side * search.surplus(mu) > 0 and mu != (TOP_MU if side > 0 else 0.5):
        mu = min(TOP_MU, max(0.5, float(mu + side * step)))
        step *= 4
    for _ in range(3):  # Close in until the surplus is as good as straight across the enclosure.
        low, high = search.enclosure()
        fall = search.surplus(low) - search.surplus(high)
        search.narrow(low, high, min(3e-4, 0.02 * (1 - high), 0.03 * (high - low) / max(fall, _FLATTEST)))
    return search


def _integrator(channel: FadingChannel, air: AirInterface, panel_quantiles: Floats) -> Callable[[float, float], Tally]:
    """The mean tally as a function of μ and a tolerance."""
    exchange, x, y = ((tabulate(law), np.log(mean)) for law, mean in zip(channel.laws, channel.mean_snr, strict=True))
    ratio = air.power_ratio
    if ratio < 1:  # The kernel wants the louder cell second.
        exchange, x, y, ratio = (exchange[0], exchange[1] + np.log(ratio)), y, x, 1 / ratio

    table, log_snr = exchange[0], exchange[0].log_gain + exchange[1]
    snr = np.exp(log_snr)
    below = [running_sum(table.density * rate) for rate in (1.0, np.log2(1 + snr), np.log2(1 + ratio * snr))]
    tails = np.column_stack([log_snr, *((sums[-1] - sums) / below[0][-1] for sums in below)])
    x_density, y_density = (np.column_stack([table.log_gain + shift, table.density]) for table, shift in (x, y))
    x_edges, y_edges = (table.quantile(panel_quantiles) + shift for table, shift in (x, y))

    def tally_at(mu: float, tolerance: float) -> Tally:
        integral = quadrature.Integral(mu, ratio, tolerance, tails, x_density, y_density, x_edges, y_edges)
        tally = quadrature.mean_tally(integral)
        if air.power_ratio < 1:
            return tally._replace(mode1_slots=tally.mode2_slots, mode2_slots=tally.mode1_slots)
        return tally

    return tally_at


def integrate_benchmark_means(channel: FadingChannel) -> BenchmarkMeans:
    """These integrands are smooth in the logarithms, where the trapezoid rule converges geometrically."""
    x_table, y_table = (tabulate(law) for law in channel.laws[1:])
    log_x, log_y = x_table.log_gain + np.log(channel.mean_snr[1]), y_table.log_gain + np.log(channel.mean_snr[2])
    x, y = np.exp(log_x[::64, None]), np.exp(log_y[::64])
    weight = np.outer(x_table.density[::64], y_table.density[::64])

    def mean(rate: Floats) -> float:
        return float((weight * rate).sum() / weight.sum())

    # The better link has a corner at x = y. But it is below a level just when both are, and that is one integral.
    levels = np.sort(np.r_[log_x, log_y])
    both_below = np.interp(levels, log_x, x_table.cdf) * np.interp(levels, log_y, y_table.cdf)
    better = np.trapezoid(np.log2(1 + np.exp(levels)), both_below)
    return BenchmarkMeans(
        alone1=mean(np.log2(1 + x)),
        alone2=mean(np.log2(1 + y)),
        relay=float(better),
        non_orthogonal=mean(np.log2(1 + x + y)),
        genie=mean(np.log2(1 + x + y + 2 * np.sqrt(x * y))),
    )
