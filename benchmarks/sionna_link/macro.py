"""Sionna as the radio of a whole macro: four antennas and layers, four cells in view, and three far ones that beam.

Each link to the macro is a direct path, and TDL-A 10 dB below it. The receiver is linear. No feedback is sent, so the
margins stay as planned. At most 5% of the codewords may fail, and more in a control with no gap to Shannon.

It runs as `benchmarks.sionna_link` does, with `-m benchmarks.sionna_link.macro`.
"""

import argparse
import math
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import sionna.phy
import torch
from sionna.phy.mapping import BinarySource

from backhaul_client import Client, Grant
from benchmarks.sionna_link.__main__ import MOST_FAILING
from benchmarks.sionna_link.air import SUBBANDS, Codeword, draw_fading, receive, transmit
from benchmarks.sionna_link.codes import SYMBOLS, code_of

ANTENNAS, DELAY_SPREAD_NS, K_DB = 4, 30, 10
BEARINGS_DEG = [0, 0.5, 1, -55, -25, 25, 55]
TO_MACRO_DB = [146, 146, 147, 118, 122, 120, 116]
BETWEEN_DB = 90
"""Among the first three cells."""
FULLEST = "beam of 3, among 4 layers"

_BLOCKS_PER_SUBBAND, _SUBCARRIERS_PER_BLOCK = 3, 12
_CELL_DBI, _MACRO_DBI = 5, 10
_SNR_PER_GAIN_DB = 23 + 169 - 10 * math.log10(51 * 360e3)  # The default radio's, on 51 blocks.


def network(modem: dict[str, float]) -> dict[str, Any]:
    cells = [
        {
            "name": str(at + 1),
            "lat": 0.02 * math.cos(angle),
            "lon": 0.02 * math.sin(angle),
            "demand_mbps": 1 if at < 3 else 4,
        }
        for at, angle in enumerate(map(math.radians, BEARINGS_DEG))
    ]
    losses_db = {("macro", str(at + 1)): loss_db for at, loss_db in enumerate(TO_MACRO_DB)}
    losses_db |= dict.fromkeys([("1", "2"), ("1", "3"), ("2", "3")], BETWEEN_DB)
    return {
        "macro": {"lat": 0, "lon": 0, "azimuth_deg": 0},
        "cells": cells,
        "links": [{"from": one, "to": other, "path_loss_db": loss_db} for (one, other), loss_db in losses_db.items()],
        "sharing": "scheduled",
        "modem": modem,
        "band": {"subbands": SUBBANDS},
        "carrier": {},
        "antennas": ANTENNAS,
        "fading": [{"model": "none"}, *[{"model": "rician", "k_db": K_DB}] * 2],
        "delay_spread_ns": DELAY_SPREAD_NS,
    }


def draw_gains() -> torch.Tensor:
    """By subcarrier, antenna and cell, with the path loss and the antenna gains."""
    sines, k = torch.tensor(BEARINGS_DEG).deg2rad().sin(), 10 ** (K_DB / 10)
    direct = torch.exp(1j * math.pi * torch.outer(torch.arange(ANTENNAS), sines))
    scattered = draw_fading(direct.numel(), DELAY_SPREAD_NS).reshape(-1, *direct.shape)
    amplitudes = 10 ** ((_CELL_DBI + _MACRO_DBI - torch.tensor(TO_MACRO_DB)) / 20)
    return amplitudes * (math.sqrt(k) * direct + scattered) / math.sqrt(k + 1)


def failing(run: Sequence[Grant], gains: torch.Tensor) -> set[str]:
    """The positions, as text, of those that fail among grants that share their blocks."""
    width = run[0].blocks * _SUBCARRIERS_PER_BLOCK
    subcarriers = run[0].first_block * _SUBCARRIERS_PER_BLOCK + torch.arange(SYMBOLS) % width
    links = gains[subcarriers] * 10 ** (_SNR_PER_GAIN_DB / 20)
    codewords = {}
    for at, grant in enumerate(run):
        assert grant.phase_rad
        densities = [0.0] * len(TO_MACRO_DB)
        for sender, share, phases_rad in zip(grant.senders, grant.power_share, grant.phase_rad, strict=True):
            densities[sender - 1] = share * len(gains) / width
            by_subcarrier = torch.tensor(phases_rad).repeat_interleave(_BLOCKS_PER_SUBBAND * _SUBCARRIERS_PER_BLOCK)
            links[:, :, sender - 1] *= torch.exp(1j * by_subcarrier[subcarriers, None])
        code = code_of(grant.mcs)
        codewords[str(at)] = Codeword(code, BinarySource()([1, code.size]), (0, 0), tuple(densities))
    signals = transmit(codewords)
    if not run[0].receivers:
        return receive(codewords, signals, links, list(codewords), cancels=False)
    between = torch.full_like(links[:, :1], 10 ** ((_SNR_PER_GAIN_DB + 2 * _CELL_DBI - BETWEEN_DB) / 20))
    return set().union(*(receive(codewords, signals, between, ["0"], cancels=False) for _ in run[0].receivers))


def judge(client: Client, title: str, modem: dict[str, float], slots: int) -> tuple[Counter[str], float]:
    """The codewords that were sent, by kind and company, and the share that failed."""
    sionna.phy.config.seed = 0
    client.wait_for_plan(job := client.submit_plan(**network(modem)))
    sent, failed = Counter[str](), Counter[str]()
    with client.macro_scheduler(job) as scheduler:
        for _ in range(slots):
            gains, runs = draw_gains(), defaultdict(list)
            h = gains.reshape(SUBBANDS, -1, *gains.shape[1:]).mean(1).permute(2, 0, 1)
            for grant in scheduler.decide(h=h.numpy()).grants:
                runs[grant.first_block].append(grant)
            for run in runs.values():
                labels = [f"{each.kind} of {len(each.senders)}, among {len(run)} layers" for each in run]
                sent.update(labels)
                failed.update(labels[int(at)] for at in failing(run, gains))
    print(f"{title}: {failed.total()} of {sent.total()} codewords failed in {slots} slots", flush=True)
    for label, count in sorted(sent.items()):
        print(f"  {label:<32}{failed[label]:>4} of {count:>4}")
    return sent, failed.total() / sent.total()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="default %(default)s")
    parser.add_argument("--key", help="one of the service's API keys")
    parser.add_argument("--slots", type=int, default=200, help="default %(default)s; the control has a tenth")
    options = parser.parse_args()
    if options.slots < 10:
        parser.error("--slots must be at least 10")
    torch.set_num_threads(1)
    with Client(options.url, api_key=options.key, timeout_s=300) as client:
        sent, failing_share = judge(client, "The default modem", {}, options.slots)
        _, control_share = judge(client, "The control, with a gap of 0 dB", {"gap_db": 0}, options.slots // 10)
    if not sent[FULLEST]:
        sys.exit(f"There was no {FULLEST}, so this says too little.")
    if control_share <= MOST_FAILING:
        sys.exit("The control passed, so this shows nothing.")
    if failing_share > MOST_FAILING:
        sys.exit(f"More than {MOST_FAILING:.0%} of the codewords failed.")


if __name__ == "__main__":
    main()
