"""Random kills and freezes under a controller, a planner and a job. It fails if anything acknowledged is lost.

It starts its own PostgreSQL, Dask cluster and service on loopback. Faults overlap, but the last worker that is
serving is spared.
"""

import argparse
import os
import random
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import Any

import psutil

from benchmarks.harness import service
from benchmarks.witnesses import Controller, Planner
from tests.support.daemons import Daemon, DaskScheduler, DaskWorker, Postgres, frozen, signal_each
from tests.support.server import Server, both_workers, is_alive, until

FAULT_EVERY_S = 1.25
MOST_FROZEN_S = 6
SETTLING_S = 75

Victim = Daemon | psutil.Process


class Saboteur:
    def __init__(self, server: Server, postgres: Postgres, scheduler: DaskScheduler, workers: list[DaskWorker]) -> None:
        self._server, self._daemons = server, [postgres, scheduler, *workers]
        self._under_way: dict[Victim, Future[None]] = {}
        self.counts: Counter[tuple[str, str]] = Counter()
        # For each kind, its weight and who can be hit. What takes seconds to come back is hit less often.
        self._kinds: dict[str, tuple[int, Callable[[], list[Victim]]]] = {
            "worker": (4, self._spare_workers),
            "helper": (4, lambda: [*server.background()]),
            "job runner": (1, self._runners),
            "PostgreSQL": (2, lambda: _running(postgres)),
            "PostgreSQL session": (1, lambda: [each for each in postgres.family() if "127.0.0.1(" in _title(each)]),
            "Dask scheduler": (1, lambda: _running(scheduler)),
            "Dask worker": (2, lambda: _running(*workers)),
        }

    def run(self, faults: int, rng: random.Random) -> None:
        began_at = time.monotonic()
        with ThreadPoolExecutor(32) as threads:
            while self.counts.total() < faults and time.monotonic() < began_at + 1.1 * faults * FAULT_EVERY_S + 5:
                self.revive()
                (kind,) = rng.choices(list(self._kinds), [weight for weight, _ in self._kinds.values()])
                if victims := [each for each in self._kinds[kind][1]() if each not in self._under_way]:
                    victim, action = rng.choice(victims), rng.choice(["kill", "freeze"])
                    harm = _kill if action == "kill" else partial(_freeze, seconds=rng.uniform(0.1, MOST_FROZEN_S))
                    self._under_way[victim] = threads.submit(harm, victim)
                    self.counts[kind, action] += 1
                time.sleep(max(0.05, began_at + self.counts.total() * FAULT_EVERY_S - time.monotonic()))

    def revive(self) -> None:
        """As an init system would. Backhaul has to look after its own processes."""
        for victim in [victim for victim, fault in self._under_way.items() if fault.done()]:
            self._under_way.pop(victim).result()
        for daemon in self._daemons:
            if daemon not in self._under_way and not daemon.family():
                daemon.launch()

    def _spare_workers(self) -> list[Victim]:
        serving: list[Victim] = [each for each in self._server.workers() if each not in self._under_way]
        return serving if len(serving) > 1 else []

    def _runners(self) -> list[Victim]:
        """The one child of the service's that is no helper of multiprocessing's, and does not listen."""
        found: list[Victim] = []
        for child in psutil.Process(self._server.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                listens = any(each.status == psutil.CONN_LISTEN for each in child.net_connections())
                found += [child] if "spawn_main" in _title(child) and not listens and is_alive(child) else []
        return found


def _running(*daemons: Daemon) -> list[Victim]:
    return [daemon for daemon in daemons if daemon.family() and daemon.is_ready()]


def _title(process: psutil.Process) -> str:
    with suppress(psutil.NoSuchProcess):
        return " ".join(process.cmdline())
    return ""


def _kill(victim: Victim) -> None:
    if isinstance(victim, Daemon):
        victim.kill()
    else:
        signal_each([victim], signal.SIGKILL)


def _freeze(victim: Victim, seconds: float) -> None:
    with victim.frozen() if isinstance(victim, Daemon) else frozen(victim):
        time.sleep(seconds)


@contextmanager
def repeating(*turns: Callable[[], None]) -> Iterator[None]:
    """Each over and over, in a thread of its own."""
    done = threading.Event()

    def repeat(turn: Callable[[], None]) -> None:
        while not done.is_set():
            turn()

    with ThreadPoolExecutor(len(turns)) as threads:
        loops = [threads.submit(repeat, turn) for turn in turns]
        try:
            yield
        finally:
            done.set()
    for loop in loops:
        loop.result()


def soak(faults: int, seed: int) -> list[str]:
    """What went wrong."""
    with ExitStack() as stack:
        postgres, scheduler = stack.enter_context(Postgres()), stack.enter_context(closing(DaskScheduler()))
        workers = [stack.enter_context(closing(DaskWorker(scheduler))) for _ in range(2)]
        for daemon in (scheduler, *workers):
            daemon.launch()
        settings: dict[str, Any] = {"database_url": postgres.url, "dask_scheduler": scheduler.address}
        server = stack.enter_context(service("--workers", "2", **settings))
        both_workers(server)
        controller, planner = stack.enter_context(closing(Controller(server))), Planner(server)
        saboteur = Saboteur(server, postgres, scheduler, workers)

        began_at = time.monotonic()
        with repeating(controller.take_turn, planner.calibrate, planner.evaluate):
            saboteur.run(faults, random.Random(seed))
        print(f"{saboteur.counts.total()} faults in {time.monotonic() - began_at:.0f} s")
        print(f"load average {os.getloadavg()[1]:.1f} over 5 minutes, on {os.cpu_count()} cores")
        for kind in sorted({kind for kind, _ in saboteur.counts}):
            print(f"  {kind:<20} {saboteur.counts[kind, 'kill']:3} kills {saboteur.counts[kind, 'freeze']:3} freezes")
        print(controller.summary(), flush=True)

        def has_settled() -> bool:
            saboteur.revive()
            return planner.has_settled()

        with suppress(TimeoutError):  # The audit says what is missing.
            until(has_settled, SETTLING_S, every_s=0.5)
        wrongs = [*controller.wrongs, *planner.audit()]
        print(planner.summary())
        if saboteur.counts.total() < faults:
            wrongs.append(f"there was time for only {saboteur.counts.total()} faults")
        if status := server.stop():
            wrongs.append(f"the service exited with status {status}")
        return wrongs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="of the choice of faults; their timing never repeats")
    if wrongs := soak(**vars(parser.parse_args())):
        sys.exit("\n".join(wrongs[:20]))
    print("nothing acknowledged was lost, and no decision was wrong")
