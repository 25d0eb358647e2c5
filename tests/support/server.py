"""A real `backhaul serve` on loopback, for tests and benchmarks."""

import contextlib
import json
import os
import re
import socket
import ssl
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psutil

T = TypeVar("T")

BACKHAUL = (sys.executable, "-m", "backhaul")

PATIENT_S = 300  # Only a guard against hanging: helpers give way to all else, so on a busy machine they crawl.


def until(condition: Callable[[], T | None], seconds: float = 60, every_s: float = 0.1) -> T:
    """The first true value of `condition`."""
    give_up_at = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > give_up_at:
            raise TimeoutError(f"still false after {seconds} s")
        time.sleep(every_s)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def environment(folder: Path, settings: Mapping[str, object]) -> dict[str, str]:
    """This process's, with only the given BACKHAUL_* settings, named in lower case and without the prefix."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("BACKHAUL_")}
    given = {"data_dir": folder / "data", **settings}
    return inherited | {f"BACKHAUL_{name.upper()}": str(value) for name, value in given.items() if value is not None}


def unless_gone(ask: Callable[[], T], otherwise: T) -> T:
    """A process may end, and be reaped, between any two questions about it."""
    try:
        return ask()
    except (psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
        return otherwise


def is_alive(process: psutil.Process) -> bool:
    """A killed process shows as a zombie while its other threads are still ending, and its parent cannot tell yet."""
    return unless_gone(
        lambda: process.is_running() and (process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1), False
    )


def children_of(process: psutil.Process, recursive: bool = False) -> list[psutil.Process]:
    return unless_gone(lambda: process.children(recursive), [])


class Running:
    """In a `with` block it is started, and closed even if the start fails."""

    def start(self) -> Self:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()


class Server(Running):
    """Can be killed and started again on the same port and store."""

    def __init__(
        self,
        folder: Path,
        flags: Sequence[str] = (),
        *,
        program: Sequence[str] = BACKHAUL,
        tls: ssl.SSLContext | None = None,
        uds: Path | None = None,
        **settings: object,
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.key = str(settings.get("api_keys", "")).partition(",")[0] or None
        self.database_file, self.log_file = folder / "data" / "backhaul.db", folder / "log"
        self._command = [*program, "serve", *(("--uds", str(uds)) if uds else ("--port", str(self.port))), *flags]
        self._environment, self._uds = environment(folder, settings), uds
        self._workers: set[psutil.Process] = set()
        self._ready_lines = 0
        self.http = httpx.Client(
            base_url=self.url,
            headers={"Authorization": f"Bearer {self.key}"} if self.key else {},
            transport=httpx.HTTPTransport(uds=str(uds) if uds else None, verify=tls or False),
            timeout=PATIENT_S,
        )

    def launch(self) -> None:
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(self._command, env=self._environment, stdout=log, stderr=log)

    def is_ready(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"the service exited:\n{self.log_file.read_text()}")
        try:
            if self._uds:  # httpx leaks a Unix socket that it fails to connect.
                with socket.socket(socket.AF_UNIX) as probe:
                    probe.connect(str(self._uds))
            return self.http.get("/health/ready").is_success
        except (httpx.TransportError, OSError):
            return False

    def start(self) -> Self:
        self.launch()
        until(self.is_ready, 180, every_s=0.03)
        return self

    def family(self) -> list[psutil.Process]:
        """Every process that the service has started."""
        return psutil.Process(self.process.pid).children(recursive=True)

    def background(self, least_niceness: int = 1) -> list[psutil.Process]:
        """Those of the family that compute at low priority."""
        return [each for each in self.family() if unless_gone(each.nice, 0) >= least_niceness and is_alive(each)]

    def workers(self) -> list[psutil.Process]:
        """Of a service with several: those that have begun to serve."""
        ready = re.findall(r'"A worker is ready", "pid": (\d+)', self.log_file.read_text())
        # Each line counts once, since in a long run a later process may get the same id.
        family, news, self._ready_lines = self.family(), ready[self._ready_lines :], len(ready)
        self._workers |= {process for process in family if str(process.pid) in news}
        return [process for process in family if process in self._workers and is_alive(process)]

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def stop(self) -> int:
        self.process.terminate()
        try:
            return self.process.wait(15)
        finally:
            self.kill()

    def post(self, path: str, body: object) -> Any:
        """The JSON of a reply that must succeed."""
        return _json_of(self.http.post(path, json=body))

    def get(self, path: str) -> Any:
        return _json_of(self.http.get(path))

    def result(self, job: Mapping[str, Any]) -> Any:
        """The points of a job, once it has ended."""
        until(lambda: self.get(f"/evaluations/{job['id']}")["status"] not in ("queued", "running"), 300)
        return self.get(f"/evaluations/{job['id']}/result")["points"]

    def logs(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.log_file.read_text().splitlines()]

    def close(self) -> None:
        self.http.close()
        with contextlib.suppress(AttributeError):  # It was never launched.
            self.stop()


def both_workers(server: Server) -> list[psutil.Process]:
    until(lambda: len(server.workers()) == 2, 180)
    return server.workers()


def _json_of(reply: httpx.Response) -> Any:
    if not reply.is_success:
        raise AssertionError(f"{reply.status_code}: {reply.text}")
    return reply.json()
