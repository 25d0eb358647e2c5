"""A modem worked out again from its description alone, slowly and without the product's code."""

import numpy as np

from backhaul_client._results import load_decision
from tests.support.closed_loop.data_sheet import DataSheet
from tests.support.closed_loop.receivers import receivers_of
from tests.support.oracles import MHZ

CODEWORDS = ("exchange", "beam", "v1", "v2")


class Radio:
    """`modem` is as in a request."""

    def __init__(self, modem):
        sheet = DataSheet.of(modem)
        self._modem, self.rates, self.needs, self.evm = modem, np.array(sheet.rates), np.array(sheet.needs), sheet.evm

    def assert_sendable(self, decision, snr, power_ratio=1.0):
        receivers = receivers_of({"modem": self._modem, "radio": {"tx_power_dbm": [0, 10 * np.log10(power_ratio)]}})
        assert receivers.lost(load_decision(decision), snr, alignment=1.0, spoiled=False) == []
        for cell in decision["power_split"].values():
            assert min(cell.values()) >= 0
            assert sum(cell.values()) <= 1 + 1e-12
        rates, mcs = decision["rates_mbps"], decision["mcs"]
        carried = dict(zip(CODEWORDS, (sum(rates["stored"]), sum(rates["drained"]), *rates["direct"]), strict=True))
        for name, mbps in carried.items():
            assert mbps == 0 if mcs[name] is None else 0 < mbps <= self.rates[mcs[name]] * MHZ + 1e-9
        assert (decision["decode_order"] is None) == (None in (mcs["v1"], mcs["v2"]))

    def every_action(self, snr, power_ratio=1.0):
        """Rows of the rates (v1, v2, cell 1's exchange, cell 2's, beam) of each combination of steps that fits."""
        s, x, y = snr
        rates, needs = np.r_[0, self.rates], np.r_[0, self.needs]
        actions, (v, exchange) = [], np.indices([len(rates)] * 2).reshape(2, -1)
        for sender, (macro, between) in enumerate([(x, s), (y, s * power_ratio)]):
            macro, between = (max(link / (1 + self.evm * link), 1e-300) for link in (macro, between))
            share, worse = needs[exchange] / between, np.where(exchange, min(macro, between), macro)
            fits = (share <= 1) & ((1 - share) * worse >= needs[v] * (1 + share * worse))
            actions.append(np.zeros((fits.sum(), 5)))
            actions[-1][:, sender], actions[-1][:, 2 + sender] = rates[v[fits]], rates[exchange[fits]]
        x, y = np.array([x, y]) / (1 + self.evm * (x + y))
        one, two, beam = (axis.ravel() for axis in np.indices([len(rates)] * 3))
        for power1, power2 in (
            (needs[one] * (1 + needs[two]), needs[two]),
            (needs[one], needs[two] * (1 + needs[one])),
        ):
            beamed = (np.sqrt((x - power1).clip(0)) + np.sqrt((y - power2).clip(0))) ** 2
            fits = (power1 <= x) & (power2 <= y) & (beamed >= needs[beam] * (1 + power1 + power2))
            actions.append(np.column_stack([rates[one], rates[two], 0 * one, 0 * one, rates[beam]])[fits])
        return np.vstack(actions)


def value(policy, backlog):
    """V, from the policy's curve of μ, by brute force."""
    if policy.limit_bits is None:
        return (1 - policy.mu[0]) * np.asarray(backlog)
    fine = np.linspace(0, policy.limit_bits / policy.air.slot_symbols, 256 * (len(policy.mu) - 1) + 1)
    worth = 1 - np.interp(fine, fine[::256], policy.mu)
    return np.interp(backlog, fine, np.r_[0, np.cumsum((worth[1:] + worth[:-1]) / 2 * np.diff(fine))])


def rows_of(batch):
    """A batch's reply as single decisions."""

    def pick(node, row):
        return {name: pick(child, row) for name, child in node.items()} if isinstance(node, dict) else node[row]

    columns = {name: node for name, node in batch.items() if name not in ("state", "warnings")}
    return [pick(columns, row) for row in range(len(batch["mode"]))]
