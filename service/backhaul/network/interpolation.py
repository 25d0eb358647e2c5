"""What every pair would save, guessed from the few that have been screened.

The share of its airtime that a pair saves is a smooth function of its three SNRs and of how its load is split. So
it can be interpolated, whatever the fading and the modem.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator

from backhaul.core import Floats
from backhaul.network.model import Network, Pair, Scheme
from backhaul.network.singles import Singles

_MOST_EXAMPLES = 500  # A guess takes time in proportion.
_SMOOTHING = 1e-3
_TINY = 1e-9


def guessed_savings(
    network: Network, singles: Singles, scheme: Scheme, screened: Mapping[Pair, float], cells: list[int]
) -> Floats:
    """A symmetric matrix of the pairs among `cells` that are yet to be screened, with 0 for all others."""
    is_open = np.zeros((len(network.cells),) * 2, bool)
    is_open[np.ix_(cells, cells)] = True
    examples = [pair for pair in screened if is_open[pair]]
    is_open[tuple(np.transpose(examples))] = False
    examples = [examples[at] for at in np.unique(np.linspace(0, len(examples) - 1, _MOST_EXAMPLES).astype(int))]

    first, second = np.transpose(examples)
    kept = np.array([screened[pair] for pair in examples]) / (singles.airtime[first] + singles.airtime[second])
    traits = _traits(network, singles, scheme, first, second)
    guess = RBFInterpolator(traits, 1 - np.minimum(kept, 1.0), kernel="multiquadric", epsilon=2, smoothing=_SMOOTHING)

    first, second = np.nonzero(np.triu(is_open, 1))
    apart = singles.airtime[first] + singles.airtime[second]
    savings = np.zeros(is_open.shape)
    savings[first, second] = np.maximum(guess(_traits(network, singles, scheme, first, second)), 0.0) * apart
    return savings + savings.T


def _traits(
    network: Network, singles: Singles, scheme: Scheme, first: NDArray[np.intp], second: NDArray[np.intp]
) -> Floats:
    """Scaled so that a step of 1 in any of them matters about as much."""
    snr, airtime = network.snr_at_macro + _TINY, singles.airtime
    strong, weak = np.where(snr[first] >= snr[second], (first, second), (second, first))
    load = airtime[weak] / np.maximum(airtime[strong] + airtime[weak], _TINY)
    traits = [np.log10(snr[strong]) / 2, np.log10(snr[weak]) / 2, 3 * load]
    if scheme != "non_orthogonal":
        rate_between = np.log1p(network.snr_between(first, second))
        traits.append(3 * rate_between / (rate_between + np.log1p(snr[weak])))
    return np.column_stack(traits)
