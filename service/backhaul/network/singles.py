"""What each cell needs by itself, and which are too faint to be left so."""

from collections.abc import Mapping, Sequence

import numpy as np

from backhaul.network.matching import best_pairs
from backhaul.network.model import Network, Pair, airtime

_FAINT_RATE = 0.05  # In bit/s/Hz: a mean SNR of about −14 dB, and below the lowest step of any 5G table.
_NEVER = 1e6  # Stands for an endless airtime, which no matching can weigh.
_LEAST_GAIN = 3e-4  # Less cannot be told from the luck of the sample.


class Singles:
    def __init__(self, network: Network, alone_mbps: Sequence[float]) -> None:
        self.alone_mbps = np.array(alone_mbps)
        self.airtime = np.array(list(map(airtime, network.demand_mbps, alone_mbps)))
        faint_mbps = _FAINT_RATE * network.request.radio.bandwidth_mhz
        self.is_stranded = (self.airtime > 1) & (self.alone_mbps < faint_mbps)
        """Its link is faint, and all of the time would not carry its demand. It is served in a pair, or not at all."""

    def rescues(self, airtimes: Mapping[Pair, float]) -> list[Pair]:
        """The best pairing, if a stranded cell may be left out rather than be given all of the time."""
        return self._best(airtimes, 1.0)

    def pairing(self, airtimes: Mapping[Pair, float]) -> list[Pair]:
        """The pairing with the least airtime. Cells that gain nothing stay single."""
        return self._best(airtimes, _NEVER)

    def _best(self, airtimes: Mapping[Pair, float], ceiling: float) -> list[Pair]:
        alone = np.where(self.is_stranded, np.minimum(self.airtime, ceiling), self.airtime).tolist()
        apart = {pair: alone[pair[0]] + alone[pair[1]] for pair in airtimes}
        gaining = [pair for pair in airtimes if airtimes[pair] < (1 - _LEAST_GAIN) * apart[pair]]
        return best_pairs({pair: apart[pair] - airtimes[pair] for pair in gaining})
