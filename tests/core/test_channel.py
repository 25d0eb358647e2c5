"""The random channels that are simulated."""

import numpy as np
import pytest
from scipy import special, stats

from backhaul.core.channel.doppler import scattered_field
from backhaul.core.channel.fading import Fixed, LogNormal, Nakagami, Rician
from backhaul.core.channel.sources import FadingChannel


def field(cycles_per_slot, start, count):
    return scattered_field(cycles_per_slot, np.random.default_rng, start, count).astype(complex) / np.sqrt(2)


@pytest.mark.parametrize("cycles_per_slot", [0.002, 0.01, 0.2, 1.135])
def test_the_autocorrelation_is_j0(cycles_per_slot):
    h = field(cycles_per_slot, 0, 3_000_000)
    lags = np.unique(np.linspace(0, max(12, 2 / cycles_per_slot), 13).astype(int))
    measured = [np.vdot(h[: len(h) - lag], h[lag:]) / len(h) for lag in lags]
    np.testing.assert_allclose(measured, special.j0(2 * np.pi * cycles_per_slot * lags), atol=0.03)


@pytest.mark.parametrize("cycles_per_slot", [1e-5, 0.003, 0.3])
def test_stretches_of_the_field_join_up(cycles_per_slot):
    joined = np.concatenate([field(cycles_per_slot, 0, 40_961), field(cycles_per_slot, 40_961, 30_000)])
    np.testing.assert_array_equal(joined, field(cycles_per_slot, 0, 70_961))


@pytest.mark.parametrize(
    ("law", "doppler", "expected"),
    [
        (Rician(0), None, stats.expon()),
        (Rician(10), None, stats.ncx2(2, 20, scale=1 / 22)),
        (Rician(10), 0.3, stats.ncx2(2, 20, scale=1 / 22)),
        (Nakagami(0.5), None, stats.gamma(0.5, scale=2)),
        (LogNormal(1.4), None, stats.lognorm(1.4, scale=np.exp(-0.98))),
    ],
)
def test_draws_follow_their_law_with_mean_1(law, doppler, expected):
    snr = FadingChannel((3.0, 1.0, 7.0), (law, law, Fixed()), doppler).stretch(seed=1, start=0, count=200_000).truth.snr
    assert expected.mean() == pytest.approx(1)
    assert stats.kstest(snr["between"] / 3, expected.cdf).statistic < 0.006
    assert abs(stats.spearmanr(snr["between"], snr["cell1"]).statistic) < 0.02
    assert np.all(snr["cell2"] == 7)
