"""A modem's steps, from its description in a request."""

import json
from math import ceil
from pathlib import Path
from typing import NamedTuple, Self

from tests.support.closed_loop.air import Body

_TABLES = json.loads((Path(__file__).parents[2] / "data" / "mcs.json").read_text())["tables"]


class DataSheet(NamedTuple):
    """The lists are by MCS."""

    rates: list[float]
    needs: list[float]
    orders: list[int]
    evm: float

    @classmethod
    def of(cls, modem: Body, worse_db: float = 0.0) -> Self:
        if "steps" in modem:
            rates = [step["bits_per_symbol"] for step in modem["steps"]]
            needs = [10 ** (step["snr_db"] / 10) for step in modem["steps"]]
            orders = [ceil(1.08 * rate) for rate in rates]
        else:
            table = _TABLES[modem.get("table", "nr-256qam")]
            rates, orders = [order * code_rate / 1024 for order, code_rate in table], [order for order, _ in table]
            needs = [(2**rate - 1) * 10 ** (modem.get("gap_db", 3) / 10) for rate in rates]
        return cls(
            rates, [need * 10 ** (worse_db / 10) for need in needs], orders, 10 ** (modem.get("evm_db", -30) / 10)
        )
