"""Who may call: holders of a key or, where there are no keys, anything local but a foreign web page."""

import hmac
import ipaddress
import re
from collections.abc import Iterable, Mapping

from starlette.exceptions import HTTPException

from backhaul.settings import Settings

OPEN_PATHS = frozenset({"/", "/network", "/docs", "/openapi.json", "/health/live", "/health/ready"})
OPEN_FOLDERS = ("/static/", "/docs/")

_HOST = re.compile(rb"[\w.~%!$&'()*+,;=:\[\]-]*")


def check_host(headers: Iterable[tuple[bytes, bytes]], http_version: str, over_tcp: bool) -> None:
    """As section 3.2 of RFC 9112 asks. Callers on a Unix socket often give its path."""
    hosts = [value for name, value in headers if name == b"host"]
    if len(hosts) > 1 or not (hosts or http_version == "1.0"):
        raise HTTPException(400, f"A request needs one Host header, and this has {len(hosts)}.")
    if over_tcp and hosts and not _HOST.fullmatch(hosts[0].strip()):
        raise HTTPException(400, "The Host header is not a host's name or address, with perhaps a port.")


class Access:
    def __init__(self, settings: Settings) -> None:
        self._keys = [key.encode() for key in settings.api_keys]
        self._any_host = settings.allow_no_keys

    def check(self, path: str, headers: Mapping[bytes, bytes], over_tcp: bool) -> None:
        if path in OPEN_PATHS or path.startswith(OPEN_FOLDERS):
            return
        if self._keys:
            self._check_key(headers.get(b"authorization", b""))
        else:
            self._check_origin(headers, over_tcp)

    def _check_key(self, authorization: bytes) -> None:
        scheme, _, key = authorization.partition(b" ")
        matches = [hmac.compare_digest(known, key.strip()) for known in self._keys]  # All of them, always.
        if scheme.lower() != b"bearer" or not any(matches):
            detail = "Send one of the service's keys in the header Authorization: Bearer KEY."
            if scheme.lower() == b"bearer" and key.strip():
                detail += " The key that came is not one of them."
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})

    def _check_origin(self, headers: Mapping[bytes, bytes], over_tcp: bool) -> None:
        host, origin = headers.get(b"host", b"localhost").lower(), headers.get(b"origin")
        foreign = headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
        if foreign or (origin is not None and origin.lower().partition(b"://")[2] != host):
            raise HTTPException(403, "Without keys, the service does not answer web pages of another origin.")
        # A page can point its own name at this machine, and so pass for the same origin.
        if over_tcp and (origin is not None or not self._any_host) and not _cannot_be_rebound(host):
            raise HTTPException(403, "Without keys, call the service as localhost or by its IP address.")


def _cannot_be_rebound(host: bytes) -> bool:
    name = host[1:].partition(b"]")[0] if host.startswith(b"[") else host.partition(b":")[0]
    if name in (b"127.0.0.1", b"localhost"):
        return True
    try:
        ipaddress.ip_address(name.decode())
    except ValueError:
        return False
    return True
