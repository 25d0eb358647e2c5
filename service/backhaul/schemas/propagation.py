"""From distances to mean gains, where nothing was measured."""

from math import acos
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from backhaul.core import Floats
from backhaul.core.channel.path_loss import STANDARDS, PathLoss, Paths, free_space_db
from backhaul.core.decibels import from_db
from backhaul.schemas.base import Input, Triple, invalid

DistanceM = Annotated[float, Field(ge=0.01, le=1e8)]
HeightM = Annotated[float, Field(ge=0.1, le=10_000)]
AntennaGainDbi = Annotated[float, Field(ge=-100, le=100)]

_CELL_HEIGHT_M, _MACRO_HEIGHT_M = 10.0, 25.0
_OF_THE_PAPER, _OF_A_STANDARD = ("reference_distance_m", "path_loss_exponent"), ("height_m", "line_of_sight")


def _for_each_link(value: object) -> object:
    return (value,) * 3 if isinstance(value, bool) else tuple(value) if isinstance(value, list) else value


class Propagation(Input):
    """A model of the path loss. The paper's follows one formula below the reference distance too."""

    model: Literal["paper", "free-space", "uma", "umi", "rma"] = "paper"
    """The last three are those of 3GPP TR 38.901: an urban macro, a street, and a rural macro."""
    carrier_ghz: float = Field(3.5, ge=0.001, le=1000)
    reference_distance_m: DistanceM = 80.0
    path_loss_exponent: float = Field(3.5, ge=1, le=10)
    antenna_gain_dbi: Triple[AntennaGainDbi] = (5.0, 5.0, 10.0)
    """Of cell 1, cell 2 and the macro."""
    height_m: Triple[HeightM] | None = None
    """Of the same, above the ground. By default 10 m, and for the macro the standard's usual height."""
    line_of_sight: Annotated[Triple[bool], BeforeValidator(_for_each_link)] = (False, False, False)
    """On each link, or one value for all. This and the heights are for the standard's models."""

    @model_validator(mode="after")
    def _only_its_own_fields(self) -> Self:
        own = _OF_THE_PAPER if self.model == "paper" else _OF_A_STANDARD if self.model in STANDARDS else ()
        for name in (*_OF_THE_PAPER, *_OF_A_STANDARD):
            if name not in own and getattr(self, name) != Propagation.model_fields[name].default:
                raise invalid(
                    f"The path loss of the model {self.model} has no {name}. Leave it out, or choose another."
                )
        return self

    @property
    def heights_m(self) -> Triple[float]:
        macro_m = STANDARDS[self.model].macro_height_m if self.model in STANDARDS else _MACRO_HEIGHT_M
        return self.height_m or (_CELL_HEIGHT_M, _CELL_HEIGHT_M, macro_m)

    def papers(self) -> PathLoss:
        return PathLoss(self.carrier_ghz, self.reference_distance_m, self.path_loss_exponent)

    def loss_db(self, paths: Paths) -> Floats:
        if self.model in STANDARDS:
            return STANDARDS[self.model].loss_db(paths, self.carrier_ghz)
        if self.model == "paper":
            return self.papers().loss_db(paths.distance_m)
        return free_space_db(paths.distance_m, self.carrier_ghz)


class Geometry(Propagation):
    """A model of the path loss, and a pair's distances along the ground."""

    distance_m: Triple[DistanceM] = (100.0, 1000.0, 1000.0)
    """Cell to cell, cell 1 to macro, cell 2 to macro."""

    def paths(self) -> Paths:
        ends_m = np.sort(np.take(self.heights_m, [[0, 0, 1], [1, 2, 2]]), axis=0)
        return Paths(np.array(self.distance_m), ends_m[0], ends_m[1], np.array(self.line_of_sight), np.arange(3) > 0)

    def mean_gain(self) -> list[float]:
        cell1, cell2, macro = self.antenna_gain_dbi
        antennas_dbi = cell1 + cell2, cell1 + macro, cell2 + macro
        if self.model == "paper":
            return list(map(self.papers().mean_gain, self.distance_m, antennas_dbi))
        return list(map(from_db, antennas_dbi - self.loss_db(self.paths())))

    def separation_rad(self) -> float:
        """The triangle's angle at the macro."""
        between, macro1, macro2 = self.distance_m
        return acos(min(1.0, max(-1.0, (macro1**2 + macro2**2 - between**2) / (2 * macro1 * macro2))))
