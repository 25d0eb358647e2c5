"""A policy as the JSON that the store keeps. Every key is written out here, so that renaming a field changes none."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from backhaul.core.channel.recording import Subcarriers
from backhaul.core.kernels.radio.modem import Backoff, Predictor
from backhaul.core.kernels.records import Snr
from backhaul.core.kernels.state.fairness import Fairness
from backhaul.core.kernels.state.feedback import MOST_FEEDBACK_SLOTS
from backhaul.core.kernels.state.outer_loop import OuterLoop
from backhaul.core.kernels.state.records import PerKind
from backhaul.core.kernels.state.watch import Watch
from backhaul.core.modem.carrier import Carrier
from backhaul.core.modem.data_sheet import DataSheet, Step
from backhaul.core.modem.grid import ResourceGrid
from backhaul.core.policy import FULL_HARDWARE, AirInterface, Hardware, Policy

# Each adds to the last. It has a number of its own, so that no older release takes it for a simpler one.
_FORMATS = _PAPERS, _STEERED, _WITH_BAND, _WITH_CARRIER_OR_HARDWARE = 1, 2, 3, 4

# Stored keys, and the fields that they hold.
_AIR = {"slot_symbols": "slot_symbols", "power_ratio": "power_ratio"}
_GRID = {"subbands": "subbands", "overhead": "overhead", "antennas": "antennas"}
_CARRIER = {name: name for name in ("blocks", "spacing_khz", "tdd", "pilot_symbols", "reserved_blocks", "contiguous")}
_HARDWARE = {"superposition": "superposition", "beam": "beam"}
_FACTORS = {
    **{name: name for name in ("alone", "first", "last", "over_exchange", "exchange", "beam", "coherence")},
    **{"pair_chance": "pair_success", "beam_chance": "beam_success", "exchange_chance": "exchange_success"},
}
_FAIRNESS = {name: name for name in ("weight1", "weight2", "share1", "most_lead_bits", "starving_bits")}
_SCHEME = {name: name for name in ("cooperates", "helps_a_queue", "one_at_a_time")}
_LATER_RULES = {name: name for name in ("searches_widely", "tells_forwarding_apart", "evens_ties", "modes_tie")}
_SUBCARRIERS = {name: name for name in ("logged", "first", "in_use")}
_WATCH = {name: name for name in ("expected", "low", "high")}
_FEEDBACK = {name: name for name in ("feedback_slots", "awaits_acks", "gives_up")}

# Stored lists, and the fields that they hold in turn.
_LINKS = ("between", "cell1", "cell2")
_KINDS = ("exchange", "beam", "v")
_STEP = ("rate", "min_sinr", "mcs")


def to_document(policy: Policy) -> dict[str, Any]:
    document: dict[str, Any] = {
        "format": _PAPERS,
        "link": _keyed(policy.air, _AIR),
        "mu": policy.mu,
        "limit_bits": policy.limit_bits,
        "drift_step": policy.drift_step,
    }
    if policy.delay_target_slots is not None:
        document["delay_target_slots"] = policy.delay_target_slots
    if policy.watch.step:
        by_link = {key: _listed(getattr(policy.watch, field), _LINKS) for key, field in _WATCH.items()}
        document["watch"] = {"step": policy.watch.step, "mean_snr": _listed(policy.mean_snr, _LINKS), **by_link}
    if not policy.is_steered:
        return document
    sheet, loop, predictors = policy.sheet, policy.loop, _listed(policy.backoff, _LINKS)
    document["format"] = _STEERED
    if grid := policy.grid:
        pooling = [each.pooling for each in predictors]
        document["format"] = _WITH_BAND
        document["band"] = _keyed(grid, _GRID) | {"overlaps": policy.overlaps, "pooling": pooling}
        if policy.subcarriers:
            document["band"]["subcarriers"] = _keyed(policy.subcarriers, _SUBCARRIERS)
        if grid.carrier or policy.hardware != FULL_HARDWARE:
            document["format"] = _WITH_CARRIER_OR_HARDWARE
            document["carrier"] = grid.carrier and _keyed(grid.carrier, _CARRIER)
            document["hardware"] = _keyed(policy.hardware, _HARDWARE)
    lines = {link: [each.slope, each.shift] for link, each in zip(_LINKS, predictors, strict=True)}
    return document | {
        "orders": sheet.orders if sheet else (),
        "sheet": sheet and {"steps": [_listed(step, _STEP) for step in sheet.steps], "evm": sheet.evm},
        "caution": lines | _keyed(policy.backoff, _FACTORS),
        "guards": [each.guard for each in predictors],
        "loop": {
            "up_db": _listed(loop.up_db, _KINDS),
            "down_db": _listed(loop.down_db, _KINDS),
            "top_rate": loop.top_rate,
        },
        "fairness": _keyed(policy.fairness, _FAIRNESS),
        "first_tilt": policy.fairness.first_tilt,
        **_keyed(policy, _SCHEME | _LATER_RULES | _FEEDBACK),
    }


def from_document(document: Mapping[str, Any]) -> Policy:
    if document["format"] not in _FORMATS:
        raise ValueError(f"policy format {document['format']} is not one that this release reads")
    papers = Policy(
        air=AirInterface(**_from_keys(document["link"], _AIR)),
        mu=tuple(document["mu"]),
        limit_bits=document["limit_bits"],
        drift_step=document["drift_step"],
        delay_target_slots=document.get("delay_target_slots"),
    )
    if watch := document.get("watch"):
        by_link = {field: Snr(**_from_list(watch[key], _LINKS)) for key, field in _WATCH.items()}
        mean_snr = Snr(**_from_list(watch["mean_snr"], _LINKS))
        papers = replace(papers, watch=Watch(step=watch["step"], **by_link), mean_snr=mean_snr)
    if document["format"] == _PAPERS:
        return papers
    document = {**_implied_keys(document), **document}
    loop, band = document["loop"], document.get("band", {})
    return replace(
        papers,
        is_steered=True,
        sheet=document["sheet"] and _sheet_in(document),
        backoff=_backoff_in(document),
        loop=OuterLoop(
            up_db=PerKind(**_from_list(loop["up_db"], _KINDS)),
            down_db=PerKind(**_from_list(loop["down_db"], _KINDS)),
            top_rate=loop["top_rate"],
        ),
        fairness=Fairness(**_from_keys(document["fairness"], _FAIRNESS), first_tilt=document.get("first_tilt", 0.0)),
        grid=ResourceGrid(**_from_keys(band, _GRID), carrier=_carrier_in(document)) if band else None,
        hardware=Hardware(**_from_keys(document["hardware"], _HARDWARE)) if "hardware" in document else FULL_HARDWARE,
        subcarriers=Subcarriers(**_from_keys(band["subcarriers"], _SUBCARRIERS)) if "subcarriers" in band else None,
        overlaps=band.get("overlaps", True),
        **_from_keys(document, _SCHEME | _LATER_RULES | _FEEDBACK),
    )


def radio_document(sheet: DataSheet, grid: ResourceGrid) -> dict[str, Any]:
    """A modem on a carrier, under the keys that a pair's policy has for them."""
    stored_sheet = {"steps": [_listed(step, _STEP) for step in sheet.steps], "evm": sheet.evm}
    band, carrier = _keyed(grid, _GRID), _keyed(grid.carrier, _CARRIER)
    return {"sheet": stored_sheet, "orders": sheet.orders, "band": band, "carrier": carrier}


def radio_in(document: Mapping[str, Any]) -> tuple[DataSheet, ResourceGrid]:
    return _sheet_in(document), ResourceGrid(**_from_keys(document["band"], _GRID), carrier=_carrier_in(document))


def _carrier_in(document: Mapping[str, Any]) -> Carrier | None:
    if not document.get("carrier"):
        return None
    fields = _from_keys(document["carrier"], _CARRIER)
    return Carrier(**fields | {"reserved_blocks": tuple(map(tuple, fields["reserved_blocks"]))})


def _sheet_in(document: Mapping[str, Any]) -> DataSheet:
    steps = tuple(Step(**_from_list(step, _STEP)) for step in document["sheet"]["steps"])
    return DataSheet(steps=steps, evm=document["sheet"]["evm"], orders=tuple(document.get("orders", ())))


def _backoff_in(document: Mapping[str, Any]) -> Backoff:
    fields = _from_keys(document["caution"], _FACTORS)
    poolings = document.get("band", {}).get("pooling", [0.0] * len(_LINKS))
    for link, guard, pooling in zip(_LINKS, document["guards"], poolings, strict=True):
        slope, shift = document["caution"][link]
        fields[link] = Predictor(slope=slope, shift=shift, guard=guard, pooling=pooling)
    return Backoff(**fields)


def _implied_keys(document: Mapping[str, Any]) -> dict[str, Any]:
    """For the keys that older releases did not write, what those did. The outer loop's steps tell some of it."""
    most_up_db, expects_lost_exchanges = max(document["loop"]["up_db"]), document["loop"]["down_db"][0] > 0
    # Those releases made a rise at most 0.15 dB over one more than the feedback's delay.
    feedback_slots = min(round(0.15 / most_up_db) - 1, MOST_FEEDBACK_SLOTS) if most_up_db else 0
    return {
        "guards": [0.0] * len(_LINKS),
        "feedback_slots": feedback_slots,
        "awaits_acks": expects_lost_exchanges,
        **dict.fromkeys(_LATER_RULES, False),
        "gives_up": False,
    }


def _keyed(record: object, keys: Mapping[str, str]) -> dict[str, Any]:
    return {key: getattr(record, field) for key, field in keys.items()}


def _from_keys(stored: Mapping[str, Any], keys: Mapping[str, str]) -> dict[str, Any]:
    return {field: stored[key] for key, field in keys.items()}


def _listed(record: object, fields: tuple[str, ...]) -> list[Any]:
    return [getattr(record, field) for field in fields]


def _from_list(stored: list[Any], fields: tuple[str, ...]) -> dict[str, Any]:
    return dict(zip(fields, stored, strict=True))
