"""The socket that the service listens on, and its TLS."""

import ipaddress
import socket
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from backhaul.errors import StartupError
from backhaul.settings import Settings


@contextmanager
def tcp_socket(host: str, port: int, settings: Settings) -> Iterator[socket.socket]:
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
def unix_socket(path: Path) -> Iterator[socket.socket]:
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


def tls_options(settings: Settings) -> dict[str, Any]:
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
