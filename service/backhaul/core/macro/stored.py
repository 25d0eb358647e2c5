"""A macro's policy as the JSON that a plan's result keeps. Its tables are stored by the names of their columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from backhaul.core import Records
from backhaul.core.macro import records
from backhaul.core.macro.policy import MacroPolicy
from backhaul.core.stored_policy import radio_document, radio_in

_FORMAT = 1
_TABLES = {
    "cells": records.CELL,
    "pools": records.POOL,
    "routes": records.ROUTE,
    "loops": records.LOOP,
    "repertoire": records.CODEWORD,
}


def to_document(policy: MacroPolicy) -> dict[str, Any]:
    tables: dict[str, Records] = {name: getattr(policy, name) for name in _TABLES}
    return {
        "format": _FORMAT,
        **radio_document(policy.sheet, policy.grid),
        "layers": policy.layers,
        "feedback_slots": policy.feedback_slots,
        "doubling_slots": policy.doubling_slots,
        "amplitudes": policy.amplitudes.tolist(),
        "steady": policy.steady.view(float).tolist(),
        "first_lags": policy.first_lags.tolist(),
        **{name: {key: table[key].tolist() for key in table.dtype.names or ()} for name, table in tables.items()},
    }


def from_document(document: Mapping[str, Any]) -> MacroPolicy:
    if document["format"] != _FORMAT:
        raise ValueError(f"the scheduler's format {document['format']} is not one that this release reads")
    sheet, grid = radio_in(document)
    return MacroPolicy(
        sheet=sheet,
        grid=grid,
        layers=document["layers"],
        feedback_slots=document["feedback_slots"],
        doubling_slots=float(document["doubling_slots"]),
        amplitudes=np.array(document["amplitudes"], float),
        steady=np.array(document["steady"], float).view(complex),
        first_lags=np.array(document["first_lags"], float),
        **{name: _table(document[name], dtype) for name, dtype in _TABLES.items()},
    )


def _table(columns: Mapping[str, Any], dtype: np.dtype[np.void]) -> Records:
    names = dtype.names or ()
    table = np.zeros(np.shape(columns[names[0]]), dtype)
    for name in names:
        table[name] = np.reshape(columns[name], table[name].shape)
    return table
