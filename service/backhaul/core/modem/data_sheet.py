"""A modem's steps, and the menus of codewords that the kernels choose from."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, inf
from typing import NamedTuple, Self

import numpy as np

from backhaul.core import Floats, Records
from backhaul.core.jit.lanes import LANES
from backhaul.core.kernels.radio.modem import PAIRS, Backoff, Modem, Predictor, Steps
from backhaul.core.kernels.records import NOT_SENT
from backhaul.core.modem.nr_tables import rates_and_orders

_AS_REPORTED = Predictor(slope=1.0, shift=0.0)
NO_BACKOFF = Backoff(_AS_REPORTED, _AS_REPORTED, _AS_REPORTED, *[1.0] * (len(Backoff._fields) - 3))

_LEAST_REDUNDANCY = 1.08  # Coded bits for each bit of data, as at 5G's highest code rate.
_OUT_OF_REACH = 1e30  # Finite, so that a product with nothing is still a number.


class Step(NamedTuple):
    rate: float
    min_sinr: float
    """The least SINR at which a codeword arrives."""
    mcs: int


@dataclass(frozen=True)
class DataSheet:
    steps: tuple[Step, ...]
    """Rising in rate and in need."""
    evm: float
    """Distortion, as a share of the power received."""
    orders: tuple[int, ...] = ()
    """Of each step's modulation, in bits a symbol, if they are known."""

    @classmethod
    def of_table(cls, table: str, gap: float, evm: float) -> Self:
        """Each step needs `gap` times the SINR that Shannon's bound does."""
        entries = rates_and_orders(table)
        steps = sorted(Step(rate, (2**rate - 1) * gap, mcs) for mcs, (rate, _) in enumerate(entries))
        return cls(tuple(steps), evm, tuple(entries[step.mcs][1] for step in steps))

    @property
    def modulation_orders(self) -> tuple[int, ...]:
        return self.orders or tuple(ceil(step.rate * _LEAST_REDUNDANCY) for step in self.steps)

    def out_of_reach(self) -> list[Step]:
        """Distortion holds every SINR below 1 / evm."""
        return [step for step in self.steps if step.min_sinr * self.evm >= 1]

    def modem(self, backoff: Backoff, carried: tuple[float, ...] = ()) -> Modem:
        """`carried` is what is left of each step's rate on a band, after its overhead and its rounding."""
        steps = tuple(step._replace(rate=rate) for step, rate in zip(self.steps, carried, strict=False)) or self.steps
        table, pairs, best_pairs = _menus(steps)
        return Modem(table, self.evm, pairs, best_pairs, backoff)

    def least_report(self, step: Step, predictor: Predictor, margin: float) -> float:
        """The least reported SNR at which a cell alone is given a step; infinite if there is none."""
        sinr = step.min_sinr * margin
        if sinr * self.evm >= 1:
            return inf
        amplitude = (sinr / (1 - sinr * self.evm)) ** 0.5
        shortfall = amplitude - predictor.shift
        reported = 0.0 if shortfall <= 0 else shortfall / predictor.slope if predictor.slope else inf
        if predictor.guard:
            reported = min(max(reported, amplitude * predictor.guard), amplitude / predictor.guard)
        return float(reported**2)


NO_MODEM = DataSheet((), 0.0)


@lru_cache(maxsize=64)
def _menus(steps: tuple[Step, ...]) -> tuple[Steps, Records, Records]:
    rates, needs, numbers = np.array([(0.0, 0.0, NOT_SENT), *steps]).T
    first, last, strong_first = (axis.ravel() for axis in np.indices((len(rates), len(rates), 2)))
    pairs = {
        "first_sinr": needs[first],
        "last_sinr": needs[last],
        "strong_first": strong_first.astype(float),
        "strong_rate": rates[np.where(strong_first, first, last)],
        "weak_rate": rates[np.where(strong_first, last, first)],
    }
    first_power, last_power = needs[first] * (1 + needs[last]), needs[last]
    strong_power, weak_power = np.where(strong_first, (first_power, last_power), (last_power, first_power))
    # A codeword with no other beside it counts as the last.
    rows = np.flatnonzero((last > 0) | ((first == 0) & (strong_first == 0)))
    rows = rows[np.argsort((strong_power + weak_power)[rows], kind="stable")]

    # For the highest sum, the stronger cell takes the costlier codeword, which leaves the beam more even. And a
    # pair is no use if another has as high a sum for less power from each cell.
    kept = rows[strong_power[rows] >= weak_power[rows]]
    costs = np.array([strong_power[kept], weak_power[kept], -(rates[first] + rates[last])[kept]])
    as_good = np.all(costs[:, :, None] <= costs[:, None, :], axis=0)
    kept = kept[~np.triu(as_good, 1).any(axis=0)]

    table = Steps(len(rates), _whole_lanes(rates, inf), _whole_lanes(needs, _OUT_OF_REACH), numbers.copy())
    return table, _in_lanes(pairs, rows), _in_lanes(pairs, kept)


def _whole_lanes(values: Floats, filler: float) -> Floats:
    return np.pad(values, (0, -len(values) % LANES), constant_values=filler)


def _in_lanes(pairs: dict[str, Floats], rows: np.ndarray) -> Records:
    rows = np.pad(rows, (0, -len(rows) % LANES), mode="edge").reshape(-1, LANES)
    menu = np.empty(len(rows), PAIRS)
    for name, values in pairs.items():
        menu[name] = values[rows]
    return menu
