"""What a scheduler carries from slot to slot. It moves only when a decision is returned."""

from collections.abc import Iterable
from typing import Any

from backhaul_client._common.moving import carried_over
from backhaul_client._common.outcomes import ReportedSlots
from backhaul_client._common.parts import Codeword
from backhaul_client._encoding import encode_slot
from backhaul_client._errors import BackhaulError
from backhaul_client._fallback import Fallback
from backhaul_client._feedback import Feedback, Outbox
from backhaul_client._report import SlotInputs
from backhaul_client._results import Calibration, Decision, SafeDecision, State

_MAX_SLOT_BYTES = 2**20


class Ledger:
    slot: int
    """The number of the next slot."""
    state: State
    """What the next slot starts from. Save it with `slot` and `feedback` to resume after a restart."""

    def __init__(self, calibration_id: str | None, state: State | None, slot: int, feedback: Feedback | None) -> None:
        self._calibration_id, self.slot = calibration_id, slot
        self.state = state or {"backlog_bits": [0.0, 0.0]}
        self._outbox = Outbox(feedback or ())
        self._reported = ReportedSlots(lambda fault: ValueError(": ".join(filter(None, fault))))
        self._fallback: Fallback | None = None

    @property
    def feedback(self) -> list[dict[str, Any]]:
        """The outcomes that have been reported and are not yet in `state`, oldest first."""
        return self._outbox.pending()

    def report(self, decision: Decision | SafeDecision, lost: Iterable[Codeword] = ()) -> None:
        """Tell of a slot's outcome, once, whenever it becomes known. `lost` names the codewords that did not arrive.

        This sends nothing and never waits: the outcome goes with a later slot. That of a safe decision stays here.
        """
        names = self._reported.add(decision.slot, self.slot, decision.rates_mbps, lost)
        if isinstance(decision, Decision):
            rates = decision.rates_mbps
            sent = {"direct": rates.direct, "stored": rates.stored, "drained": rates.drained}
            self._outbox.add({"rates_mbps": sent, "lost": names})
        elif self._fallback:
            self._fallback.learn(decision, was_lost=bool(names))

    def _move_to(self, calibration: Calibration, old_slot_ms: float | None) -> None:
        if old_slot_ms not in (None, calibration.radio["slot_ms"]):  # Feedback is in Mbit/s.
            raise ValueError("This calibration has slots of another length, so it needs a scheduler of its own.")
        self._calibration_id, self.state = calibration.id, carried_over(self.state)

    def _request(self, slot: int, inputs: SlotInputs, deadline_s: float) -> bytes:
        fields = {"csi": inputs.csi, "state": self.state, "slot": slot}
        if self._calibration_id is not None:
            fields["calibration_id"] = self._calibration_id
        if inputs.waiting_bits is not None:
            fields["waiting_bits"] = inputs.waiting_bits
        if inputs.busy_blocks is not None:
            fields["busy_blocks"] = inputs.busy_blocks
        if feedback := self._outbox.offer(deadline_s):
            fields["feedback"] = feedback
        body = encode_slot(fields)
        if len(body) > _MAX_SLOT_BYTES:  # The service would close the stream, which looks like an outage.
            raise ValueError("This is too much for one slot. For several, use select_mode_batch.")
        return body

    def _accept(self, slot: int, decision: Decision) -> Decision:
        """`decision` answers the last request."""
        if decision.slot != slot or decision.state is None:
            raise BackhaulError(f"Slot {slot} was answered with slot {decision.slot}.")
        self.slot, self.state = max(self.slot, slot + 1), decision.state  # A later slot may have fallen back meanwhile.
        self._outbox.confirm()
        return decision

    def _fall_back(self, slot: int, fallback: Fallback | None, reason: str, inputs: SlotInputs) -> SafeDecision:
        self._fallback = fallback
        if fallback is None:
            decision = SafeDecision(slot=slot, state=self.state, reason=reason)
        else:
            decision = fallback.decide(slot, self.state, reason, inputs)
        self.slot = max(self.slot, slot + 1)
        return decision
