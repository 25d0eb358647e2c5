"""A stored policy of any format goes on deciding, from a state of any release."""

import json

import pytest

from backhaul.core import stored_policy
from backhaul.operations.deciding import Decider
from backhaul.schemas.decision import parse_slot
from backhaul.schemas.radio import Radio
from tests.store.test_formats import assert_still_says
from tests.support import oracles


def replies(recorded):
    """Each request, its reply today, and the recorded one."""
    policy = stored_policy.from_document(recorded["policy"])
    assert json.loads(json.dumps(stored_policy.to_document(policy))).items() >= recorded["policy"].items()
    decider = Decider.of(policy, Radio.model_validate(recorded["radio"]))
    for request, reply in recorded["slots"]:
        yield request, json.loads(decider.decide_slot(parse_slot(json.dumps(request).encode()))[1]), reply


RELEASES = "0.4.0", "0.5.0", "0.6.0", "0.8.0"
RECORDED = [each for release in RELEASES for each in oracles.reference(f"policies-{release}")]


@pytest.mark.parametrize("recorded", RECORDED)
def test_recorded_decisions(recorded):
    for _, reply, then in replies(recorded):
        assert_still_says(reply, then)


@pytest.mark.parametrize("recorded", oracles.reference("policies-2"))
def test_an_older_policy_differs_only_where_its_rules_were_corrected(recorded):
    """Those are the outer loop, whose bits a beam takes first, and μ in an endless buffer with full queues."""

    def action(reply):
        rates = reply["rates_mbps"]
        return [reply["mode"], reply.get("mcs"), rates["direct"], rates["stored"], sum(rates["drained"])]

    def bits_before(reply):
        """In the backlog once feedback had been taken in, whatever was then decided."""
        rates, state = reply["rates_mbps"], reply["state"]
        change_bits = (sum(rates["stored"]) - sum(rates["drained"])) * oracles.BITS_PER_MBPS
        return sum(state["backlog_bits"]) - sum(state.get("owed_bits", ())) - change_bits

    for request, reply, then in replies(recorded):
        assert bits_before(reply) == pytest.approx(bits_before(then), abs=1e-3)
        if recorded["policy"]["limit_bits"] or "waiting_bits" in request:
            assert_still_says(action(reply), action(then))
        if recorded["policy"]["limit_bits"] and "feedback" not in request:
            assert_still_says(reply, then)


def test_an_older_policy_for_poor_reports_awaits_acknowledgements():
    poor, _, exact = (stored_policy.from_document(recorded["policy"]) for recorded in oracles.reference("policies-2"))
    assert (poor.awaits_acks, poor.feedback_slots, exact.awaits_acks) == (True, 4, False)
