"""A stored policy of format 2 goes on deciding as it did. The released stores hold those of format 1."""

import json

import pytest

from backhaul.core.policy import Policy
from backhaul.deciding import Decider
from backhaul.schemas.decision import parse_slot
from backhaul.schemas.radio import Radio
from tests import oracles
from tests.store.test_formats import assert_still_says


@pytest.mark.parametrize("recorded", oracles.reference("policies-2"))
def test_recorded_decisions(recorded):
    policy = Policy.from_document(recorded["policy"])
    assert json.loads(json.dumps(policy.to_document())) == recorded["policy"]
    decider = Decider.of(policy, Radio.model_validate(recorded["radio"]))
    for request, reply in recorded["slots"]:
        assert_still_says(json.loads(decider.decide_slot(parse_slot(json.dumps(request).encode()))[1]), reply)
