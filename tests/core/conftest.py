import json

import pytest

from backhaul.core import stored_policy
from backhaul.operations import calibrating
from backhaul.operations.deciding import Decider, decider_for_mu
from backhaul.schemas.calibration import CalibrateRequest, parse_scenario
from backhaul.schemas.decision import parse_batch, parse_slot


class Routes:
    """The code behind three routes, from JSON to JSON, with no server. A refusal is raised as it is."""

    def __init__(self):
        self._calibrations, self._deciders = {}, {}

    def post(self, path, body):
        answer = {"/calibrate": self._calibrate, "/select-mode": self._decide, "/select-mode/batch": self._batch}
        return json.loads(answer[path](json.dumps(body).encode()))

    def policy(self, calibration):
        return self._deciders[calibration["id"]].policy

    def _calibrate(self, text):
        request, trace = parse_scenario(CalibrateRequest, text)
        if (id := request.fingerprint()) not in self._calibrations:
            preview, policy = calibrating.calibrate(request, trace)
            stored = stored_policy.from_document(json.loads(json.dumps(stored_policy.to_document(policy))))
            self._deciders[id] = Decider.of(stored, request.radio)
            self._calibrations[id] = json.dumps({"id": id, **preview.model_dump(mode="json")})
        return self._calibrations[id]

    def _decider(self, request):
        return (
            self._deciders[request.calibration_id] if request.mu is None else decider_for_mu(request.mu, request.radio)
        )

    def _decide(self, text):
        request = parse_slot(text)
        return self._decider(request).decide_slot(request)[1]

    def _batch(self, text):
        request, reading = parse_batch(text)
        return self._decider(request).decide_batch(request, reading)[1]


@pytest.fixture(scope="session")
def routes():
    return Routes()
