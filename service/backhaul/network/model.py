"""A request's cells, and the scenario of any one or two of them. A cell is known by its position in the request.

A group has a *fraction* of the time or of the band. On the fraction f of the band it meets that much of the noise, so
its SNRs are 1 / f as high. Its *cost* is the fraction that it needs at some headroom.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import orjson

from backhaul.core import Floats
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.geodesy import angle_deg, distance_m
from backhaul.core.decibels import to_db
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.channel import Geometry
from backhaul.schemas.csi import MAX_SNR
from backhaul.schemas.plan import LEAST_DISTANCE_M, PlanRequest
from backhaul.schemas.radio import LEAST_BANDWIDTH_MHZ

Scheme = Literal["cooperative", "non_orthogonal", "relay"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)

Cells = tuple[int, ...]
"""Those of a group: one or two, the earlier first."""

_NO_LINK_DB = -1000.0  # The least that a request takes.
_SURVEY_SLOTS = 512  # Enough for a deviation.
_SMOOTHING_DEVIATION = 0.2  # Of the widest gap between two steps, in the logarithm of the SNR.


class PerTask(NamedTuple):
    """So many of each take a fraction of a second."""

    cells_alone: int
    screenings: int
    weighings: int
    calibrations: int


class Network:
    def __init__(self, request: PlanRequest) -> None:
        self.request, self.cells = request, request.cells
        self.bandwidth_mhz = request.radio.bandwidth_mhz
        self.places = np.array([cell.place for cell in self.cells])
        self.demand_mbps = np.array([cell.demand_mbps for cell in self.cells])
        self._snr_per_gain = request.radio.snr_per_gain()[0]

    def demand_of(self, cells: Cells) -> float:
        return sum(self.cells[cell].demand_mbps for cell in cells)

    def with_demand(self, groups: Iterable[Cells]) -> list[Cells]:
        return [cells for cells in groups if self.demand_of(cells)]

    @cached_property
    def snr_at_macro(self) -> Floats:
        """On the whole band, as is `snr_between`."""
        return np.array([self.request.gain_to_macro(cell) for cell in self.cells]) * self._snr_per_gain

    def snr_between(self, first: Any, second: Any) -> Floats:
        """Of two cells, or of two arrays of them."""
        apart = np.maximum(distance_m(self.places[first], self.places[second]) / LEAST_DISTANCE_M, 1.0)
        closest = self.request.gain_between(LEAST_DISTANCE_M) * self._snr_per_gain
        return np.asarray(closest * apart**-self.request.propagation.path_loss_exponent)

    @cached_property
    def unit(self) -> Scenario:
        """The equipment and the fading on the whole band, with every mean SNR at 1."""
        return scenario_of(self._body({"mean_snr_db": [0, 0, 0]}, None))

    @cached_property
    def per_task(self) -> PerTask:
        thinning = self.unit.thinning
        return PerTask(50 // thinning**2, 32 // thinning, 8 // thinning, 4 // thinning)

    @cached_property
    def macro_deviation(self) -> float:
        """How much a link to the macro fades: the deviation of its gain, over the mean."""
        gains = self.unit.channel.spread_sample(_SURVEY_SLOTS)[:, 1]
        return float(gains.std() / gains.mean())

    @cached_property
    def has_sharp_steps(self) -> bool:
        """Fading does not smooth over the modem's steps, so a wider band may carry less than one a little narrower."""
        if self.unit.sheet is None:
            return False
        gaps = np.diff(np.log([step.min_sinr for step in self.unit.sheet.steps]))
        return self.macro_deviation < _SMOOTHING_DEVIATION * float(gaps.max(initial=0.25))

    def geometry(self, pair: Cells) -> Geometry:
        cells = [self.cells[cell] for cell in pair]
        apart_m = max(LEAST_DISTANCE_M, float(distance_m(*(cell.place for cell in cells))))
        between_m, first_m, second_m = (round(m, 2) for m in (apart_m, *map(self.request.distance_to_macro_m, cells)))
        return Geometry(distance_m=(between_m, first_m, second_m), **dict(self.request.propagation))

    def calibrate_body(self, cells: Cells, width_mhz: float | None = None) -> dict[str, Any]:
        """For POST /calibrate. A single cell is cell 1, and has no link to cell 2."""
        request, sites = self.request, [self.cells[cell] for cell in cells]
        gains = [request.gain_to_macro(site) for site in sites]
        if len(cells) == 1:
            channel: dict[str, Any] = {"mean_gain_db": [_NO_LINK_DB, _gain_db(gains[0]), _NO_LINK_DB]}
            return self._body(channel, self._widened_mhz(width_mhz, gains))

        geometry = self.geometry(cells)
        gains.insert(0, request.gain_between(geometry.distance_m[0]))
        if any(site.loss_db for site in sites):  # A geometry has no place for it.
            channel = {"mean_gain_db": list(map(_gain_db, gains))}
        else:
            channel = {"geometry": geometry.model_dump(mode="json", exclude_defaults=True)}
            channel["geometry"]["distance_m"] = list(geometry.distance_m)
        if request.antennas > 1:
            channel["separation_deg"] = round(angle_deg(request.macro.place, *(site.place for site in sites)), 3)
        return {
            **self._body(channel, self._widened_mhz(width_mhz, gains)),
            "shares": [site.demand_mbps for site in sites],
        }

    def _widened_mhz(self, width_mhz: float | None, gains: list[float]) -> float | None:
        """A sliver is widened to what can be calibrated."""
        least_fraction = min(1.0, 2 * max(gains) * self._snr_per_gain / MAX_SNR)
        return None if width_mhz is None else max(LEAST_BANDWIDTH_MHZ, width_mhz, least_fraction * self.bandwidth_mhz)

    def _body(self, channel: dict[str, Any], width_mhz: float | None) -> dict[str, Any]:
        body = self.request.calibrate_fields()
        body["channel"] = channel | body["channel"]
        if width_mhz is not None:
            body["radio"] = body.get("radio", {}) | {"bandwidth_mhz": width_mhz}
        return body


def request_of(calibrate_body: dict[str, Any]) -> CalibrateRequest:
    return parse(CalibrateRequest, orjson.dumps(calibrate_body))


def scenario_of(calibrate_body: dict[str, Any]) -> Scenario:
    return request_of(calibrate_body).scenario(None)[0]


def _gain_db(gain: float) -> float:
    return max(_NO_LINK_DB, round(to_db(gain), 4))
