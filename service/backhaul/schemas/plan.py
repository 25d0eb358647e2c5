"""What POST /plans takes."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import orjson
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from backhaul.core import Floats
from backhaul.core.decibels import from_db
from backhaul.core.macro.records import MOST_GROUP_CELLS, MOST_LAYERS
from backhaul.errors import InvalidInputError, TooLargeError
from backhaul.messages import mention
from backhaul.schemas.band import Antennas, DelaySpreadNs
from backhaul.schemas.base import WholeNumber, parse
from backhaul.schemas.calibration import CalibrateRequest
from backhaul.schemas.channel import LinkFading, Rayleigh, by_link
from backhaul.schemas.csi import check_snr
from backhaul.schemas.equipment import Equipment
from backhaul.schemas.link import MAX_LINKS, Link
from backhaul.schemas.link_budget import MACRO, LinkBudget
from backhaul.schemas.modem import Reports
from backhaul.schemas.propagation import Propagation
from backhaul.schemas.site import MAX_CELLS, Cell, Macro, cell_faults

MAX_BODY_BYTES = 16 * 2**20
MAX_CELLS_TIMES_ANTENNAS = 16_384

_USUAL_LAYERS = 4
_OF_A_SCHEDULER = ("layers", "max_group_cells", "least_gain_percent", "doppler_hz", "reports")
_MAX_VALUES = 40 * MAX_CELLS + 8 * MAX_LINKS  # They are counted by punctuation, which names may hold too.
_WHY_LOUD = "It is that of the closest sites. Check the powers, the antennas and the path loss."
_RAYLEIGH = Rayleigh(model="rayleigh")


def _default_if_empty(fading: object) -> object:
    # What a validator returns counts as Python, not JSON, where only a tuple is a triple.
    return tuple(fading) if isinstance(fading, list) else _RAYLEIGH if fading == {} else fading


Sharing = Literal["time", "frequency", "scheduled"]


class PlanRequest(Equipment):
    """A macro and its small cells, and their equipment. Each group's part has the band's subbands."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "macro": {"lat": 48.0, "lon": 11.0},
                    "cells": [
                        {"name": "mill", "lat": 48.01, "lon": 11.0, "demand_mbps": 20},
                        {"name": "school", "lat": 48.011, "lon": 11.001, "demand_mbps": 10, "loss_db": 12},
                    ],
                    "sharing": "frequency",
                }
            ]
        }
    )

    macro: Macro
    cells: list[Cell] = Field(min_length=1, max_length=MAX_CELLS, fail_fast=True)
    links: list[Link] = Field(default_factory=list, max_length=MAX_LINKS, fail_fast=True)
    """If there are any, two cells that are not listed cannot exchange. A link to the macro that is not is modelled."""
    skip_unknown_ends: bool = False
    """Pass over a link to a site that is not in this plan, with a warning. Otherwise it is refused."""
    propagation: Propagation = Propagation()
    fading: Annotated[LinkFading, BeforeValidator(_default_if_empty)] = _RAYLEIGH
    """One model for all links, or three: between cells, and twice the same to the macro. `{}` is Rayleigh."""
    sharing: Sharing = "time"
    """Pairs take turns on the whole band, or each has a part of it; or one scheduler grants every slot to all cells."""
    delay_spread_ns: DelaySpreadNs = 0.0
    """The rms delay spread of the scattered paths. This and `antennas` need a band."""
    antennas: Antennas = 1
    """The macro's. Each pair's angle is taken from the map."""
    layers: Annotated[int, Field(ge=1, le=MOST_LAYERS), WholeNumber] | None = None
    """Codewords on one block: by default the antennas, up to 4. This and the next few are only for a scheduled plan."""
    max_group_cells: Annotated[int, Field(ge=1, le=MOST_GROUP_CELLS), WholeNumber] = MOST_GROUP_CELLS
    """A cell and its relay are two."""
    least_gain_percent: float = Field(1.0, ge=0, le=100)
    """A group that adds less to the headroom is left out."""
    doppler_hz: float | None = Field(None, gt=0)
    """The largest Doppler shift. Without it, fading is new in every slot."""
    reports: Reports = Reports()
    title: Annotated[str, Field(max_length=300)] | None = None
    """For telling plans apart. The result repeats it."""
    notes: list[Annotated[str, Field(max_length=2000)]] = Field(default_factory=list, max_length=300, fail_fast=True)
    """Such as the warnings of the lists that it was read from. The result's `warnings` begin with them."""

    @classmethod
    def read(cls, text: bytes) -> Self:
        if text.count(b":") > _MAX_VALUES:
            raise TooLargeError(
                f"The JSON holds too many fields. A plan's limit is {MAX_CELLS:,} cells and {MAX_LINKS:,} links."
            )
        return parse(cls, text, _MAX_VALUES, _MAX_VALUES)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_equipment()
        of_each_cell = {
            "/radio/tx_power_dbm": self.radio.tx_power_dbm,
            "/propagation/antenna_gain_dbi": self.propagation.antenna_gain_dbi[:2],
            "/propagation/height_m": self.propagation.heights_m[:2],
            "/propagation/line_of_sight": self.propagation.line_of_sight[1:],
            "/fading": by_link(self.fading)[1:],
        }
        for pointer, (first, second) in of_each_cell.items():
            if first != second:
                raise InvalidInputError(
                    (pointer, "Any cell may be cell 1 or cell 2 of its pair, so give both the same.")
                )
        self._check_scheduling()
        if faults := cell_faults(self.macro, self.cells):
            raise InvalidInputError(*((f"/cells/{position}/{field}", reason) for position, field, reason in faults))
        try:
            body = self.calibrate_fields()
            if self.sharing == "scheduled":
                body["channel"]["doppler_hz"], body["reports"] = self.doppler_hz, self.reports.model_dump()
            scenario = parse(CalibrateRequest, orjson.dumps(body))
            if self.sharing == "scheduled":
                scenario.channel.doppler_cycles_per_slot(self.radio_on_air)
        except InvalidInputError as error:
            moved = ((pointer.removeprefix("/channel"), reason) for pointer, reason in error.faults)
            raise InvalidInputError(*moved) from None
        self.equipment_warnings()
        return self

    def _check_scheduling(self) -> None:
        faults: list[tuple[str, str]]
        if self.sharing != "scheduled":
            given = [name for name in _OF_A_SCHEDULER if getattr(self, name) != PlanRequest.model_fields[name].default]
            reason = "This needs " + mention("/sharing", '"sharing": "scheduled"', value="scheduled") + "."
            faults = [(f"/{name}", reason) for name in given]
        elif self.carrier is None:
            faults = [("/carrier", "A scheduled plan grants a carrier's blocks. Give one, with a modem and a band.")]
        else:
            coefficients = len(self.cells) * self.antennas
            checks = {
                "/carrier/contiguous": (not self.carrier.contiguous, "A scheduled plan's grants have no gaps."),
                "/layers": (self.macro_layers > self.antennas, f"This is more than the {self.antennas} antennas."),
                "/reports/age_slots": (
                    bool(self.reports.age_slots) and not self.doppler_hz,
                    "Without a Doppler shift, an old report says nothing. Give " + mention("/doppler_hz") + ".",
                ),
                "/antennas": (
                    coefficients > MAX_CELLS_TIMES_ANTENNAS,
                    f"Cells times antennas may come to {MAX_CELLS_TIMES_ANTENNAS:,}, not {coefficients:,}.",
                ),
            }
            faults = [(pointer, reason) for pointer, (is_wrong, reason) in checks.items() if is_wrong]
        if faults:
            raise InvalidInputError(*faults)

    @property
    def macro_layers(self) -> int:
        return self.layers or min(self.antennas, _USUAL_LAYERS)

    def calibrate_fields(self) -> dict[str, Any]:
        """What the bodies of all pairs for POST /calibrate have in common."""
        channel = self.model_dump(mode="json", include={"fading", "delay_spread_ns", "antennas"}, exclude_defaults=True)
        equipment = self.model_dump(mode="json", include=set(Equipment.model_fields), exclude_defaults=True)
        return {"channel": channel, **equipment}

    def equipment_warnings(self) -> list[str]:
        """Refuses what POST /calibrate would refuse for some pair."""
        cells, sites = np.arange(len(self.cells)), np.array([*range(len(self.cells)), MACRO])
        snrs = self.budget.gain(cells[:, None], sites) * self.snr_per_gain[:, None]
        snrs[cells, cells] = 0.0
        loudest = np.array([[snrs[:, :MACRO].max(), *[snrs[:, MACRO].max()] * 2]])
        warnings = check_snr(loudest, 1.0, "/links" if self.links else "/propagation", _WHY_LOUD)
        return warnings + (self.modem.resolve()[1] if self.modem else [])

    @property
    def has_direct_paths(self) -> bool:
        """To the macro. Without them, the angle between two cells makes no difference."""
        return by_link(self.fading)[1] != _RAYLEIGH

    @cached_property
    def budget(self) -> LinkBudget:
        budget = LinkBudget(self.macro, self.cells, self.propagation)
        budget.take(self.links, self.skip_unknown_ends)
        return budget

    @cached_property
    def powers_dbm(self) -> list[float]:
        return [self.radio.tx_power_dbm[0] if cell.tx_power_dbm is None else cell.tx_power_dbm for cell in self.cells]

    @cached_property
    def snr_per_gain(self) -> Floats:
        """For each cell, on the whole band."""
        usual, usual_dbm = self.radio_on_air.snr_per_gain()[0], self.radio.tx_power_dbm[0]
        return usual * np.array([from_db(power_dbm - usual_dbm) for power_dbm in self.powers_dbm])
