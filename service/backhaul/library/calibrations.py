"""Calibrating a policy."""

from collections.abc import Mapping
from typing import Any, Unpack

from pydantic import PrivateAttr

from backhaul.core.policy import Policy
from backhaul.library.requests import Scenario, read_request
from backhaul.library.scheduler import Scheduler
from backhaul.operations import calibrating
from backhaul.operations.deciding import Decider
from backhaul.schemas import calibration as schema


class Calibration(schema.Calibration):
    """A policy and its prediction, with the fields of POST /calibrate."""

    _policy: Policy = PrivateAttr()

    def scheduler(self, *, state: Mapping[str, Any] | None = None, slot: int = 0) -> Scheduler:
        """An object that decides slot after slot, starting empty unless told otherwise."""
        return Scheduler(Decider.of(self._policy, self.radio), state, slot)


def calibrate(**scenario: Unpack[Scenario]) -> Calibration:
    """Find the policy for a scenario, and what it should deliver. The keywords are the body of POST /calibrate.

    Raises InvalidInputError, which names the field and the cause.
    """
    request, trace = read_request(schema.CalibrateRequest, scenario)
    preview, policy = calibrating.calibrate(request, trace)
    calibration = Calibration(**dict(preview), id=request.fingerprint(), request=request.essentials())
    calibration._policy = policy
    return calibration
