"""From a channel report to its decision, for one slot or a batch: the work behind the routes and the library."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from backhaul.core import Floats
from backhaul.core.kernels.records import Decision, Snr, State
from backhaul.core.policy import Policy
from backhaul.replies import batch_reply, slot_reply, state_document
from backhaul.schemas.csi import AS_GIVEN, SUSPECT_SNR, RowsReading, SlotReading, check_snr
from backhaul.schemas.decision import DecisionRequest, SlotRequest
from backhaul.schemas.radio import Radio


@dataclass(frozen=True)
class Decider:
    """A policy and what it needs of its radio, worked out once."""

    policy: Policy
    bandwidth_mhz: float
    snr_per_gain: tuple[float, float, float]

    @classmethod
    def of(cls, policy: Policy, radio: Radio) -> Self:
        return cls(policy, radio.bandwidth_mhz, radio.snr_per_gain())

    def decide(self, reading: SlotReading, state: State | None) -> tuple[Decision, State | None, list[str]]:
        """The decision with its rates in Mbit/s, the state after it, and warnings."""
        form, (between, cell1, cell2), _ = reading
        scale = AS_GIVEN if form == "snr_db" else self.snr_per_gain
        snr, power_ratio = Snr(between * scale[0], cell1 * scale[1], cell2 * scale[2]), self.policy.link.power_ratio
        warnings = []
        if max(snr.between * power_ratio, *snr) > SUSPECT_SNR:
            warnings = check_snr(np.array([snr]), power_ratio, f"/csi/{form}/{{link}}")
        decision, state = self.policy.decide(snr, state, self.bandwidth_mhz)
        return decision, state, warnings

    def decide_slot(self, request: SlotRequest) -> tuple[int, bytes]:
        """The mode, and the reply."""
        reading = request.csi.read()
        decision, state, warnings = self.decide(reading, request.start())
        shown = None if state is None else self.shown(state)
        return int(decision.mode), slot_reply(request.slot, decision, reading.phase_rad, shown, warnings)

    def decide_batch(self, request: DecisionRequest, reading: RowsReading) -> tuple[Floats, bytes]:
        """The modes, and the reply."""
        with np.errstate(over="ignore"):
            snr = reading.power * (AS_GIVEN if reading.form == "snr_db" else self.snr_per_gain)
        warnings = check_snr(snr, self.policy.link.power_ratio, f"/csi/{reading.form}/{{row}}/{{link}}")
        decisions, state = self.policy.decide_each(snr, request.start(), self.bandwidth_mhz)
        shown = None if state is None else self.shown(state)
        return decisions["mode"], batch_reply(request.slot, decisions, reading.phase_rad, shown, warnings)

    def shown(self, state: State) -> dict[str, Any]:
        return state_document(state, adaptive=self.policy.drift_step > 0)


@lru_cache(maxsize=256)
def decider_for_mu(mu: float, radio: Radio | None) -> Decider:
    radio = radio or Radio()
    return Decider.of(Policy(radio.link(), (mu,)), radio)
