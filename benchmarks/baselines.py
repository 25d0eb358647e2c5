"""What Backhaul is measured against: routes that do nothing, and the paper's method in NumPy."""

import numpy as np
from fastapi import FastAPI
from numpy.typing import NDArray
from scipy.optimize import brentq
from starlette.types import Receive, Scope, Send

Floats = NDArray[np.float64]

empty_route = FastAPI()


@empty_route.post("/select-mode")
async def select_mode() -> None:
    """It does not even parse the body."""


async def bare_asgi(scope: Scope, receive: Receive, send: Send) -> None:
    await receive()
    await send({"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"2")]})
    await send({"type": "http.response.body", "body": b"{}"})


def rayleigh_draws(mean_snr: Floats, slots: int, seed: int) -> Floats:
    return np.random.default_rng(seed).standard_exponential((3, slots)) * mean_snr[:, None]


def theorem_pass(snr: Floats, mu: float) -> tuple[float, float]:
    """Theorem 1 over all the draws, with no queue: the capacity, and fill less drain, in bit/s/Hz."""
    s, x, y = snr
    received, weak, strong = 1 + x + y, np.minimum(x, y), np.maximum(x, y)
    a, b, c = (2 - mu) / mu * strong, (1 - mu) / mu * np.sqrt(strong / weak) * received, 1 + strong
    beam = (mu - 0.5) * received
    in_k1 = weak >= beam
    u = np.where(in_k1, beam, np.minimum(1, (2 * c / (b + np.sqrt(b * b + 4 * a * c))) ** 2) * strong)
    v = np.where(in_k1, beam, weak)
    private, total = np.log2(received - u - v), np.log2(received + 2 * np.sqrt(u * v))
    heard, direct1, direct2 = np.log2(1 + s), np.log2(1 + x), np.log2(1 + y)
    metrics = [(1 - mu) * heard + mu * direct1, (1 - mu) * heard + mu * direct2, (1 - mu) * private + mu * total]
    mode = np.argmax(metrics, axis=0)
    capacity = np.where(mode == 2, private, heard).mean()
    return float(capacity), float(np.choose(mode, [heard - direct1, heard - direct2, private - total]).mean())


def papers_mu(mean_snr: Floats, seed: int) -> float:
    """A root search over a million draws, stopped at the accuracy that they can give."""
    snr = rayleigh_draws(mean_snr, 10**6, seed)
    return float(brentq(lambda mu: theorem_pass(snr, mu)[1], 0.5, 1 - 1e-9, xtol=1e-5))
