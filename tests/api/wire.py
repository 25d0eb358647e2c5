"""HTTP written by hand, for tests that must control every byte and its timing."""

import json
import socket
from http.client import parse_headers
from types import SimpleNamespace

HEAD = b"POST /select-mode HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"


def post(document, more_headers=b""):
    body = json.dumps(document).encode()
    return HEAD + more_headers + b"Content-Length: %d\r\n\r\n%b" % (len(body), body)


def chunked(*pieces):
    chunks = b"".join(b"%x\r\n%b\r\n" % (len(piece), piece) for piece in (*pieces, b""))
    return HEAD + b"Transfer-Encoding: chunked\r\n\r\n" + chunks


class Wire:
    def __init__(self, port, timeout_s=30):
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=timeout_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send, self.incoming = self._socket.sendall, self._socket.makefile("rb")

    def reply(self):
        status, headers = int(self.incoming.readline().split()[1]), parse_headers(self.incoming)
        body = self.incoming.read(int(headers.get("content-length", 0)))
        return SimpleNamespace(status=status, headers=dict(headers), json=json.loads(body or "null"))

    def close(self):
        self.incoming.close()
        self._socket.close()
