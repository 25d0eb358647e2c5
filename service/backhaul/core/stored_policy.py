"""A policy as the JSON that the store keeps. Every key is written out here, so that renaming a field changes none."""

from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from backhaul.core.kernels.radio.modem import Backoff, Predictor
from backhaul.core.kernels.state.fairness import Fairness
from backhaul.core.kernels.state.feedback import MOST_FEEDBACK_SLOTS
from backhaul.core.kernels.state.outer_loop import OuterLoop, PerKind
from backhaul.core.modem.carrier import Carrier
from backhaul.core.modem.data_sheet import DataSheet, Step
from backhaul.core.policy import AirInterface, Policy, SteeredPolicy

_WITH_BAND = 3  # Format 2 with a band. It has a number of its own, so that no older release takes it for a flat one.

# Each record's keys, in the order of its fields.
_CARRIER = ("subbands", "overhead", "antennas")
_AIR = ("slot_symbols", "power_ratio")
_PREDICTORS = ("between", "cell1", "cell2")
_FACTORS = (
    *("alone", "first", "last", "over_exchange", "exchange", "beam"),
    *("coherence", "pair_chance", "beam_chance", "exchange_chance"),
)
_LOOP = ("up_db", "down_db", "top_rate")
_FAIRNESS = ("weight1", "weight2", "share1", "most_lead_bits", "starving_bits")


def to_document(policy: Policy) -> dict[str, Any]:
    document = {
        "format": policy.format,
        "link": _keyed(_AIR, policy.air),
        "mu": policy.mu,
        "limit_bits": policy.limit_bits,
        "drift_step": policy.drift_step,
    }
    if policy.delay_target_slots is not None:
        document["delay_target_slots"] = policy.delay_target_slots
    if not isinstance(policy, SteeredPolicy):
        return document
    predictors, factors = policy.backoff[:3], policy.backoff[3:]
    if policy.carrier:
        carrier = _keyed(_CARRIER, astuple(policy.carrier))
        band = carrier | {"overlaps": policy.overlaps, "pooling": [each.pooling for each in predictors]}
        document |= {"format": _WITH_BAND, "band": band}
    return document | {
        "orders": policy.sheet.orders if policy.sheet else (),
        "sheet": policy.sheet and {"steps": policy.sheet.steps, "evm": policy.sheet.evm},
        "caution": _keyed(_PREDICTORS + _FACTORS, (*((each.slope, each.shift) for each in predictors), *factors)),
        "guards": [each.guard for each in predictors],
        "loop": _keyed(_LOOP, policy.loop),
        "fairness": _keyed(_FAIRNESS, policy.fairness[:-1]),
        "first_tilt": policy.fairness.first_tilt,
        "cooperates": policy.cooperates,
        "helps_a_queue": policy.helps_a_queue,
        "one_at_a_time": policy.one_at_a_time,
        "feedback_slots": policy.feedback_slots,
        "awaits_acks": policy.awaits_acks,
    }


def from_document(document: Mapping[str, Any]) -> Policy:
    if document["format"] not in (Policy.format, SteeredPolicy.format, _WITH_BAND):
        raise ValueError(f"policy format {document['format']} is not one that this release reads")
    air = AirInterface(*_values(_AIR, document["link"]))
    common = (
        air,
        tuple(document["mu"]),
        document["limit_bits"],
        document["drift_step"],
        document.get("delay_target_slots"),
    )
    if document["format"] == Policy.format:
        return Policy(*common)
    document = {**_implied_keys(document), **document}
    sheet, backoff, band = document["sheet"], document["caution"], document.get("band", {})
    poolings = band.get("pooling", [0.0] * len(_PREDICTORS))
    lines = zip(_values(_PREDICTORS, backoff), document["guards"], poolings, strict=True)
    between, cell1, cell2 = (Predictor(slope, shift, guard, pooling) for (slope, shift), guard, pooling in lines)
    up_db, down_db, top_rate = _values(_LOOP, document["loop"])
    orders, fairness = tuple(document.get("orders", ())), Fairness(*_values(_FAIRNESS, document["fairness"]))
    return SteeredPolicy(
        *common,
        sheet=sheet and DataSheet(tuple(Step(*step) for step in sheet["steps"]), sheet["evm"], orders),
        backoff=Backoff(between, cell1, cell2, *_values(_FACTORS, backoff)),
        loop=OuterLoop(PerKind(*up_db), PerKind(*down_db), top_rate),
        fairness=fairness._replace(first_tilt=document.get("first_tilt", 0.0)),
        cooperates=document["cooperates"],
        helps_a_queue=document["helps_a_queue"],
        one_at_a_time=document["one_at_a_time"],
        feedback_slots=document["feedback_slots"],
        awaits_acks=document["awaits_acks"],
        carrier=Carrier(*_values(_CARRIER, band)) if band else None,
        overlaps=band.get("overlaps", True),
    )


def _implied_keys(document: Mapping[str, Any]) -> dict[str, Any]:
    """For the keys that older releases did not write, what the outer loop's steps tell."""
    most_up_db, expects_lost_exchanges = max(document["loop"]["up_db"]), document["loop"]["down_db"][0] > 0
    # Those releases made a rise at most 0.15 dB over one more than the feedback's delay.
    feedback_slots = min(round(0.15 / most_up_db) - 1, MOST_FEEDBACK_SLOTS) if most_up_db else 0
    return {"guards": [0.0] * len(_PREDICTORS), "feedback_slots": feedback_slots, "awaits_acks": expects_lost_exchanges}


def _keyed(keys: tuple[str, ...], record: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(keys, record, strict=True))


def _values(keys: tuple[str, ...], stored: Mapping[str, Any]) -> list[Any]:
    return [stored[key] for key in keys]
