"""Calibrating a policy."""

from collections.abc import Mapping
from typing import Any, Unpack

from pydantic import PrivateAttr

from backhaul.core import stored_policy
from backhaul.core.policy import Policy
from backhaul.library.evaluations import Evaluation, evaluate_with_bar
from backhaul.library.requests import Fields, Scenario, read_request
from backhaul.library.scheduler import Scheduler
from backhaul.library.traces import Trace
from backhaul.operations import calibrating
from backhaul.operations.deciding import Decider
from backhaul.schemas import calibration as schema
from backhaul.schemas.evaluation import EvaluationRequest
from backhaul.schemas.shadow import Shadowed, ShadowRequest


class Calibration(schema.Calibration):
    """A policy and its prediction, with the fields of POST /calibrate."""

    _policy: Policy = PrivateAttr()

    def scheduler(self, *, state: Mapping[str, Any] | None = None, slot: int = 0) -> Scheduler:
        """An object that decides slot after slot, starting empty unless told otherwise."""
        return Scheduler(Decider.of(self._policy, self.radio), state, slot)

    def shadow(
        self,
        channel: Mapping[str, Any] | Trace,
        *,
        reports: Fields = None,
        traffic: Fields = None,
        slots: float | None = None,
        seed: int | None = None,
        progress: bool = True,
    ) -> Evaluation:
        """What this policy would have delivered on another channel, such as a recording. The result has one point."""
        body = {"reports": reports, "traffic": traffic, "slots": slots, "seed": seed, "calibration_id": self.id}
        asked, trace = read_request(
            EvaluationRequest, body | {"channel": {"trace": channel} if isinstance(channel, Trace) else channel}
        )
        shadowed = Shadowed(
            calibration=schema.Calibration(**dict(self)), policy=stored_policy.to_document(self._policy)
        )
        request = ShadowRequest.of(asked, shadowed, trace)
        request.check(trace)
        return Evaluation(evaluate_with_bar(request, trace, hidden=not progress))


def calibrate(**scenario: Unpack[Scenario]) -> Calibration:
    """Find the policy for a scenario, and what it should deliver. The keywords are the body of POST /calibrate.

    Raises InvalidInputError, which names the field and the cause.
    """
    request, trace = read_request(schema.CalibrateRequest, scenario)
    preview, policy = calibrating.calibrate(request, trace)
    calibration = Calibration(**dict(preview), id=request.fingerprint(), request=request.essentials())
    calibration._policy = policy
    return calibration
