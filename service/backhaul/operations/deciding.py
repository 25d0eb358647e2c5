"""From a channel report to its decision, for one slot or a batch: the work behind the routes and the library."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels.records import Decision, Snr, State
from backhaul.core.kernels.steered import ENDLESS
from backhaul.core.policy import Policy
from backhaul.operations.decision_json import Features
from backhaul.schemas.csi import AS_GIVEN, SUSPECT_SNR, RowsReading, SlotReading, check_snr
from backhaul.schemas.decision import DecisionRequest, SlotRequest
from backhaul.schemas.radio import Radio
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
    bandwidth_mhz: float
    snr_per_gain: tuple[float, float, float]
    features: Features

    @classmethod
    def of(cls, policy: Policy, radio: Radio) -> Self:
        rules = policy.rules
        features = Features(policy.drift_step > 0, rules.has_modem, shares=rules.fairness.most_lead_bits > 0)
        return cls(policy, radio.bandwidth_mhz, radio.snr_per_gain(), features)

    def decide(
        self, reading: SlotReading, state: State | None, waiting_bits: Sequence[float] | None
    ) -> tuple[Decision, State | None, list[str]]:
        """The decision with its rates in Mbit/s, the state after it, and warnings."""
        form, (between, cell1, cell2), _ = reading
        scale, air = AS_GIVEN if form == "snr_db" else self.snr_per_gain, self.policy.air
        snr = Snr(between * scale[0], cell1 * scale[1], cell2 * scale[2])
        warnings = []
        if (
            not _USELESS_SNR <= max(snr.cell1, snr.cell2) <= SUSPECT_SNR
            or snr.between * (1 + air.power_ratio) > SUSPECT_SNR
        ):
            warnings = self._check(np.array([snr]), f"/csi/{form}/{{link}}")
        waiting = ENDLESS
        if waiting_bits is not None:
            waiting = waiting_bits[0] / air.slot_symbols, waiting_bits[1] / air.slot_symbols
        decision, state = self.policy.decide(snr, state, self.bandwidth_mhz, waiting)
        return decision, state, warnings

    def apply_feedback(self, state: State, feedback: Sequence[Feedback]) -> tuple[State, list[str]]:
        """The state once some earlier slots' outcomes are known, and warnings."""
        for outcome in feedback:
            state = self.policy.apply_feedback(state, outcome.for_core(self.bandwidth_mhz))
        unsent = {codeword for outcome in feedback if outcome.lost for codeword in outcome.never_sent()}
        return state, [f"Feedback says that {name} was lost where its rates show none sent." for name in sorted(unsent)]

    def decide_slot(self, request: SlotRequest) -> tuple[int, bytes]:
        """The mode, and the reply."""
        reading, state, warnings = request.csi.read(), request.start(), []
        if state is None and self.policy.needs_state:
            warnings.append(_STATELESS)
        if request.feedback:
            state, unsent = self.apply_feedback(state or State(), request.feedback)
            warnings += unsent
        decision, state, decided = self.decide(reading, state, request.waiting_bits)
        reply = self.features.slot_reply(request.slot, decision, reading.phase_rad, state, decided + warnings)
        return int(decision.mode), reply

    def decide_batch(self, request: DecisionRequest, reading: RowsReading) -> tuple[Floats, bytes]:
        """The modes, and the reply."""
        with np.errstate(over="ignore"):
            snr = reading.power * (AS_GIVEN if reading.form == "snr_db" else self.snr_per_gain)
        warnings = self._check(snr, f"/csi/{reading.form}/{{row}}/{{link}}")
        decisions, state = self.policy.decide_each(snr, request.start(), self.bandwidth_mhz)
        return decisions["mode"], self.features.batch_reply(request.slot, decisions, reading.phase_rad, state, warnings)

    def _check(self, snr: Floats, pointer: str) -> list[str]:
        warnings = check_snr(snr, self.policy.air.power_ratio, pointer)
        return [*warnings, _USELESS] if 0 < snr[:, 1:].max() < _USELESS_SNR else warnings


@lru_cache(maxsize=256)
def decider_for_mu(mu: float, radio: Radio | None) -> Decider:
    radio = radio or Radio()
    return Decider.of(Policy(radio.air_interface(), (mu,)), radio)
