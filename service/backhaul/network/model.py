"""A request's cells, and the scenario of any one or two of them. A cell is known by its position in the request.

A group has a *fraction* of the time or of the band. On the fraction f of the band it meets that much of the noise, so
its SNRs are 1 / f as high. Its *cost* is the fraction that it needs at some headroom.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from math import asin, degrees, radians
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
import orjson

from backhaul.core import Floats
from backhaul.core.calibration.effort import Effort, effort_for
from backhaul.core.calibration.scenario import Scenario
from backhaul.core.channel.geodesy import angle_deg, east_and_north_m
from backhaul.core.channel.multipath import Multipath
from backhaul.core.channel.sources import FadingChannel, TraceChannel
from backhaul.core.decibels import from_db, to_db
from backhaul.network.band_parts import Changes, parts_of
from backhaul.schemas.base import parse
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.csi import MAX_SNR
from backhaul.schemas.link_budget import MACRO
from backhaul.schemas.plan import PlanRequest
from backhaul.schemas.propagation import Geometry

Scheme = Literal["cooperative", "non_orthogonal", "relay"]
SCHEMES: tuple[Scheme, ...] = get_args(Scheme)

Cells = tuple[int, ...]
"""Those of a group: one or two, the earlier first."""

Ends = tuple[int, int]
"""Of a link. The second may be the macro."""

_LEAST_SNR = 1e-30  # As in a request. It stands for no link.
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
        self.parts = parts_of(request)
        self.bandwidth_mhz, self.symbol_rate_mhz = self.parts.whole_mhz, request.symbol_rate_mhz
        self.places = np.array([cell.place for cell in self.cells])
        self.demand_mbps = np.array([cell.demand_mbps for cell in self.cells])
        self.budget = request.budget
        self._weakened: dict[Ends, float] = {}
        self._gain = cache(lambda first, second: float(request.budget.gain(first, second)))

    def with_loss(self, link: Ends, further_db: float) -> Self:
        """For the scenarios of that link's group."""
        weaker = copy(self)
        weaker._weakened = dict.fromkeys((link, link[::-1]), from_db(-further_db))
        return weaker

    def demand_of(self, cells: Cells) -> float:
        return sum(self.cells[cell].demand_mbps for cell in cells)

    def with_demand(self, groups: Iterable[Cells]) -> list[Cells]:
        return [cells for cells in groups if self.demand_of(cells)]

    @cached_property
    def snr_at_macro(self) -> Floats:
        """On the whole band, as is `snr_between`."""
        return np.asarray(self.budget.gain(np.arange(len(self.cells)), MACRO) * self.request.snr_per_gain)

    def snr_between(self, sender: Any, receiver: Any) -> Floats:
        """Of two cells, or of two arrays of them."""
        return np.asarray(self.budget.gain(sender, receiver) * self.request.snr_per_gain[sender])

    @cached_property
    def unit(self) -> Scenario:
        """The equipment and the fading on the whole band, with every mean SNR at 1."""
        return self._unit_request.scenario(None)[0]

    @cached_property
    def multipath(self) -> Multipath:
        """Of the whole band, even if that is flat."""
        multipath = self._unit_request.multipath()
        assert multipath
        return multipath

    @cached_property
    def effort(self) -> Effort:
        return effort_for(self.unit)

    @cached_property
    def _unit_request(self) -> CalibrateRequest:
        return request_of(self._body({"mean_snr_db": [0, 0, 0]}))

    @cached_property
    def per_task(self) -> PerTask:
        thinning = self.effort.thinning
        return PerTask(50 // thinning**2, 32 // thinning, 8 // thinning, 4 // thinning)

    @cached_property
    def macro_deviation(self) -> float:
        """How much a link to the macro fades: the deviation of its gain, over the mean."""
        gains = self.unit.channel.spread_sample(_SURVEY_SLOTS).truth.snr["cell1"]
        return float(gains.std() / gains.mean())

    @cached_property
    def has_sharp_steps(self) -> bool:
        """Fading does not smooth over the modem's steps, so a wider band may carry less than one a little narrower."""
        if self.unit.sheet is None:
            return False
        gaps = np.diff(np.log([step.min_sinr for step in self.unit.sheet.steps]))
        return self.macro_deviation < _SMOOTHING_DEVIATION * float(gaps.max(initial=0.25))

    def geometry(self, pair: Cells) -> Geometry:
        between_m, first_m, second_m = self.budget.paths(*np.transpose(links_of(pair))).distance_m.round(2).tolist()
        return Geometry(distance_m=(between_m, first_m, second_m), **dict(self.request.propagation))

    def scenario(self, cells: Cells, width_mhz: float) -> Scenario:
        """A pair's is that of its `calibrate_body`, to the last digit. A single cell is cell 1, with no other link."""
        gains, whole = self._gains(cells), self._unit_request
        changes = self._changes_for(cells, width_mhz)
        part = whole.model_copy(
            update={name: getattr(whole, name).model_copy(update=changes[name]) for name in changes}
        )
        radio = part.radio_on_air
        if self._has_geometry(cells):
            gains = self.geometry(cells).mean_gain()
        else:
            gains = [from_db(_gain_db(gain)) if gain else 0.0 for gain in gains]
        between, first, second = np.maximum(_LEAST_SNR, np.multiply(gains, radio.snr_per_gain())).tolist()
        truth, multipath = self.unit.truth, part.multipath()
        if isinstance(truth, FadingChannel):
            truth = replace(truth, mean_snr=(between, first, second))
        else:
            truth = TraceChannel(np.array([[between, first, second]]))
        if multipath and len(cells) == 2 and multipath.antennas > 1:
            multipath = replace(multipath, separation_rad=radians(self._separation_deg(cells)))
        share1 = self.demand_of(cells[:1]) / self.demand_of(cells) if len(cells) == 2 else None
        air, grid = part.air_interface(), part.grid(self.request.antennas)
        return replace(self.unit, truth=truth, air=air, share1=share1, grid=grid, multipath=multipath)

    def calibrate_body(self, pair: Cells, width_mhz: float | None = None) -> dict[str, Any]:
        """For POST /calibrate. Without a width, the radio is the request's."""
        channel: dict[str, Any] = {"mean_gain_db": list(map(_gain_db, self._gains(pair)))}
        if self._has_geometry(pair):
            geometry = self.geometry(pair)
            channel = {"geometry": geometry.model_dump(mode="json", exclude_defaults=True)}
            channel["geometry"]["distance_m"] = list(geometry.distance_m)
        if self.request.antennas > 1:
            channel["separation_deg"] = self._separation_deg(pair)
        body = self._body(channel)
        body |= {name: body.get(name, {}) | fields for name, fields in self._changes_for(pair, width_mhz).items()}
        return body | {"shares": [self.cells[cell].demand_mbps for cell in pair]}

    def _gains(self, cells: Cells) -> list[float]:
        """Between the cells, and from each to the macro."""
        gains = [self._gain(*link) * self._weakened.get(link, 1.0) for link in links_of(cells)]
        return gains if len(cells) == 2 else [0.0, *gains, 0.0]

    def _has_geometry(self, cells: Cells) -> bool:
        """A geometry has no place for what is a site's own, or a link's."""
        macro = self.request.macro
        is_modelled = not (self.budget.has_list or self._weakened) and macro.height_m is macro.antenna_gain_dbi is None
        return len(cells) == 2 and is_modelled and all(self.cells[cell].is_plain for cell in cells)

    def _changes_for(self, cells: Cells, width_mhz: float | None) -> Changes:
        """A sliver is widened to what can be calibrated."""
        changes: Changes = {}
        if width_mhz is not None:
            loudest = max(self._gains(cells)) * self.request.snr_per_gain[list(cells)].max()
            least_fraction = min(1.0, 2 * float(loudest) / MAX_SNR)
            changes = self.parts.changes_for(max(width_mhz, least_fraction * self.bandwidth_mhz))
        powers_dbm = self.request.powers_dbm[cells[0]], self.request.powers_dbm[cells[-1]]
        if powers_dbm != self.request.radio.tx_power_dbm:
            changes["radio"] = changes.get("radio", {}) | {"tx_power_dbm": powers_dbm}
        return changes

    def _separation_deg(self, pair: Cells) -> float:
        """A pair that is off to one side looks like a closer one that faces the array."""
        macro, (here, there) = self.request.macro, self.places[list(pair)]
        if macro.azimuth_deg is None:
            return round(angle_deg(macro.place, here, there), 3)
        first, second = self.sines_off_the_array[list(pair)]
        return round(degrees(2 * asin(abs(first - second) / 2)), 3)

    @cached_property
    def sines_off_the_array(self) -> Floats:
        """Of each cell's bearing, less the macro's azimuth."""
        east_m, north_m = east_and_north_m(self.request.macro.place, self.places).T
        return np.asarray(np.sin(np.arctan2(east_m, north_m) - radians(self.request.macro.azimuth_deg or 0.0)))

    def _body(self, channel: dict[str, Any]) -> dict[str, Any]:
        body = self.request.calibrate_fields()
        return body | {"channel": channel | body["channel"]}


def links_of(cells: Cells) -> list[Ends]:
    """A pair's are in link order."""
    return [(cells[0], cells[-1])] * (len(cells) == 2) + [(cell, MACRO) for cell in cells]


def request_of(calibrate_body: dict[str, Any]) -> CalibrateRequest:
    return parse(CalibrateRequest, orjson.dumps(calibrate_body))


def _gain_db(gain: float) -> float:
    """As a body states it."""
    return round(to_db(gain), 4)
