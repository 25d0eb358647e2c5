"""`backhaul serve`: checks the set-up, then runs the workers and the job runner until told to stop."""

import importlib.util
import ipaddress
import logging
import os
import socket
import ssl
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn

from backhaul import __version__
from backhaul.api.stopping import REQUEST_GRACE_S, Stop
from backhaul.api.workers import run_one, run_several
from backhaul.errors import StartupError
from backhaul.jobs.supervisor import running_jobs
from backhaul.logs import configure_logging
from backhaul.settings import Settings, misspelt_settings
from backhaul.store import Store
from backhaul.store.upgrade import upgrade_now_or_later

log = logging.getLogger("backhaul")

_TUNING: dict[str, Any] = {
    "http": "backhaul.api.shortcut:HttpShortcut",  # By name, to keep the heavy imports for later.
    "ws": "backhaul.api.shortcut:StreamShortcut",
    "timeout_keep_alive": 120,  # Well past clients' own expiry, so that they are the ones to close.
    "timeout_graceful_shutdown": REQUEST_GRACE_S,
    "ws_max_size": 2**20,  # A longer message closes the stream; a merely long one gets a problem.
    "ws_per_message_deflate": False,
    "ws_ping_timeout": None,  # A controller that is idle or slow need not answer pings.
    "log_config": None,  # The gateway writes the log.
    "access_log": False,
    "proxy_headers": False,
    "server_header": False,
    "lifespan": "on",
}


def serve(host: str, port: int, uds: Path | None, workers: int) -> None:
    stop = Stop()
    stop.exit_on_signals()
    settings = Settings.from_environment(os.environ)
    if settings.dask_scheduler and not importlib.util.find_spec("distributed"):
        raise StartupError("BACKHAUL_DASK_SCHEDULER: Dask needs Backhaul's dask extra")
    tls = _tls_options(settings)

    with ExitStack() as stack:
        listener = stack.enter_context(_unix_socket(uds) if uds else _tcp_socket(host, port, settings))
        configure_logging(settings.log_level)
        store = Store(settings)
        upgrade_now_or_later(store.database)
        store.calibrations.spares.create_folder()
        for name, meant in misspelt_settings(os.environ).items():
            log.warning("%s is not a setting. Did you mean %s?", name, meant)
        log.info("Starting; the first start compiles the kernels", extra={"version": __version__})

        # Only now the heavy imports, so that a mistake above is reported at once.
        from backhaul.api.app import create_worker
        from backhaul.warmup import warm_up

        warm_up()  # Fills the cache for every other process.
        stack.enter_context(running_jobs(settings))
        config = uvicorn.Config(partial(create_worker, settings), factory=True, workers=workers, **tls, **_TUNING)
        address = f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}"
        log.info("Serving", extra={"address": f"unix:{uds}" if uds else f"{address}:{listener.getsockname()[1]}"})
        if workers == 1:
            run_one(config, listener, stop)
        else:
            run_several(config, listener)


@contextmanager
def _tcp_socket(host: str, port: int, settings: Settings) -> Iterator[socket.socket]:
    try:
        found = socket.getaddrinfo(host or None, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    except (OSError, UnicodeError) as error:
        raise StartupError(f"--host {host}: {error}") from None
    family, kind, protocol, _, address = min(found)  # IPv4 first.
    if not (ipaddress.ip_address(address[0]).is_loopback or settings.api_keys or settings.allow_no_keys):
        raise StartupError(
            f"--host {host} reaches beyond this machine, so it needs keys: set BACKHAUL_API_KEYS to a long random "
            "string, or set BACKHAUL_ALLOW_NO_KEYS=true to let anyone in."
        )
    with socket.socket(family, kind, protocol) as listener:
        if sys.platform != "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # Connections inherit this. Without it, Nagle's algorithm can hold a reply for 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            listener.bind(address)
        except OSError as error:
            raise StartupError(f"--host {host} --port {port}: {error.strerror}") from None
        yield listener


@contextmanager
def _unix_socket(path: Path) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_UNIX) as listener, socket.socket(socket.AF_UNIX) as probe:
        try:
            if path.is_socket() and probe.connect_ex(str(path)) != 0:
                path.unlink()  # Left by a service that was killed.
            probe.close()
            listener.bind(str(path))
            path.chmod(0o660)
        except OSError as error:
            raise StartupError(f"--uds {path}: {error.strerror or error}") from None
        try:
            yield listener
        finally:
            path.unlink(missing_ok=True)


def _tls_options(settings: Settings) -> dict[str, Any]:
    certificate, key, client_ca = settings.tls_cert_file, settings.tls_key_file, settings.tls_client_ca_file
    if certificate is None:
        if key or client_ca:
            raise StartupError("BACKHAUL_TLS_CERT_FILE: the other TLS settings need this one")
        return {}
    trial, names = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), "BACKHAUL_TLS_CERT_FILE and BACKHAUL_TLS_KEY_FILE"
    options: dict[str, Any] = {"ssl_certfile": certificate, "ssl_keyfile": key}
    try:
        trial.load_cert_chain(certificate, key, password="")
        if client_ca:
            names = "BACKHAUL_TLS_CLIENT_CA_FILE"
            trial.load_verify_locations(client_ca)
            options |= {"ssl_ca_certs": client_ca, "ssl_cert_reqs": ssl.CERT_REQUIRED}
    except OSError as error:
        raise StartupError(f"{names}: give matching, unencrypted PEM files ({error.strerror})") from None
    return options
