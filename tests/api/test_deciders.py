"""What a worker holds in memory, when a deletion overtakes a read of the store."""

import asyncio

import pytest

from backhaul.api.deciders import Deciders
from backhaul.core import stored_policy
from backhaul.errors import NotFoundError
from backhaul.operations.deciding import decider_for_mu
from backhaul.schemas.decision import DecisionRequest
from backhaul.schemas.radio import Radio

POLICY, RADIO = stored_policy.to_document(decider_for_mu(0.5, Radio()).policy), Radio().model_dump(mode="json")
WANTED = DecisionRequest(calibration_id="wanted")


def overtaken_by_the_deletion_of(id, store, monkeypatch):
    calibrations, deciders = store.calibrations, Deciders(store.calibrations)
    for each in ("wanted", "other"):
        calibrations.add({"id": each, "radio": RADIO}, POLICY)
    read = calibrations.policy

    def read_and_be_overtaken(asked_id):
        found = read(asked_id)
        if asked_id == "wanted":
            monkeypatch.setattr(calibrations, "policy", read)
            calibrations.delete(id)
            deciders.forget(id)
        return found

    monkeypatch.setattr(calibrations, "policy", read_and_be_overtaken)
    return deciders


def test_a_refresh_does_not_bring_back_what_was_deleted(store, monkeypatch):
    deciders = overtaken_by_the_deletion_of("wanted", store, monkeypatch)
    deciders.load_all()
    assert deciders.in_memory(WANTED) is None


def test_nor_does_a_request_that_asked_the_store(store, monkeypatch):
    deciders = overtaken_by_the_deletion_of("wanted", store, monkeypatch)
    with pytest.raises(NotFoundError):
        asyncio.run(deciders.find(WANTED))
    assert deciders.in_memory(WANTED) is None


def test_the_deletion_of_another_costs_nothing(store, monkeypatch):
    deciders = overtaken_by_the_deletion_of("other", store, monkeypatch)
    deciders.load_all()
    assert deciders.in_memory(WANTED) is not None
    assert deciders.in_memory(DecisionRequest(calibration_id="other")) is None
