"""What every pair would save, guessed from the few that have been screened.

The share of its time or band that a pair saves is a smooth function of its three SNRs and of how its load is split. So
it can be interpolated, whatever the fading and the modem.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.special import diric

from backhaul.core import Floats
from backhaul.core.channel.geodesy import east_and_north_m
from backhaul.network.model import Cells, Network, Scheme
from backhaul.network.pair_sharing import PairSharing

_Positions = NDArray[np.intp]

_MOST_EXAMPLES = 500  # A guess takes time in proportion.
_SMOOTHING = 1e-3  # Examples are noisy, and two may have the same traits.
_TINY = 1e-9  # Keeps logarithms and ratios finite.


def guessed_savings(
    network: Network, sharing: PairSharing, scheme: Scheme, costs: Mapping[Cells, float], cells: list[int]
) -> Floats:
    """A symmetric matrix of the pairs among `cells` that have no cost yet, with 0 for all others."""
    alone = np.zeros(len(network.cells))
    alone[cells] = [min(costs[cell,], sharing.most_cost) for cell in cells]
    is_open = np.zeros((len(network.cells),) * 2, bool)
    is_open[np.ix_(cells, cells)] = True
    examples = [pair for pair in costs if len(pair) == 2 and is_open[pair]]
    is_open[tuple(np.transpose(examples))] = False
    examples = [examples[at] for at in np.unique(np.linspace(0, len(examples) - 1, _MOST_EXAMPLES).astype(int))]

    first, second = np.transpose(examples)
    saved = alone[first] + alone[second] - np.array([costs[pair] for pair in examples])
    shares = np.clip(saved / _most_saved(alone, scheme, first, second), 0.0, 1.0)
    traits = _traits(network, sharing, alone, scheme, first, second)
    guess = RBFInterpolator(traits, shares, kernel="multiquadric", epsilon=2, smoothing=_SMOOTHING)

    first, second = np.nonzero(np.triu(is_open, 1))
    shares = np.clip(guess(_traits(network, sharing, alone, scheme, first, second)), 0.0, 1.0)
    savings = np.zeros(is_open.shape)
    savings[first, second] = shares * _most_saved(alone, scheme, first, second)
    return savings + savings.T


def _most_saved(alone: Floats, scheme: Scheme, first: _Positions, second: _Positions) -> Floats:
    """Without exchanges, the lighter cell at best rides for nothing."""
    combined = np.minimum if scheme == "non_orthogonal" else np.add
    return np.asarray(np.maximum(combined(alone[first], alone[second]), _TINY))


def _traits(
    network: Network, sharing: PairSharing, alone: Floats, scheme: Scheme, first: _Positions, second: _Positions
) -> Floats:
    """Scaled so that a step of 1 in any of them matters about as much."""
    snr, apart = network.snr_at_macro + _TINY, np.maximum(alone[first] + alone[second], _TINY)
    strong, weak = np.where(snr[first] >= snr[second], (first, second), (second, first))
    boost = sharing.snr_gain(apart)
    traits = [np.log10(snr[strong] * boost) / 2, np.log10(snr[weak] * boost) / 2, 3 * alone[weak] / apart]
    if scheme != "non_orthogonal":
        rate_between = np.log1p(network.snr_between(weak, strong) * boost)
        traits.append(3 * rate_between / (rate_between + np.log1p(snr[weak] * boost)))
    if scheme != "relay" and network.request.antennas > 1 and network.request.has_direct_paths:
        traits.append(2 * _steady_correlation(network, first, second))
    return np.column_stack(traits)


def _steady_correlation(network: Network, first: _Positions, second: _Positions) -> Floats:
    """How alike the two cells' direct paths look to the macro's antennas."""
    bearings = np.angle(east_and_north_m(network.request.macro.place, network.places) @ (1, 1j))
    turn = np.abs(np.sin((bearings[first] - bearings[second]) / 2))
    if network.request.macro.azimuth_deg is not None:
        turn = np.abs(network.sines_off_the_array[first] - network.sines_off_the_array[second]) / 2
    return np.asarray(np.abs(diric(2 * np.pi * turn, network.request.antennas)))
