"""The model worked out again from its rate formulas alone, slowly and without the product's code."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats

DATA = Path(__file__).parents[1] / "data"
MHZ, BITS_PER_MBPS = 20, 1000  # Table I: 20 MHz and 1 ms slots.


def reference(name: str) -> Any:
    return json.loads((DATA / f"{name}.json").read_text())


def the_papers(benchmarks):
    return {name: benchmarks[name] for name in ("orthogonal", "non_orthogonal", "genie")}


def c(snr):
    return np.log1p(snr) / np.log(2)


def linear(level_db):
    return 10 ** (np.asarray(level_db, float) / 10)


def rayleigh_db(rng, mean_db, slots):
    return np.asarray(mean_db) + 10 * np.log10(rng.exponential(size=(slots, 3)))


def wandering_db(rng, mean_db, slots, memory=0.995):
    """Rayleigh fading that changes slowly, as on a measured channel."""
    field = np.empty((slots, 3), complex)
    noise = (rng.normal(size=(slots, 3)) + 1j * rng.normal(size=(slots, 3))) / np.sqrt(2)
    field[0] = noise[0]
    for slot in range(1, slots):
        field[slot] = memory * field[slot - 1] + np.sqrt(1 - memory**2) * noise[slot]
    return np.asarray(mean_db) + 20 * np.log10(np.abs(field))


def joint_rates(x, y, alpha, beta):
    """Mode 3's private sum rate and its total."""
    return c((1 - alpha) * x + (1 - beta) * y), c(x + y + 2 * np.sqrt(alpha * x * beta * y))


def best_metric3(x, y, mu):
    """By a grid and then a local search, over the logarithms of the two shares."""

    def metric(log_alpha, log_beta):
        private, total = joint_rates(x, y, np.exp(log_alpha), np.exp(log_beta))
        return (1 - mu) * private + mu * total

    axis = np.log(np.unique(np.r_[np.geomspace(1e-20, 1, 120), np.linspace(0.01, 1, 100)]))
    grid = metric(axis[:, None], axis)
    start = axis[list(np.unravel_index(grid.argmax(), grid.shape))]
    found = optimize.minimize(lambda point: -metric(*point), start, bounds=[(-60, 0)] * 2, tol=1e-14)
    return max(grid.max(), -found.fun, c(x + y))


def theorem(s, x, y, mu, power_ratio=1.0):
    """Theorem 1 as printed: the best metric, what is stored less what is drained, the mode, the private rate."""
    received = 1 + x + y
    beam = (mu - 0.5) * received

    def root(own, other):
        a, b = (2 - mu) / mu * own, (1 - mu) / mu * np.sqrt(own / other) * received
        return np.minimum(1, (2 * (1 + own) / (b + np.sqrt(b * b + 4 * a * (1 + own)))) ** 2)

    in_k1 = np.minimum(x, y) >= beam
    alpha = np.where(in_k1, beam / x, np.where(x > y, root(x, y), 1))
    beta = np.where(in_k1, beam / y, np.where(x > y, 1, root(y, x)))
    private, total = joint_rates(x, y, alpha, beta)
    delivered = np.array([c(x), c(y), total])
    change = np.array([c(s) - c(x), c(s * power_ratio) - c(y), private - total])
    mode = (delivered + (1 - mu) * change).argmax(axis=0)
    change = np.choose(mode, change)
    return np.choose(mode, delivered) + (1 - mu) * change, change, mode + 1, np.where(mode == 2, private, 0)


def sobol_snr(mean_db, fading, power_of_two, seed=0):
    """Rows of SNRs that follow SciPy's own versions of the laws."""
    points = stats.qmc.Sobol(3, rng=seed).random_base2(power_of_two).clip(1e-12, 1 - 1e-12)
    columns = []
    for law, probability in zip(fading, points.T, strict=True):
        if law["model"] == "rician":
            k = linear(law["k_db"])
            z = np.linspace(-7.1, 7.1, 4001)  # The exact quantile is too slow for a million points.
            log_gain = np.log(stats.ncx2.ppf(stats.norm.cdf(z), 2, 2 * k) / (2 * k + 2))
            columns.append(np.exp(np.interp(stats.norm.ppf(probability), z, log_gain)))
        elif law["model"] == "nakagami":
            columns.append(stats.gamma.ppf(probability, law["m"], scale=1 / law["m"]))
        elif law["model"] == "lognormal":
            sigma = law["sigma_db"] * np.log(10) / 10
            columns.append(stats.lognorm.ppf(probability, sigma, scale=np.exp(-(sigma**2) / 2)))
        else:
            columns.append(stats.expon.ppf(probability) if law["model"] == "rayleigh" else np.ones(len(probability)))
    return np.column_stack(columns) * linear(mean_db)


def best_delivered_for_drain(x, y, drain):
    """Mode 3's total rate when the beam carries exactly `drain`, or −inf where it cannot."""
    weak, strong, received, k = np.minimum(x, y), np.maximum(x, y), 1 + x + y, 2.0**drain
    even = received * (k - 1) / (2 * (k + 1))
    uneven = ((np.sqrt(np.maximum(0, weak + k * (k * (1 + strong) - received))) - np.sqrt(weak)) / k) ** 2
    total = np.log2(received + 2 * np.where(even <= weak, even, np.sqrt(uneven * weak)))
    return np.where((even <= weak) | (uneven <= strong), total, -np.inf)


def bellman_step(value, snr, step, power_ratio=1.0):
    """For each slot and each backlog on a grid, the most delivered + value after, over every action."""
    s, x, y = snr.T[:, :, None]
    levels = np.arange(len(value))
    best = np.maximum(
        c(x) + np.interp(levels + np.maximum(0, c(s) - c(x)) / step, levels, value),
        c(y) + np.interp(levels + np.maximum(0, c(s * power_ratio) - c(y)) / step, levels, value),
    )
    for drop, delivered in enumerate(best_delivered_for_drain(x, y, levels * step).T):
        best[:, drop:] = np.maximum(best[:, drop:], delivered[:, None] + value[: len(value) - drop])
    return best


def best_buffered_gain(snr, limit, power_ratio=1.0, levels=61, rounds=60):
    """The most that any policy gains over no cooperation on independent slots, by relative value iteration."""
    value = np.zeros(levels)
    for _ in range(rounds):
        rise = bellman_step(value, snr, limit / (levels - 1), power_ratio).mean(axis=0) - value
        value += 0.9 * (rise - rise[0])
    return rise.mean() - c(snr[:, 1] + snr[:, 2]).mean()


def delivered_mbps(reply):
    rates = reply["rates_mbps"]
    return np.sum(rates["direct"], axis=-1) + np.sum(rates["drained"], axis=-1)


def backlogs_bits(reply, start=(0, 0)):
    """Both backlogs after each row of a batch."""
    rates = reply["rates_mbps"]
    return start + np.cumsum(np.subtract(rates["stored"], rates["drained"]), axis=0) * BITS_PER_MBPS


def littles_delay_slots(reply):
    return backlogs_bits(reply).sum() / (np.sum(reply["rates_mbps"]["stored"]) * BITS_PER_MBPS)


def assert_executable(reply, snr_db, power_ratio=1.0, at_full_power=True):
    """Every rate of a batch is within the capacity of its own power split."""
    s, x, y = linear(snr_db).T
    mode = np.array(reply["mode"])
    split = np.array([[reply["power_split"][cell][part] for part in ("u1", "u2", "v")] for cell in ("cell1", "cell2")])
    direct, stored, drained = (np.array(reply["rates_mbps"][name]).T / MHZ for name in ("direct", "stored", "drained"))
    slack = 1e-9
    assert min(split.min(), direct.min(), stored.min(), drained.min()) >= 0
    unused = np.array([mode != 2, mode != 1]) - split.sum(axis=1)
    np.testing.assert_allclose(unused if at_full_power else unused.clip(max=0), 0, atol=1e-12)
    np.testing.assert_allclose(split[:, :2].sum(axis=1), [reply["alpha"], reply["beta"]], atol=1e-12)

    for cell, (macro, heard) in enumerate([(x, s), (y, s * power_ratio)]):
        own = mode == cell + 1
        assert np.all((direct[cell] <= c(macro) + slack)[own])
        assert np.all((direct[cell] + stored[cell] <= c(heard) + slack)[own])
        assert not (direct[1 - cell] + stored[1 - cell] + drained.sum(axis=0))[own].any()

    joint = mode == 3
    private = np.array([split[0, 2] * x, split[1, 2] * y])
    noise = 1 + private.sum(axis=0)
    beams = (np.sqrt(split[0, :2] * x) + np.sqrt(split[1, :2] * y)) ** 2
    first = np.array([order[0] - 1 if order else 0 for order in reply["decode_order"]])
    assert not stored[:, joint].any()
    assert np.all((drained <= c(beams / noise) + slack)[:, joint])
    assert np.all((drained.sum(axis=0) <= c(beams.sum(axis=0) / noise) + slack)[joint])
    assert np.all(
        (np.choose(first, direct) <= c(np.choose(first, private) / (1 + np.choose(1 - first, private))) + slack)[joint]
    )
    assert np.all((np.choose(1 - first, direct) <= c(np.choose(1 - first, private)) + slack)[joint])
