"""A stored policy of format 2 goes on deciding as it did. The released stores hold those of format 1."""

import json

import pytest

from backhaul.core import stored_policy
from backhaul.operations.deciding import Decider
from backhaul.schemas.decision import parse_slot
from backhaul.schemas.radio import Radio
from tests.store.test_formats import assert_still_says
from tests.support import oracles


@pytest.mark.parametrize("recorded", oracles.reference("policies-2"))
def test_recorded_decisions(recorded):
    policy = stored_policy.from_document(recorded["policy"])
    assert json.loads(json.dumps(stored_policy.to_document(policy))) == recorded["policy"]
    decider = Decider.of(policy, Radio.model_validate(recorded["radio"]))
    for request, reply in recorded["slots"]:
        assert_still_says(json.loads(decider.decide_slot(parse_slot(json.dumps(request).encode()))[1]), reply)
