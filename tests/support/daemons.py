"""PostgreSQL, PgBouncer and Dask on loopback, for a test or a benchmark that is going to kill or freeze them."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import psutil

from tests.support.server import Running, children_of, free_port, is_alive, until

PASSWORD = "secret"


def find_program(name: str) -> str | None:
    """Debian keeps PostgreSQL's programs off the path."""
    folders = [*os.get_exec_path(), "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    return shutil.which(name, path=os.pathsep.join(folders))


def signal_each(processes: Sequence[psutil.Process], number: int) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


@contextlib.contextmanager
def frozen(*processes: psutil.Process) -> Iterator[None]:
    signal_each(processes, signal.SIGSTOP)
    try:
        yield
    finally:
        signal_each(processes, signal.SIGCONT)


class Daemon(Running):
    """A program with a folder and a port of its own. It can be killed, and started again."""

    user: str | None = None
    stop_signal = signal.SIGTERM

    def __init__(self) -> None:
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="backhaul-test-"))
        self.process: psutil.Popen | None = None
        if self.user:
            shutil.chown(self.folder, self.user)

    def command(self) -> list[Any]:
        raise NotImplementedError

    def is_ready(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def launch(self) -> None:
        variables = os.environ | {"TMPDIR": str(self.folder)}
        with (self.folder / "log").open("wb") as log:
            self.process = psutil.Popen(self.command(), stdout=log, stderr=log, env=variables, **self._as_user())

    def start(self) -> Self:
        self.launch()
        until(lambda: self.is_ready() or not self.family(), 120)
        if not self.family():
            raise RuntimeError((self.folder / "log").read_text())
        return self

    def family(self) -> list[psutil.Process]:
        if self.process is None or self.process.poll() is not None:
            return []
        return [self.process, *children_of(self.process, recursive=True)]

    @contextlib.contextmanager
    def frozen(self) -> Iterator[None]:
        with frozen(*self.family()[:1]), frozen(*self.family()[1:]):  # The parent first, so that it forks no more.
            yield

    def kill(self) -> None:
        signal_each(self.family()[:1], signal.SIGSTOP)
        family = self.family()
        signal_each(family, signal.SIGKILL)
        until(lambda: not self.family() and not any(map(is_alive, family)), every_s=0.01)

    def close(self) -> None:
        signal_each(self.family()[:1], self.stop_signal)
        with contextlib.suppress(TimeoutError):
            until(lambda: not self.family(), 5, every_s=0.01)
        self.kill()
        shutil.rmtree(self.folder)

    def _as_user(self) -> dict[str, Any]:
        return {"user": self.user, "cwd": self.folder} if self.user else {}


class _DatabaseDaemon(Daemon):
    user = "postgres" if sys.platform != "win32" and os.geteuid() == 0 else None  # Neither will run as root.

    @property
    def url(self) -> str:
        return f"postgresql://test:{PASSWORD}@127.0.0.1:{self.port}/postgres"


class Postgres(_DatabaseDaemon):
    def __init__(self) -> None:
        super().__init__()
        self.stop_signal = signal.SIGQUIT  # At once, but it gives its shared memory back.
        (self.folder / "password").write_text(PASSWORD)
        options = ["--username=test", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale", "--no-sync"]
        initdb: list[Any] = [find_program("initdb"), self.folder / "data", "--pwfile", self.folder / "password"]
        subprocess.run([*initdb, *options], check=True, capture_output=True, **self._as_user())

    def command(self) -> list[Any]:
        return [find_program("postgres"), "-D", self.folder / "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def is_ready(self) -> bool:
        return "ready to accept connections" in (self.folder / "log").read_text()


class PgBouncer(_DatabaseDaemon):
    """In transaction mode. It hands out its connections in turn, so that nothing can lean on a session."""

    def __init__(self, postgres: Postgres) -> None:
        super().__init__()
        (self.folder / "users").write_text(f'"test" "{PASSWORD}"\n')
        settings = [
            "[databases]",
            f"postgres = host=127.0.0.1 port={postgres.port}",
            "[pgbouncer]",
            "listen_addr = 127.0.0.1",
            f"listen_port = {self.port}",
            "unix_socket_dir =",
            f"auth_file = {self.folder / 'users'}",
            "pool_mode = transaction",
            "server_round_robin = 1",
        ]
        (self.folder / "settings.ini").write_text("\n".join(settings) + "\n")

    def command(self) -> list[Any]:
        return [find_program("pgbouncer"), self.folder / "settings.ini"]


_DASK = (sys.executable, "-m", "dask")
_ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class DaskScheduler(Daemon):
    @property
    def address(self) -> str:
        return f"tcp://127.0.0.1:{self.port}"

    def command(self) -> list[Any]:
        return [*_DASK, "scheduler", "--port", str(self.port), *_ON_LOOPBACK]


class DaskWorker(Daemon):
    def __init__(self, scheduler: DaskScheduler) -> None:
        super().__init__()
        self._scheduler = scheduler

    def command(self) -> list[Any]:
        return [*_DASK, "worker", self._scheduler.address, "--no-nanny", "--nthreads", "1", *_ON_LOOPBACK]

    def is_ready(self) -> bool:
        return "Registered to" in (self.folder / "log").read_text()


class Nginx(Daemon):
    """With the manual's configuration, but for its ports and its certificate."""

    def __init__(self, service_port: int, certificate: Path) -> None:
        super().__init__()
        self.url = f"https://127.0.0.1:{self.port}/backhaul"
        site = (Path(__file__).parents[2] / "examples" / "nginx.conf").read_text()
        site = site.replace(":8000", f":{service_port}").replace("listen 443", f"listen 127.0.0.1:{self.port}")
        site = site.replace("/etc/ssl/backhaul.pem", str(certificate))
        folders = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        alone = "daemon off; master_process off; pid pid; error_log stderr; events {}"
        (self.folder / "nginx.conf").write_text(f"{alone} http {{ access_log off; {folders}\n{site} }}")

    def command(self) -> list[Any]:
        return [find_program("nginx"), "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]
