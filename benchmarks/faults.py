"""Random kills, freezes, full disks and floods under a controller, a planner and a job.

It fails if anything acknowledged is lost. It starts its own PostgreSQL, Dask cluster and service on loopback.
Faults overlap, but the last worker that is serving is spared.
"""

import argparse
import os
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from benchmarks.harness import KEY
from benchmarks.witnesses import Controller, Planner
from tests.support.daemons import Daemon, DaskScheduler, DaskWorker, Postgres, frozen, signal_each
from tests.support.exhaustion import ServerOnASmallDisk, idle_callers
from tests.support.server import both_workers, is_alive, until

FAULT_EVERY_S = 1.25
LONGEST_FAULT_S = 6
SETTLING_S = 75
FLOOD = 2500  # Idle connections: more than both workers' caps.

Victim = Daemon | psutil.Process | str
"""Or the name of what can be used up."""


class Fault(NamedTuple):
    kind: str
    action: str
    began_at: float


class Saboteur:
    def __init__(
        self, server: ServerOnASmallDisk, postgres: Postgres, scheduler: DaskScheduler, workers: list[DaskWorker]
    ) -> None:
        self._server, self._daemons = server, [postgres, scheduler, *workers]
        self._under_way: dict[Victim, Future[None]] = {}
        self.made: list[Fault] = []
        # For each kind, its weight and who can be hit. What takes seconds to come back is hit less often.
        self._kinds: dict[str, tuple[int, Callable[[], list[Victim]]]] = {
            "worker": (4, self._spare_workers),
            "helper": (4, lambda: [*server.background()]),
            "job runner": (1, self._runners),
            "PostgreSQL": (2, lambda: _running(postgres)),
            "PostgreSQL session": (1, lambda: [each for each in postgres.family() if "127.0.0.1(" in _title(each)]),
            "Dask scheduler": (1, lambda: _running(scheduler)),
            "Dask worker": (2, lambda: _running(*workers)),
            "disk": (1, lambda: ["disk"]),
            "connections": (1, lambda: ["connections"]),
        }

    def run(self, faults: int, rng: random.Random) -> None:
        began_at = time.monotonic()
        with ThreadPoolExecutor(32) as threads:
            while len(self.made) < faults and time.monotonic() < began_at + 1.1 * faults * FAULT_EVERY_S + 5:
                self.revive()
                (kind,) = rng.choices(list(self._kinds), [weight for weight, _ in self._kinds.values()])
                if victims := [each for each in self._kinds[kind][1]() if each not in self._under_way]:
                    victim, action = rng.choice(victims), rng.choice(["kill", "freeze"])
                    action = "use up" if isinstance(victim, str) else action
                    self._under_way[victim] = threads.submit(
                        self._harm, victim, action, rng.uniform(0.1, LONGEST_FAULT_S)
                    )
                    self.made.append(Fault(kind, action, time.monotonic()))
                time.sleep(max(0.05, began_at + len(self.made) * FAULT_EVERY_S - time.monotonic()))

    def revive(self) -> None:
        """As an init system would. Backhaul has to look after its own processes."""
        for victim in [victim for victim, fault in self._under_way.items() if fault.done()]:
            self._under_way.pop(victim).result()
        for daemon in self._daemons:
            if daemon not in self._under_way and not daemon.family():
                daemon.launch()

    def _harm(self, victim: Victim, action: str, seconds: float) -> None:
        if isinstance(victim, str):
            with self._server.full_disk() if victim == "disk" else idle_callers(self._server.port, FLOOD):
                time.sleep(seconds)
        elif action == "kill":
            _kill(victim)
        else:
            with victim.frozen() if isinstance(victim, Daemon) else frozen(victim):
                time.sleep(seconds)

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


def _kill(victim: Daemon | psutil.Process) -> None:
    if isinstance(victim, Daemon):
        victim.kill()
    else:
        signal_each([victim], signal.SIGKILL)
        until(lambda: not is_alive(victim), every_s=0.01)  # Or a dying worker would pass for one that serves.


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


def _missing_spares(server: ServerOnASmallDisk) -> list[str]:
    """Those that a full disk refused have to be written later."""

    def lacking() -> list[str]:
        page: dict[str, Any] = {"next": ""}
        ids = []
        while (after := page.get("next")) is not None:
            page = server.get(f"/calibrations?after={after}" if after else "/calibrations")
            ids += [each["id"] for each in page["items"]]
        written = {file.stem for file in server.disk.glob("data/calibrations-*/*") if file.stat().st_size}
        return [f"calibration {id} has no spare copy" for id in ids if id not in written]

    with suppress(TimeoutError):
        until(lambda: not lacking(), 10, every_s=1)
    return lacking()


def _held_by_parent(server: ServerOnASmallDisk) -> str:
    """It alone outlives every fault, so a leak would show in it."""
    parent = psutil.Process(server.process.pid)
    return f"{parent.memory_info().rss / 2**20:.1f} MiB and {parent.num_fds()} open files"


def _faults_before(gap: tuple[float, float], faults: list[Fault]) -> str:
    began_at, ended_at = gap
    near = (fault for fault in faults if began_at - 2 * LONGEST_FAULT_S < fault.began_at < ended_at)
    return ", ".join(f"{fault.action} {fault.kind} at {fault.began_at - began_at:+.1f} s" for fault in near)


def soak(faults: int, seed: int) -> list[str]:
    """What went wrong."""
    with ExitStack() as stack:
        postgres, scheduler = stack.enter_context(Postgres()), stack.enter_context(closing(DaskScheduler()))
        workers = [stack.enter_context(closing(DaskWorker(scheduler))) for _ in range(2)]
        for daemon in (scheduler, *workers):
            daemon.launch()
        settings: dict[str, Any] = {"database_url": postgres.url, "dask_scheduler": scheduler.address}
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(ServerOnASmallDisk(folder, ("--workers", "2"), api_keys=KEY, **settings))
        both_workers(server)
        controller, planner = stack.enter_context(closing(Controller(server))), Planner(server)
        saboteur = Saboteur(server, postgres, scheduler, workers)

        began_at, held_before = time.monotonic(), _held_by_parent(server)
        with repeating(controller.take_turn, planner.calibrate, planner.evaluate):
            saboteur.run(faults, random.Random(seed))
        print(f"{len(saboteur.made)} faults in {time.monotonic() - began_at:.0f} s")
        print(f"load average {os.getloadavg()[1]:.1f} over 5 minutes, on {os.cpu_count()} cores")
        for (kind, action), count in sorted(Counter((fault.kind, fault.action) for fault in saboteur.made).items()):
            print(f"  {kind:<20} {action:<7}{count:4}")
        print(f"the service's own process held {held_before} before, and {_held_by_parent(server)} after")
        print(controller.summary())
        print(
            f"the faults before the longest gap: {_faults_before(controller.longest_gap(), saboteur.made)}", flush=True
        )

        def has_settled() -> bool:
            saboteur.revive()
            return planner.has_settled()

        with suppress(TimeoutError):  # The audit says what is missing.
            until(has_settled, SETTLING_S, every_s=0.5)
        wrongs = [*controller.wrongs, *planner.audit(), *_missing_spares(server)]
        print(planner.summary())
        if len(saboteur.made) < faults:
            wrongs.append(f"there was time for only {len(saboteur.made)} faults")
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
