"""A plain socket to the service, with a deadline on each wait. HTTP and the stream both run on it."""

import select
import socket
import ssl
import time
from contextlib import ExitStack, suppress

from backhaul_client._endpoint import Endpoint

_READ_BYTES = 2**16
_LONGEST_REPLY_BYTES = 2**20
_NAP_S = 1e-4
_LONGEST_SELECT_S = 3600.0
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Wire:
    def __init__(self, endpoint: Endpoint) -> None:
        """Connect, with the endpoint's timeout for each step."""
        host, port = endpoint.address
        with ExitStack() as on_failure:
            if endpoint.uds:
                self._socket = on_failure.enter_context(socket.socket(socket.AF_UNIX))
                self._socket.settimeout(endpoint.timeout_s)
                self._socket.connect(endpoint.uds)
            else:
                self._socket = on_failure.enter_context(socket.create_connection((host, port), endpoint.timeout_s))
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if tls := endpoint.socket_tls():
                self._socket = on_failure.enter_context(tls.wrap_socket(self._socket, server_hostname=host))
            self._socket.setblocking(False)
            on_failure.pop_all()
        self.unsent = self.unread = b""
        self.has_ended = False
        """The other end has closed, though `unread` may still hold its last words."""
        self.active_at = time.monotonic()
        """When a byte last came or went."""

    def send(self, data: bytes) -> None:
        """What cannot leave at once does so during `receive`."""
        self.unsent += data
        try:
            while self.unsent:
                self.unsent, self.active_at = self.unsent[self._socket.send(self.unsent) :], time.monotonic()
        except _WOULD_BLOCK:
            return
        except OSError:  # A server may refuse a request and close before it has read all. Reading will tell.
            self.unsent = b""

    def receive(self, due_at: float) -> None:
        """Add to `unread` what comes next, if any does before time.monotonic() reaches `due_at`. It may end sooner."""
        if self.unsent:
            self.send(b"")
        if not self._wait(due_at - time.monotonic()):
            return
        try:
            received = self._socket.recv(_READ_BYTES)
        except _WOULD_BLOCK:
            return
        self.unread, self.has_ended, self.active_at = self.unread + received, not received, time.monotonic()

    def fileno(self) -> int:
        return self._socket.fileno()

    def interrupt(self) -> None:
        """Wake another thread that is in `receive`, which closing alone would not."""
        with suppress(OSError):
            socket.socket.shutdown(self._socket, socket.SHUT_RDWR)  # An SSLSocket's own would first drop its TLS.

    def close(self) -> None:
        self._socket.close()

    def _wait(self, timeout_s: float) -> bool:
        """Wait until the socket can go on, and say whether there may be something to read.

        A socket's own timeout is rounded up to whole milliseconds, which is a whole slot; select's is not.
        """
        timeout_s = min(max(timeout_s, 0.0), _LONGEST_SELECT_S)
        try:
            readable, _, _ = select.select([self._socket], [self._socket] if self.unsent else [], [], timeout_s)
        except ValueError:  # select takes only a process's first 1,024 files, and none that is closed.
            if timeout_s < 1e-3 or self.unsent:
                time.sleep(min(timeout_s, _NAP_S))
                return True
            return has_input(self.fileno(), int(timeout_s * 1e3))
        return bool(readable)


def has_input(fileno: int, timeout_ms: int = 0) -> bool:
    """The end of the connection counts too."""
    if fileno < 0:
        return True
    if not hasattr(select, "poll"):  # Windows
        return bool(select.select([fileno], [], [], timeout_ms / 1e3)[0])
    poller = select.poll()
    poller.register(fileno, select.POLLIN)
    return bool(poller.poll(timeout_ms))


def check_length(reply_bytes: int) -> None:
    if reply_bytes > _LONGEST_REPLY_BYTES:
        raise ConnectionAbortedError("The reply is too long to be a decision.")
