"""From a channel report to its decision, for one slot or a batch: the work behind the routes and the library."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import floor
from typing import Any, Self

import numpy as np

from backhaul.core import Records
from backhaul.core.kernels.records import Decision, Snr
from backhaul.core.kernels.slots import FLAT, Links, subbands_of
from backhaul.core.kernels.state.records import FRESH, State
from backhaul.core.kernels.steered_terms import ENDLESS
from backhaul.core.modem.carrier import BlockRange
from backhaul.core.policy import Policy
from backhaul.errors import InvalidInputError
from backhaul.operations.band_reports import links_in
from backhaul.operations.decision_json import Features, Notes
from backhaul.operations.notes import notes_on
from backhaul.operations.recorded_reports import RecordedReports
from backhaul.schemas.carrier import check_ranges
from backhaul.schemas.csi import AS_GIVEN, SUSPECT_SNR, SlotReading, check_snr
from backhaul.schemas.decision import DecisionRequest, SlotRequest
from backhaul.schemas.radio import Radio
from backhaul.schemas.report import PlainRows, Reading, RowsReading, as_rows, slot_phases
from backhaul.schemas.state import Feedback

_USELESS_SNR = 1e-4
_USELESS = "Both links to the macro have an SNR below -40 dB, at which nothing can be sent. Was a power in dBm given?"
_STATELESS = (
    "There is no state, so this slot starts afresh. Pass each reply's state to the next slot: without it, this "
    "calibration does not deliver what it predicts, and may deliver less than no cooperation."
)


@dataclass(frozen=True)
class Decider:
    """A policy and what it needs of its radio, worked out once."""

    policy: Policy
    symbol_rate_mhz: float
    snr_per_gain: tuple[float, float, float]
    slot_ms: float
    features: Features
    recorded: RecordedReports | None

    @classmethod
    def of(cls, policy: Policy, radio: Radio) -> Self:
        carrier = policy.grid.carrier if policy.grid else None
        return cls(
            policy,
            carrier.symbol_rate_mhz if carrier else radio.bandwidth_mhz,
            radio.snr_per_gain(),
            radio.slot_ms,
            Features.of(policy),
            RecordedReports.of(policy.subcarriers, policy.grid) if policy.subcarriers and policy.grid else None,
        )

    def in_subbands(self, reading: Reading) -> Reading:
        """What `decide` takes."""
        return self.recorded.of_slot(reading) if self.recorded else reading

    def decide(
        self,
        reading: Reading,
        state: State | None,
        waiting_bits: Sequence[float] | None,
        busy_blocks: Sequence[BlockRange] | None,
    ) -> tuple[Decision, State | None, Notes]:
        """The decision with its rates in Mbit/s, and the state after it."""
        waiting, symbols = ENDLESS, self.policy.air.slot_symbols
        if waiting_bits is not None:
            bits1, bits2 = map(floor, waiting_bits) if self.features.granter else waiting_bits
            waiting = bits1 / symbols, bits2 / symbols
        busy = self._busy_subbands(busy_blocks) if busy_blocks else 0
        snr, subbands, warnings = self._plain_snrs(reading) or self._any_snrs(reading)
        decision, state = self.policy.decide(snr, state, self.symbol_rate_mhz, waiting, subbands, busy)
        return decision, state, notes_on(self.policy, state, warnings)

    def apply_feedback(self, state: State, feedback: Sequence[Feedback]) -> tuple[State, list[str]]:
        """The state once some earlier slots' outcomes are known, and warnings."""
        for outcome in feedback:
            state = self.policy.apply_feedback(state, outcome.for_core(self.symbol_rate_mhz))
        unsent = {codeword for outcome in feedback if outcome.lost for codeword in outcome.never_sent()}
        return state, [f"Feedback says that {name} was lost where its rates show none sent." for name in sorted(unsent)]

    def decide_slot(self, request: SlotRequest) -> tuple[int, bytes, Notes]:
        """The mode, the reply, and its notes."""
        reading, state, warnings = self.in_subbands(request.csi.read()), request.start(), []
        if state is None and self.policy.needs_state:
            warnings.append(_STATELESS)
        if request.feedback:
            state, unsent = self.apply_feedback(state or FRESH, request.feedback)
            warnings += unsent
        decision, state, notes = self.decide(reading, state, request.waiting_bits, request.busy_blocks)
        notes.warnings.extend(warnings)
        return (
            int(decision.mode),
            self.features.slot_reply(request.slot, decision, slot_phases(reading), state, notes),
            notes,
        )

    def decide_batch(self, request: DecisionRequest, reading: RowsReading) -> tuple[Any, bytes]:
        """An array of the modes, and the reply."""
        reading = self.recorded.of_slots(reading) if self.recorded else reading
        reports, warnings = self._links(reading, within="/{slot}")
        busy = self._busy_subbands(request.busy_blocks) if request.busy_blocks else 0
        decisions, state = self.policy.decide_each(reports, request.start(), self.symbol_rate_mhz, busy)
        notes = notes_on(self.policy, state, warnings)
        return decisions.mode, self.features.batch_reply(request.slot, decisions, reading.phases(), state, notes)

    def _busy_subbands(self, busy_blocks: Sequence[BlockRange]) -> int:
        grid = self.policy.grid
        if not (grid and grid.carrier):
            raise InvalidInputError(("/busy_blocks", "Blocks are a carrier's, and this calibration has none."))
        check_ranges(busy_blocks, grid.carrier.blocks, "/busy_blocks")
        return grid.subbands_touching(busy_blocks)

    def _plain_snrs(self, reading: Reading) -> tuple[Snr, Records, list[str]] | None:
        """The same as `_any_snrs`, quickly, or None if the report is unusual in any way."""
        scales, grid = AS_GIVEN if reading.form == "snr_db" else self.snr_per_gain, self.policy.grid
        antennas, count = (grid.antennas, grid.subbands) if grid else (1, 0)
        if isinstance(reading, SlotReading) and antennas == 1:
            between, cell1, cell2 = reading.power
            snr = Snr(between * scales[0], cell1 * scales[1], cell2 * scales[2])
            return (snr, FLAT, []) if self._is_usual(snr.between, max(snr.cell1, snr.cell2)) else None
        if not isinstance(reading, PlainRows) or (reading.correlation is None) != (antennas == 1):
            return None
        snrs, correlation = reading.power, reading.correlation or [1.0] * count
        if len(snrs) != 3 * count or len(correlation) != count:
            return None
        if scales is not AS_GIVEN:
            snrs = [gain * scales[position // count] for position, gain in enumerate(snrs)]
        betweens, cell1s, cell2s = snrs[:count], snrs[count : 2 * count], snrs[2 * count :]
        means = Snr(sum(betweens) / count, sum(cell1s) / count, sum(cell2s) / count)
        to_macro = max(means.cell1, means.cell2)
        if to_macro < _USELESS_SNR or not self._is_usual(count * means.between, count * to_macro):  # Bounds the peaks.
            return None
        return means, subbands_of(betweens, cell1s, cell2s, correlation), []

    def _any_snrs(self, reading: Reading) -> tuple[Snr, Records, list[str]]:
        links, warnings = self._links(as_rows(reading), within="")
        return Snr(*links.snr[0].item()), links.subbands[0], warnings

    def _links(self, reading: RowsReading, within: str) -> tuple[Links, list[str]]:
        """And warnings. `within` is the part of a pointer that names a slot."""
        snr, warnings = reading.power, []
        if reading.form != "snr_db":
            with np.errstate(over="ignore"):
                snr = snr * self.snr_per_gain
        between, *to_macro = (float(snr[:, :, link].max()) for link in range(3))
        if not self._is_usual(between, max(to_macro)):
            power_ratio = self.policy.air.power_ratio
            slot = int((snr * (max(1.0, power_ratio), 1, 1)).max(axis=(1, 2)).argmax())
            pointer = f"/csi/{reading.form}{within.format(slot=slot)}{'/{row}' * reading.has_subbands}/{{link}}"
            warnings = check_snr(snr[slot], power_ratio, pointer) + _useless_warnings(max(to_macro))
        return links_in(reading, snr, self.policy.grid), warnings

    def _is_usual(self, between: float, to_macro: float) -> bool:
        return _USELESS_SNR <= to_macro <= SUSPECT_SNR and between * (1 + self.policy.air.power_ratio) <= SUSPECT_SNR


def _useless_warnings(snr_to_macro: float) -> list[str]:
    return [_USELESS] if 0 < snr_to_macro < _USELESS_SNR else []


@lru_cache(maxsize=256)
def decider_for_mu(mu: float, radio: Radio | None) -> Decider:
    radio = radio or Radio()
    return Decider.of(Policy(radio.air_interface(), (mu,)), radio)
