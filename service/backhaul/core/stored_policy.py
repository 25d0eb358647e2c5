"""A policy as the JSON that the store keeps. Every key is written out here, so that renaming a field changes none."""

from collections.abc import Mapping
from typing import Any

from backhaul.core.kernels.radio.modem import Backoff, Predictor
from backhaul.core.kernels.state.fairness import Fairness
from backhaul.core.kernels.state.feedback import OuterLoop, PerKind
from backhaul.core.modem.data_sheet import DataSheet, Step
from backhaul.core.policy import AirInterface, Policy, SteeredPolicy

# Each record's keys, in the order of its fields.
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
    if not isinstance(policy, SteeredPolicy):
        return document
    return document | {
        "sheet": policy.sheet and {"steps": policy.sheet.steps, "evm": policy.sheet.evm},
        "caution": _keyed(_PREDICTORS + _FACTORS, policy.backoff),
        "loop": _keyed(_LOOP, policy.loop),
        "fairness": _keyed(_FAIRNESS, policy.fairness),
        "cooperates": policy.cooperates,
        "helps_a_queue": policy.helps_a_queue,
        "one_at_a_time": policy.one_at_a_time,
    }


def from_document(document: Mapping[str, Any]) -> Policy:
    if document["format"] not in (Policy.format, SteeredPolicy.format):
        raise ValueError(f"policy format {document['format']} is not one that this release reads")
    air = AirInterface(*_values(_AIR, document["link"]))
    common = air, tuple(document["mu"]), document["limit_bits"], document["drift_step"]
    if document["format"] == Policy.format:
        return Policy(*common)
    sheet, backoff = document["sheet"], document["caution"]
    between, cell1, cell2 = (Predictor(*stored) for stored in _values(_PREDICTORS, backoff))
    up_db, down_db, top_rate = _values(_LOOP, document["loop"])
    return SteeredPolicy(
        *common,
        sheet=sheet and DataSheet(tuple(Step(*step) for step in sheet["steps"]), sheet["evm"]),
        backoff=Backoff(between, cell1, cell2, *_values(_FACTORS, backoff)),
        loop=OuterLoop(PerKind(*up_db), PerKind(*down_db), top_rate),
        fairness=Fairness(*_values(_FAIRNESS, document["fairness"])),
        cooperates=document["cooperates"],
        helps_a_queue=document["helps_a_queue"],
        one_at_a_time=document["one_at_a_time"],
    )


def _keyed(keys: tuple[str, ...], record: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(keys, record, strict=True))


def _values(keys: tuple[str, ...], stored: Mapping[str, Any]) -> list[Any]:
    return [stored[key] for key in keys]
