import asyncio
import contextlib
import inspect
import socket
import threading

import pytest

from backhaul_client import AsyncClient, AsyncMacroScheduler, AsyncScheduler, Client


class Awaited:
    """Runs an async client or scheduler behind the sync one's interface, so that one test serves both."""

    def __init__(self, inner, runner):
        self._inner, self._runner = inner, runner

    def __getattr__(self, name):
        member = getattr(self._inner, "aclose" if name == "close" else name)
        if not callable(member):
            return member

        def call(*args, **kwargs):
            result = member(*args, **kwargs)
            result = self._runner.run(result) if inspect.iscoroutine(result) else result
            return Awaited(result, self._runner) if isinstance(result, AsyncScheduler | AsyncMacroScheduler) else result

        return call


@contextlib.contextmanager
def clients(kind):
    """Makes clients of one kind, and closes them."""
    with contextlib.ExitStack() as stack:
        runner = stack.enter_context(asyncio.Runner())

        def make(*args, **kwargs):
            client = Client(*args, **kwargs) if kind == "sync" else Awaited(AsyncClient(*args, **kwargs), runner)
            return stack.enter_context(contextlib.closing(client))

        yield make


@pytest.fixture(params=["sync", "async"])
def connect(request):
    with clients(request.param) as make:
        yield make


class Relay:
    """A TCP relay to the service that can lose replies or hold them back."""

    def __init__(self, port):
        self.connections = self.replies_to_lose = 0
        self.flowing = threading.Event()
        self.flowing.set()
        self._port, self._listener, self._sockets = port, socket.create_server(("127.0.0.1", 0)), []
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.flowing.set()
        self._cut(self._listener, *self._sockets)
        for end in (self._listener, *self._sockets):
            end.close()

    def cut_connections(self):
        self._cut(*self._sockets)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self._sockets += [client, service := socket.create_connection(("127.0.0.1", self._port))]
                self.connections += 1
                for end in (client, service):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                for ends in ((client, service, False), (service, client, True)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, is_reply):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                if is_reply and self.flowing.wait() and self.replies_to_lose:
                    self.replies_to_lose -= 1
                    break
                sink.sendall(data)
        self._cut(source, sink)

    def _cut(self, *ends):
        for end in ends:
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def relay(server):
    with contextlib.closing(Relay(server.port)) as running:
        yield running
