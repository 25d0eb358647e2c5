"""A real modem, and how well its controller knows the channel."""

from itertools import pairwise
from math import inf, log, log2, pi, radians
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from backhaul.core.channel import reports
from backhaul.core.decibels import from_db, to_db
from backhaul.core.kernels.radio.modem import Backoff
from backhaul.core.kernels.state.feedback import MOST_FEEDBACK_SLOTS
from backhaul.core.modem.data_sheet import DataSheet, Step
from backhaul.core.modem.grid import ResourceGrid
from backhaul.errors import InvalidInputError
from backhaul.messages import mention
from backhaul.schemas.base import Input, Output, Pair, WholeNumber, optional

MAX_STEPS = 64
_ROUNDED = 1.002  # A step on Shannon's bound may have been typed with few digits.
_ROUNDING_DB = 1e-6  # So that a report which just reaches a listed level is sure to reach it in the kernel too.

AgeSlots = Annotated[int, Field(ge=0, le=4096), WholeNumber]
PhaseErrorDeg = Annotated[float, Field(ge=0, le=360)]


class ModemStep(Input):
    bits_per_symbol: float = Field(ge=0.001, le=40)
    """The rate, after coding."""
    snr_db: float = Field(ge=-60, le=100)
    """The least SINR at which a codeword arrives."""


class Modem(Input):
    """A 5G table with a gap, or a radio's own steps. `{}` is nr-256qam."""

    table: Literal["nr-256qam", "nr-64qam", "nr-64qam-low"] = "nr-256qam"
    """Of 3GPP TS 38.214."""
    gap_db: float = Field(3.0, ge=0, le=30)
    """How much more SINR than Shannon's bound each step of the table needs."""
    steps: Annotated[list[ModemStep], Field(min_length=1, max_length=MAX_STEPS)] | None = None
    """In place of a table and a gap, rising in both rate and SNR."""
    evm_db: float = Field(-30.0, ge=-200, le=-3)
    """Distortion, relative to the power received. It caps every SINR."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.steps is None:
            return self
        if "table" in self.model_fields_set:
            raise InvalidInputError(("/modem/table", "Give a table or steps, not both."))
        if "gap_db" in self.model_fields_set:
            raise InvalidInputError(("/modem/gap_db", "A step's SNR includes its gap. Leave this out."))
        for position, (lower, step) in enumerate(pairwise(self.steps), 1):
            for name in ModemStep.model_fields:
                if (value := getattr(step, name)) <= (before := getattr(lower, name)):
                    fault = "is repeated" if value == before else f"is out of order after {before:g}"
                    reason = f"{value:g} {fault}. Each step must be above the last in both rate and SNR."
                    raise InvalidInputError((f"/modem/steps/{position}/{name}", reason))
        return self

    def resolve(self) -> tuple[DataSheet, list[str]]:
        """The modem in the core's units, with any warnings."""
        evm = from_db(self.evm_db)
        if self.steps is None:
            sheet = DataSheet.of_table(self.table, from_db(self.gap_db), evm)
        else:
            steps = (Step(step.bits_per_symbol, from_db(step.snr_db), mcs) for mcs, step in enumerate(self.steps))
            sheet = DataSheet(tuple(steps), evm)
        if not (beyond := sheet.out_of_reach()):
            return sheet, self._beyond_shannon()
        need = f"needs {to_db(beyond[0].min_sinr):.1f} dB, but an EVM of {self.evm_db:g} dB holds every SINR below"
        cause = f"{need} {-self.evm_db:g} dB"
        if self.steps is not None:
            reason = f"This step is out of reach: it {cause}. Give the radio's own "
            reason += mention("/modem/evm_db", "evm_db") + ", or leave the step out."
            raise InvalidInputError((f"/modem/steps/{beyond[0].mcs}/snr_db", reason))
        if len(beyond) == len(sheet.steps):
            raise InvalidInputError(("/modem/evm_db", f"Every step is out of reach: the lowest {cause}."))
        return sheet, [f"MCS {beyond[0].mcs} and above are out of reach, and never chosen: that step {cause}."]

    def _beyond_shannon(self) -> list[str]:
        """Only a warning: a data sheet may count two polarisations, or give its levels for one antenna of several."""
        return [
            "The step "
            + mention(f"/modem/steps/{position}")
            + f" carries {step.bits_per_symbol:g} bits a symbol at {step.snr_db:g} dB, where Shannon's bound is "
            f"{bound:.3g}. No radio does, so these figures are too high. Is its rate that after coding, and its level "
            "an SINR?"
            for position, step in enumerate(self.steps or ())
            if step.bits_per_symbol > _ROUNDED * (bound := log2(1 + from_db(step.snr_db)))
        ]


class Reports(Input):
    """How a channel report differs from the channel that the slot then meets."""

    age_slots: AgeSlots = 0
    """The report is of the channel so many slots ago, phases included. Needs a Doppler shift or a trace."""
    error_db: float = Field(0.0, ge=0, le=20)
    """The standard deviation of an independent error in each reported SNR."""
    phase_error_deg: PhaseErrorDeg = 0.0
    """The standard deviation of an independent angle between the two cells' oscillators."""
    frequency_offset_hz: float = Field(0.0, ge=-1e6, le=1e6)
    """Between those oscillators. It turns the beam for as long as the report is old."""
    feedback_slots: Annotated[int, Field(ge=0, le=MOST_FEEDBACK_SLOTS), WholeNumber] = 4
    """A slot's outcome is told with the request so many slots later; 0 and 1 both mean the next."""

    @property
    def are_exact(self) -> bool:
        return not (self.age_slots or self.error_db or self.phase_error_deg)

    def resolve(self, slot_ms: float) -> reports.Reports:
        return reports.Reports(
            age_slots=self.age_slots,
            error_sigma=self.error_db * log(10) / 10,
            phase_sigma_rad=radians(self.phase_error_deg),
            feedback_slots=self.feedback_slots,
            drift_rad=2 * pi * (self.frequency_offset_hz * self.age_slots * slot_ms / 1e3 % 1),
        )


class CalibratedStep(Output):
    mcs: int
    bits_per_symbol: float
    snr_db: float
    """The least SINR at which a codeword arrives."""
    alone_snr_db: Pair[float | None]
    """For each cell, the least reported SNR at which it may send this step alone at full power; null if none."""
    modulation_order: int | None = optional()
    """Only with a band. The bits a symbol before coding, which is the most that one subband can count for."""
    block_bits: list[int] | None = optional()
    """Only with a carrier. Its transport block on one subband, on two, and so on."""


class CalibratedModem(Output):
    """What a controller needs in order to send safely by itself, if no decision comes in time."""

    steps: list[CalibratedStep]
    """By rising rate."""
    evm_db: float

    @classmethod
    def of(cls, sheet: DataSheet, backoff: Backoff, evm_db: float, grid: ResourceGrid | None) -> Self:
        def described(step: Step, order: int, block_bits: list[int] | None) -> CalibratedStep:
            least = (sheet.least_report(step, link, backoff.alone) for link in (backoff.cell1, backoff.cell2))
            least1_db, least2_db = (None if snr == inf else to_db(snr) + _ROUNDING_DB for snr in least)
            return CalibratedStep(
                mcs=step.mcs,
                bits_per_symbol=step.rate,
                snr_db=to_db(step.min_sinr),
                alone_snr_db=(least1_db, least2_db),
                modulation_order=order if grid else None,
                block_bits=block_bits,
            )

        sizes = grid.block_bits(sheet) if grid and grid.carrier else [None] * len(sheet.steps)
        return cls(steps=list(map(described, sheet.steps, sheet.modulation_orders, sizes)), evm_db=evm_db)


class LostShare(Output):
    """Of the codewords of each kind that were sent, the share that was lost; 0 if none was sent."""

    exchange: float
    beam: float
    v1: float
    v2: float
