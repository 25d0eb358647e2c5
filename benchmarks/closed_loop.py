"""Whether what is promised arrives, over scenarios that are drawn across all the options. It fails if one is missed."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.closed_loop.scenarios import FIRST_5G_SEED, FIRST_BAND_SEED, SEEDS, draw_body
from tests.support.closed_loop.trial import THROUGHPUT_TOLERANCE, Trial, try_scenario


def try_seed(seed: int) -> Trial:
    return try_scenario(draw_body(seed), seed)


def show(seed: int, trial: Trial) -> None:
    body = draw_body(seed)
    body["channel"] = "a trace" if "trace" in body["channel"] else body["channel"]
    figures = ", ".join(f"{name} {value:.4g}" for name, value in trial._asdict().items())
    print(
        f"Seed {seed}: {', '.join(trial.faults()) or 'within the stated uncertainty'}\n  {body}\n  {figures}",
        flush=True,
    )


def summarise(trials: list[Trial]) -> None:
    errors = np.array([trial.error for trial in trials])
    gains = [trial.arrived_mbps / trial.apart_mbps - 1 for trial in trials if trial.apart_mbps]
    figures = {
        "Scenarios": len(trials),
        "Throughput within 2% of the promise": np.sum(abs(errors) <= THROUGHPUT_TOLERANCE),
        "Its error": f"{errors.min():+.1%} to {errors.max():+.1%}",
        "Longest delay over its target": f"{max(trial.delay_over_target for trial in trials):.2f}",
        "Least gain over no cooperation": f"{min(gains):+.1%}",
        "Least recovery from an outage": f"{min(trial.recovered for trial in trials):.0%}",
        "Beams spoiled": f"{sum(each.spoiled_beams for each in trials):,} of {sum(each.beams for each in trials):,}",
        "Scenarios with a fault": sum(bool(trial.faults()) for trial in trials),
    }
    for name, figure in figures.items():
        print(f"| {name} | {figure} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "seeds", type=int, nargs="*", default=range(SEEDS), help="by default all that the manual reports"
    )
    seeds, trials = parser.parse_args().seeds, []
    with ProcessPoolExecutor() as pool:
        for seed, trial in zip(seeds, pool.map(try_seed, seeds), strict=True):
            trials.append(trial)
            if trial.faults() or abs(trial.error) > THROUGHPUT_TOLERANCE:
                show(seed, trial)
    kinds = {
        "A flat channel": range(FIRST_BAND_SEED),
        "With a band": range(FIRST_BAND_SEED, FIRST_5G_SEED),
        "With a carrier or plainer radios": range(FIRST_5G_SEED, sys.maxsize),
    }
    for title, of_kind in kinds.items():
        if some := [trial for seed, trial in zip(seeds, trials, strict=True) if seed in of_kind]:
            print(f"\n| {title} | |\n| --- | ---: |")
            summarise(some)
    sys.exit(any(trial.faults() for trial in trials))


if __name__ == "__main__":
    main()
