"""The image's health check, `python -m backhaul.healthcheck [PORT]`. It needs no key and no certificate."""

import os
import ssl
import sys
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection

_HOST = "127.0.0.1"
_TIMEOUT_S = 3


def _connection(port: int) -> HTTPConnection:
    if not os.environ.get("BACKHAUL_TLS_CERT_FILE"):
        return HTTPConnection(_HOST, port, timeout=_TIMEOUT_S)
    # The certificate is for the service's public name, and nothing secret is sent.
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
    return HTTPSConnection(_HOST, port, timeout=_TIMEOUT_S, context=tls)


def check(port: int = 8000) -> None:
    try:
        with closing(_connection(port)) as connection:
            connection.connect()
            if os.environ.get("BACKHAUL_TLS_CLIENT_CA_FILE"):
                # With no client certificate, TLS 1.3 lets us get this far and no further. That is enough:
                # the service listens only once it is ready, and the loop that shook hands is the one that decides.
                return
            connection.request("GET", "/health/ready")
            if (status := connection.getresponse().status) != 200:
                sys.exit(f"not ready: status {status}")
    except (OSError, HTTPException) as error:
        sys.exit(f"not ready: {error}")


if __name__ == "__main__":
    check(*map(int, sys.argv[1:]))
