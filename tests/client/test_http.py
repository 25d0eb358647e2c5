"""Slots over the client's own HTTP connections, against whatever a proxy may do."""

import asyncio
import gc
import gzip
import json
import socket
import ssl
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
import trustme
import uvloop

from backhaul_client import ApiError, AsyncClient, Client, TransportError
from backhaul_client._http import read_reply
from tests.support.daemons import Nginx, find_program
from tests.support.server import until

SNR_DB = [44, 14, 2]
PATIENT_S = 30
OK = b"HTTP/1.1 200 OK\r\n"


def sized(content, head=OK):
    return b"%bContent-Length: %d\r\n\r\n%b" % (head, len(content), content)


def chunked(content):
    chunks = b"".join(b"%x;a=b\r\n%b\r\n" % (len(part), part) for part in (content[:9], content[9:]))
    return OK + b"Transfer-Encoding: chunked\r\n\r\n" + chunks + b"0\r\nA-Trailer: 1\r\n\r\n"


# For each, how it wraps a decision, and whether the connection may be used again.
REPLIES = {
    "usual": (sized, True),
    "kept alive": (lambda content: sized(content, OK + b"Connection: keep-alive\r\n"), True),
    "oddly spelt": (lambda content: b"HTTP/1.1 200\nCONTENT-LENGTH:%d \nA: \xff\n\n%b" % (len(content), content), True),
    "chunked": (chunked, True),
    "compressed": (lambda content: sized(gzip.compress(content), OK + b"Content-Encoding: gzip\r\n"), True),
    "after hints": (lambda content: b"HTTP/1.1 103 Early Hints\r\nLink: </>\r\n\r\n" + sized(content), True),
    "the last": (lambda content: sized(content, OK + b"Connection: Close\r\n"), False),
    "HTTP/1.0": (lambda content: sized(content, b"HTTP/1.0 200 OK\r\n"), False),
    "with more behind": (lambda content: sized(content) + b"\r\n", False),
}


class Proxy(ThreadingHTTPServer):
    """Answers with what the next of `replies` makes of a decision, or else as the service would."""

    def __init__(self, decision, host="127.0.0.1"):
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, 0), Handler)
        self.decision, self.replies, self.requests, self.connections, self.hangs_up = decision, [], [], [], False
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def open_connections(self):
        return sum(connection.fileno() >= 0 for connection in self.connections)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def handle(self):
        self.server.connections.append(self.connection)
        with suppress(ConnectionError):
            super().handle()

    def do_POST(self):
        proxy = self.server
        proxy.requests.append((self.path, {name.lower(): value for name, value in self.headers.items()}))
        slot = json.loads(self.rfile.read(int(self.headers["Content-Length"]))).get("slot")
        self.close_connection = proxy.hangs_up
        reply = (proxy.replies.pop(0) if proxy.replies else sized)(json.dumps(proxy.decision | {"slot": slot}).encode())
        self.wfile.writelines([reply] if isinstance(reply, bytes) else reply)

    def do_GET(self):
        self.wfile.write(self.server.replies.pop(0)(b'{"version": "9"}'))


@pytest.fixture(scope="module")
def decision(server):
    return server.post("/select-mode", {"csi": {"snr_db": SNR_DB}, "mu": 0.9, "state": {"backlog_bits": [0, 0]}})


@pytest.fixture(scope="module")
def calibration(server):
    with Client(server.url) as client:
        return client.calibrate()


@pytest.fixture
def proxy(decision):
    with closing(Proxy(decision)) as running:
        yield running


def three_ways(client, calibration):
    with closing(client.scheduler(calibration)) as scheduler:
        first, second = scheduler.decide(snr_db=SNR_DB), scheduler.decide_within(PATIENT_S, snr_db=SNR_DB)
    return [first.mode, second.mode, client.select_mode(calibration, snr_db=SNR_DB).mode]


@pytest.mark.parametrize("kind", REPLIES)
def test_every_kind_of_reply_is_read_and_its_connection_kept_if_it_may_be(proxy, connect, calibration, kind):
    wrap, keeps_connection = REPLIES[kind]
    proxy.replies = [wrap] * 3
    assert three_ways(connect(proxy.url, retries=0), calibration) == [1, 1, 1]
    assert len(proxy.connections) == (1 if keeps_connection else 3)


@pytest.mark.parametrize("kind", [kind for kind in REPLIES if kind != "with more behind"])
def test_a_reply_is_read_only_when_it_is_whole(kind):
    data = REPLIES[kind][0](b'{"mode": 1, "a": "\r\n\r\n"}')
    for cut in range(len(data)):
        assert read_reply(data[:cut], has_ended=False) is None
        with pytest.raises(ConnectionError, match="before a whole reply"):
            read_reply(data[:cut], has_ended=True)
    assert read_reply(data, has_ended=False)


def test_a_reply_may_end_with_its_connection(proxy, connect, calibration):
    proxy.hangs_up, proxy.replies = True, [lambda content: OK + b"\r\n" + content] * 3
    assert three_ways(connect(proxy.url, retries=0), calibration) == [1, 1, 1]


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (lambda _: b"", "before a whole reply"),
        (lambda content: sized(content)[:-1], "before a whole reply"),
        (lambda _: b"SSH-2.0-OpenSSH\r\n", "not valid HTTP"),
        (lambda _: OK + b"Transfer-Encoding: chunked\r\n\r\nxyz\r\n", "not valid HTTP"),
        (lambda _: sized(b"x" * 2**21), "too long"),
    ],
)
def test_a_broken_reply_is_no_answer(proxy, connect, calibration, reply, words):
    proxy.hangs_up, proxy.replies = True, [reply]
    client = connect(proxy.url, retries=0)
    with pytest.raises(TransportError, match=words):
        client.select_mode(calibration, snr_db=SNR_DB)
    assert client.select_mode(calibration, snr_db=SNR_DB).mode == 1


def error_page(status, headers=b""):
    return lambda _: sized(b"<html>Not now</html>", b"HTTP/1.1 %d No\r\n%b" % (status, headers))


def test_an_error_page_is_retried_if_it_may_pass_and_else_raised(proxy, connect, calibration):
    client = connect(proxy.url, retries=1)
    proxy.replies = [error_page(502), sized, error_page(503), sized]
    assert three_ways(client, calibration) == [1, 1, 1]
    proxy.replies = [error_page(301), error_page(429, b"Retry-After: 3600\r\n")]
    for status, retry_after_s in [(301, None), (429, 3600)]:
        with pytest.raises(ApiError, match="Not now") as refusal:
            client.select_mode(calibration, snr_db=SNR_DB)
        assert (refusal.value.status, refusal.value.retry_after_s) == (status, retry_after_s)
    assert (len(proxy.requests), len(proxy.connections)) == (7, 1)


def test_a_retry_after_that_comes_late_is_still_obeyed(proxy, connect, calibration):
    may_reply = threading.Event()
    proxy.replies = [sized, lambda _: may_reply.wait(PATIENT_S) and error_page(429, b"Retry-After: 50\r\n")(_)]
    with closing(connect(proxy.url).scheduler(calibration)) as scheduler:
        scheduler.decide(snr_db=SNR_DB)
        assert scheduler.decide_within(0.01, snr_db=SNR_DB).is_fallback
        may_reply.set()
        until(lambda: "429" in scheduler.decide_within(0.01, snr_db=SNR_DB).reason)
        assert scheduler.decide_within(0.05, snr_db=SNR_DB).is_fallback
    assert len(proxy.requests) == 2


def test_the_timeout_is_for_each_read(proxy, connect, calibration):
    def dripping(content):
        data = sized(content)
        for start in range(0, len(data), len(data) // 12):
            time.sleep(0.05)
            yield data[start : start + len(data) // 12]

    proxy.replies = [dripping, lambda content: sized(content)[:-1]]
    client = connect(proxy.url, timeout_s=0.5, retries=0)
    assert client.select_mode(calibration, snr_db=SNR_DB).mode == 1
    with pytest.raises(TransportError, match=r"(?i)time"):
        client.select_mode(calibration, snr_db=SNR_DB)


@pytest.mark.parametrize("how", ["closed", "reset", "timed out"])
def test_a_connection_that_was_ended_while_idle_costs_no_retry(proxy, connect, calibration, how):
    client = connect(proxy.url, retries=0)
    client.select_mode(calibration, snr_db=SNR_DB)
    (idle,) = proxy.connections
    if how == "reset":
        idle.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    elif how == "timed out":
        idle.sendall(error_page(408)(b""))
    idle.shutdown(socket.SHUT_RD)  # Its handler then closes it.
    until(lambda: not proxy.open_connections())
    assert three_ways(client, calibration) == [1, 1, 1]


def setting(cookie):
    return lambda content: sized(content, OK + b"Set-Cookie: %b\r\n" % cookie)


def test_cookies_are_shared_with_the_clients_other_requests_until_they_expire(proxy, connect, calibration, monkeypatch):
    client = connect(proxy.url)
    proxy.replies = [setting(b"replica=a"), sized, setting(b"replica=b; Max-Age=60")]
    for _ in range(2):
        client.select_mode(calibration, snr_db=SNR_DB)
    client.version()
    client.select_mode(calibration, snr_db=SNR_DB)
    later = time.time() + 61
    monkeypatch.setattr(time, "time", lambda: later)
    client.select_mode(calibration, snr_db=SNR_DB)
    assert [headers.get("cookie") for _, headers in proxy.requests] == [None, "replica=a", "replica=b", None]


@pytest.mark.parametrize(
    ("host", "url"),
    [
        ("127.0.0.1", "http://localhost:{}/a b/é/"),
        ("127.0.0.1", "http://me:p%40ss@127.0.0.1:{}"),
        ("::1", "http://[::1]:{}/a"),
    ],
)
def test_the_request_is_the_one_that_httpx_would_send(decision, connect, calibration, host, url):
    try:
        proxy = Proxy(decision, host)
    except OSError:
        pytest.skip("no IPv6")
    with (
        closing(proxy),
        Client(url := url.format(proxy.server_port), api_key="key", transport=httpx.HTTPTransport()) as plain,
    ):
        for client in (connect(url, api_key="key"), plain):
            client.select_mode(calibration, snr_db=SNR_DB)
    (path, headers), (httpxs_path, httpxs_headers) = proxy.requests
    assert (path, headers) == (httpxs_path, httpxs_headers | {"accept-encoding": "identity"})


def test_schedulers_that_are_never_closed_share_a_connection_that_ends_with_the_client(proxy, connect, calibration):
    client = connect(proxy.url)
    for _ in range(5):
        (scheduler := client.scheduler(calibration)).decide(snr_db=SNR_DB)
    gc.collect()
    assert len(proxy.connections) == 1
    proxy.replies = [lambda _: b""]
    assert scheduler.decide_within(0.05, snr_db=SNR_DB).is_fallback
    client.close()
    until(lambda: not proxy.open_connections(), 10)
    with pytest.raises(RuntimeError, match="closed"):
        scheduler.decide(snr_db=SNR_DB)


def test_threads_that_share_a_client_each_get_their_own_replies(server, calibration):
    with Client(server.url, retries=0) as client, ThreadPoolExecutor(4) as threads:
        decisions = threads.map(lambda slot: client.select_mode(calibration, snr_db=SNR_DB, slot=slot), range(200))
        assert [decision.slot for decision in decisions] == list(range(200))


@pytest.mark.parametrize("new_loop", [asyncio.new_event_loop, uvloop.new_event_loop])
def test_tasks_do_too_though_one_was_cancelled(relay, calibration, new_loop):
    async def slots():
        async with AsyncClient(relay.url, retries=0) as client:
            await client.select_mode(calibration, snr_db=SNR_DB)
            relay.flowing.clear()
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(client.select_mode(calibration, snr_db=SNR_DB, slot=99), 0.02)
            relay.flowing.set()
            for _ in range(2):
                calls = [client.select_mode(calibration, snr_db=SNR_DB, slot=slot) for slot in range(4)]
                assert [decision.slot for decision in await asyncio.gather(*calls)] == [0, 1, 2, 3]

    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(slots())
    assert relay.connections == 5


def test_a_slot_that_is_far_too_long_is_refused_in_words(server, connect):
    client = connect(server.url, retries=0)
    with pytest.raises(ApiError, match="413"):
        client.select_mode(mu=0.9, snr_db=[[44.0, 14.0, 2.0]] * 100_000)
    assert client.select_mode(mu=0.9, snr_db=SNR_DB).mode == 1


def test_over_a_unix_socket_with_a_key(serve, connect, tmp_path):
    serve(uds=tmp_path / "socket", api_keys="key")
    client = connect(uds=tmp_path / "socket", api_key="key", retries=0)
    assert three_ways(client, client.calibrate()) == [1, 1, 1]


@pytest.mark.skipif(not find_program("nginx"), reason="no nginx")
def test_through_an_nginx_that_cuts_connections_and_has_its_own_certificate(server, connect, calibration, tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "tls.pem")
    authority.configure_trust(trust)
    nginx = Nginx(server.port, tmp_path / "tls.pem")
    settings = nginx.folder / "nginx.conf"
    impatient = "keepalive_requests 2; keepalive_timeout 50ms; sub_filter_types *; sub_filter nothing makes-it-chunked"
    settings.write_text(settings.read_text().replace("keepalive_requests 100000000", impatient))
    with nginx:
        client = connect(nginx.url, tls=trust, retries=0)
        for _ in range(2):
            assert three_ways(client, calibration) == [1, 1, 1]
            time.sleep(0.2)
        for url, tls in [(nginx.url, None), (nginx.url.replace("127.0.0.1", "localhost"), trust)]:
            with pytest.raises(TransportError, match="CERTIFICATE_VERIFY_FAILED"):
                connect(url, tls=tls, retries=0).select_mode(calibration, snr_db=SNR_DB)
