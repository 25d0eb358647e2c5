"""HTTP and the stream trust the same CAs."""

import ssl
from contextlib import closing

import certifi
import pytest
import trustme

from backhaul_client import TransportError
from tests.support.server import Server

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    """A service with a private CA, a calibration there, and the CA's file."""
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "own")
    tls = ssl.create_default_context(cafile=folder / "ca")
    with Server(folder, tls=tls, tls_cert_file=folder / "own", tls_key_file=folder / "own") as server:
        yield server.url, server.post("/calibrate", {})["id"], str(folder / "ca")


@pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])
@pytest.mark.parametrize("known_to", ["certifi", "SSL_CERT_FILE", "the system"])
def test_the_default_cas_are_httpxs(private, connect, monkeypatch, stream, known_to):
    url, id, ca_file = private
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    if known_to == "certifi":
        monkeypatch.setattr(certifi, "where", lambda: ca_file)
    elif known_to == "SSL_CERT_FILE":
        monkeypatch.setenv("SSL_CERT_FILE", ca_file)
    else:
        monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda self, *_: self.load_verify_locations(ca_file))

    with closing(connect(url, retries=0).scheduler(id, stream=stream)) as scheduler:
        if known_to == "the system":
            with pytest.raises(TransportError, match="CERTIFICATE_VERIFY_FAILED"):
                scheduler.decide(snr_db=[44, 14, 2])
        else:
            assert [scheduler.decide_within(30, snr_db=[44, 14, 2]).mode for _ in range(3)] == [1] * 3
