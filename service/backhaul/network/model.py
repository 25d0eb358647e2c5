"""A request's cells, and what any one or two of them can carry. A cell is known by its position in the request."""

from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, Literal, get_args

import numpy as np
import orjson

from backhaul.core import Floats
from backhaul.core.calibration.calibrate import calibrate_scenario
from backhaul.core.calibration.prices import priced
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.geodesy import distance_m
from backhaul.core.decibels import to_db
from backhaul.core.policy import SteeredPolicy
from backhaul.core.replay import rate_of, try_each_slot
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.plan import LEAST_DISTANCE_M, PlanRequest

Scheme = Literal["cooperative", "non_orthogonal", "relay"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)

Pair = tuple[int, int]
"""The earlier cell first."""

_ALONE_SLOTS, _SCREENING_SLOTS = 2**14, 512
_SCREENING_PRECISION, _FINEST_PRECISION = 0.02, 3e-4
_STEADY_DEVIATION = 0.2  # Of the gain: about 1 dB, which is one step of a 5G table.
_NOTHING = 1e-9  # In bit/s/Hz.


class Network:
    def __init__(self, request: PlanRequest) -> None:
        self.request, self.cells = request, request.cells
        self.places = np.array([cell.place for cell in self.cells])
        self.demand_mbps = np.array([cell.demand_mbps for cell in self.cells])
        self._snr_per_gain = request.radio.snr_per_gain()[0]

    @cached_property
    def snr_at_macro(self) -> Floats:
        return np.array([self.request.gain_to_macro(cell) for cell in self.cells]) * self._snr_per_gain

    @property
    def has_stepped_rates(self) -> bool:
        """There is a modem, and too little fading towards the macro to smooth over its steps."""
        gains = self._unit.channel.spread_sample(_SCREENING_SLOTS)[:, 1]
        return self._unit.sheet is not None and float(gains.std()) < _STEADY_DEVIATION

    def snr_between(self, first: Any, second: Any) -> Floats:
        """Of two cells, or of two arrays of them."""
        apart = np.maximum(distance_m(self.places[first], self.places[second]) / LEAST_DISTANCE_M, 1.0)
        closest = self.request.gain_between(LEAST_DISTANCE_M) * self._snr_per_gain
        return np.asarray(closest * apart**-self.request.propagation.path_loss_exponent)

    def alone_mbps(self, cell: int) -> float:
        """With the band to itself."""
        return self._mbps(self._rate_alone(self.snr_at_macro[cell], _ALONE_SLOTS))

    def screened_airtime(self, scheme: Scheme, pair: Pair) -> float:
        """From a small sample, in a few milliseconds. Its error is much the same for all pairs."""
        if scheme != "non_orthogonal" and self._is_out_of_touch(pair):
            return inf
        strong, weak = sorted(pair, key=lambda cell: -self.snr_at_macro[cell])
        mean_snr = np.array([self.snr_between(*pair), self.snr_at_macro[strong], self.snr_at_macro[weak]])
        slots = self._unit.channel.spread_sample(_SCREENING_SLOTS) * mean_snr
        demand_mbps = self.demand_mbps[strong] + self.demand_mbps[weak]
        # The strong cell's weight can be as small as the ratio of the two rates, and must still be resolved.
        strong_rate, weak_rate = np.log1p(mean_snr[1:]) + _NOTHING
        precision = max(_FINEST_PRECISION, _SCREENING_PRECISION * weak_rate / strong_rate)
        found = priced(self._policies[scheme], slots, self.demand_mbps[strong] / demand_mbps, precision)
        return airtime(demand_mbps, self._mbps(found.capacity(try_each_slot(found.policy, slots).metric, slots)))

    def airtimes(self, pair: Pair) -> dict[Scheme, float]:
        """By the figures that POST /calibrate gives for the pair's body."""
        found = calibrate_scenario(_scenario(self.calibrate_body(pair)))
        rates = found.promise.rates.capacity, found.benchmarks.non_orthogonal, found.benchmarks.relay
        if self._is_out_of_touch(pair):
            rates = 0.0, found.benchmarks.non_orthogonal, 0.0
        demand_mbps = self.demand_mbps[list(pair)].sum()
        return {scheme: airtime(demand_mbps, self._mbps(rate)) for scheme, rate in zip(SCHEMES, rates, strict=True)}

    def calibrate_body(self, pair: Pair) -> dict[str, Any]:
        request, cells = self.request, [self.cells[cell] for cell in pair]
        apart_m = max(LEAST_DISTANCE_M, float(distance_m(*(cell.place for cell in cells))))
        if any(cell.loss_db for cell in cells):  # A geometry has no place for it.
            gains = [request.gain_between(apart_m), *map(request.gain_to_macro, cells)]
            channel: dict[str, Any] = {"mean_gain_db": [round(to_db(gain), 4) for gain in gains]}
        else:
            distances_m = [round(metres, 2) for metres in (apart_m, *map(request.distance_to_macro_m, cells))]
            propagation = request.propagation.model_dump(mode="json", exclude_defaults=True)
            channel = {"geometry": {"distance_m": distances_m, **propagation}}
        return {**self._body(channel), "shares": [cell.demand_mbps for cell in cells]}

    def _is_out_of_touch(self, pair: Pair) -> bool:
        """The weak cell can send to nobody at more than a trickle.

        A policy's price for storing has a floor. For such a pair the true price lies below it, so its capacity is
        known only by a bound.
        """
        weak_snr, strong_snr = np.sort(self.snr_at_macro[list(pair)])
        outflow = self._rate_alone(weak_snr + float(self.snr_between(*pair)), _SCREENING_SLOTS)
        return outflow < 2 * SteeredPolicy.least_mu * self._rate_alone(strong_snr, _SCREENING_SLOTS)

    def _rate_alone(self, mean_snr: float, slots: int) -> float:
        return rate_of(self._alone, self._unit.channel.spread_sample(slots) * (0.0, mean_snr, 0.0))

    @cached_property
    def _alone(self) -> SteeredPolicy:
        return replace(self._policies["relay"], cooperates=False)

    def _body(self, channel: dict[str, Any]) -> dict[str, Any]:
        body = self.request.model_dump(mode="json", include={"radio", "modem", "fading"}, exclude_defaults=True)
        fading = {"fading": body.pop("fading")} if "fading" in body else {}
        return {"channel": channel | fading, **body}

    @cached_property
    def _unit(self) -> Scenario:
        """The equipment and the fading, with every mean SNR at 1."""
        return _scenario(self._body({"mean_snr_db": [0, 0, 0]}))

    @cached_property
    def _policies(self) -> dict[Scheme, SteeredPolicy]:
        plain = SteeredPolicy(self._unit.air, (1.0,), sheet=self._unit.sheet)
        return {
            "cooperative": plain,
            "non_orthogonal": replace(plain, cooperates=False),
            "relay": replace(plain, one_at_a_time=True),
        }

    def _mbps(self, rate: float) -> float:
        return rate * self.request.radio.bandwidth_mhz if rate > _NOTHING else 0.0


def airtime(demand_mbps: float, capacity_mbps: float) -> float:
    if not demand_mbps:
        return 0.0
    return float(demand_mbps / capacity_mbps) if capacity_mbps else inf


def _scenario(body: dict[str, Any]) -> Scenario:
    return parse(CalibrateRequest, orjson.dumps(body)).scenario(None)[0]
