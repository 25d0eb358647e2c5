"""Every length of time that a caller gives may be as long as it likes, and none may be NaN."""

import time
from contextlib import closing
from math import inf, nan

import numpy as np
import pytest

SNR_DB = [44, 14, 2]
streams = pytest.mark.parametrize("stream", [False, True], ids=["http", "stream"])


@streams
def test_a_very_long_deadline_or_timeout_waits(relay, connect, stream):
    for seconds in (inf, 1e12, 2**32 / 1000, 10**400):
        client = connect(relay.url, timeout_s=seconds)
        with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
            for replies_to_lose in (0, 0, 1):  # As it connects, once it has, and as it retries.
                relay.replies_to_lose = replies_to_lose
                assert scheduler.decide_within(seconds, snr_db=SNR_DB).mode == 1


@streams
def test_a_deadline_of_nan_is_refused_and_one_in_the_past_falls_back(relay, connect, stream):
    client = connect(relay.url)
    with closing(client.scheduler(client.calibrate(), stream=stream)) as scheduler:
        scheduler.decide(snr_db=SNR_DB)
        with pytest.raises(ValueError, match=r"deadline_s: .* not NaN"):
            scheduler.decide_within(nan, snr_db=SNR_DB)
        relay.flowing.clear()
        safe = [scheduler.decide_within(seconds, snr_db=SNR_DB) for seconds in (-1, -inf)]
        assert [(decision.is_fallback, decision.slot) for decision in safe] == [(True, 1), (True, 2)]
        relay.flowing.set()
        assert scheduler.decide(snr_db=SNR_DB).slot == 3


def test_a_float32_deadline_does_not_round_the_clock(server, connect, monkeypatch):
    monotonic, started_at = time.monotonic, time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() - started_at + 2**32)  # Its float32s are 512 s apart.
    client = connect(server.url)
    with closing(client.scheduler(client.calibrate())) as scheduler:
        assert scheduler.decide_within(np.float32(30), snr_db=SNR_DB).mode == 1


@pytest.mark.parametrize(("timeout_s", "words"), [(nan, "not NaN"), (0, "more than 0"), (-1, "more than 0")])
def test_a_timeout_that_no_request_could_meet_is_refused(connect, timeout_s, words):
    with pytest.raises(ValueError, match=f"timeout_s: .*{words}"):
        connect(timeout_s=timeout_s)


@pytest.mark.parametrize("method", ["wait", "wait_for_plan"])
def test_a_job_is_not_waited_for_with_a_timeout_of_nan(server, connect, method):
    with pytest.raises(ValueError, match=r"timeout_s: .* not NaN"):
        getattr(connect(server.url), method)("any", timeout_s=nan)
