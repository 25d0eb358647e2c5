"""The memory that a long recording takes, how soon a change of channel is told, and what an adaptive policy keeps."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing.synchronize import Event
from pathlib import Path

import h5py
import numpy as np
import psutil
from scipy.signal import lfilter

import backhaul
from backhaul.core.calibration.watching import watching
from backhaul.core.kernels.state.watch import Watch
from backhaul.library.requests import read_request
from backhaul.schemas.calibration import CalibrateRequest
from benchmarks.baselines import Floats
from benchmarks.harness import BUFFERED, run_sections
from tests.support.captures import capture
from tests.support.closed_loop.air import Body, draw_slots, grid_of
from tests.support.closed_loop.scenarios import SEEDS, draw_body
from tests.support.closed_loop.steps import STEPS, after_a_step

_TIMES, _DRAWN_TIMES = 200_000, 10_000
_WATCHED_SLOTS, _TOLD_WITHIN_SLOTS, _STEPS_IN_A_RUN = 100_000, 2000, 4


def memory() -> None:
    drawn = capture(_DRAWN_TIMES, 17, 4, (35, -6, -6), k_db=6)[:, :, 1:]
    h = np.tile(drawn, (_TIMES // _DRAWN_TIMES, 1, 1, 1))
    print(f"{' x '.join(map(str, h.shape))}: {h.nbytes / 2**20:.0f} MiB of samples")
    with tempfile.TemporaryDirectory() as folder:
        short, *files = (Path(folder, name) for name in ("short.npy", "h.npy", "h.npz", "h.h5"))
        np.save(short, drawn[:200])
        np.save(files[0], h)
        np.savez(files[1], h=h)
        with h5py.File(files[2], "w") as file:
            file["h"] = h
        for path in files:
            grown_bytes, seconds = _growth(short, path)
            print(f"{path.name:<8} {grown_bytes / h.nbytes:.2f} times the samples, in {seconds:.0f} s")


def _growth(short: Path, long: Path) -> tuple[int, float]:
    """Of a new process and its children together, at their peak."""
    context = multiprocessing.get_context("spawn")
    is_warm = context.Event()
    child = context.Process(target=_calibrate_on, args=(short, long, is_warm))
    child.start()
    is_warm.wait()
    process, began_at = psutil.Process(child.pid), time.perf_counter()
    warm_bytes = peak_bytes = process.memory_info().rss
    while child.is_alive():
        with suppress(psutil.Error):
            # A child that has not yet started its own program shares its parent's memory.
            children = [each for each in process.children() if each.cmdline() != process.cmdline()]
            peak_bytes = max(peak_bytes, sum(each.memory_info().rss for each in (process, *children)))
        time.sleep(0.005)
    assert child.exitcode == 0
    return peak_bytes - warm_bytes, time.perf_counter() - began_at


def _calibrate_on(short: Path, long: Path, is_warm: Event) -> None:
    for path in (short, long):
        trace = backhaul.read_trace(path, unit="h", axes="time,subcarrier,link,antenna", between_db=-84)
        backhaul.calibrate(modem={}, band={"subbands": 17}, channel={"trace": trace}, buffer=BUFFERED["buffer"])
        is_warm.set()


def alarms() -> None:
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(_alarms_in, range(SEEDS)))
    print(f"Scenarios with a false alarm: {[seed for seed, (is_false, _) in enumerate(found) if is_false]}")
    late: dict[str, list[int]] = {}
    for seed, (_, told_after_slots) in enumerate(found):
        late.setdefault(_kind_of(draw_body(seed)), []).extend(told_after_slots)
    for kind, slots in sorted(late.items()):
        in_time = np.mean(np.array(slots) <= _TOLD_WITHIN_SLOTS)
        print(f"{kind:<20} {in_time:6.1%} of {len(slots):,} steps told in time; median {np.median(slots):,.0f} slots")


def _kind_of(body: Body) -> str:
    channel = body["channel"]
    if "trace" in channel:
        return "A trace"
    cycles = channel.get("doppler_hz", np.inf) * grid_of(body).slot_ms / 1e3
    return "Fast fading, or none" if cycles >= 0.02 else f"Doppler {'from' if cycles >= 0.01 else 'under'} 1%"


def _alarms_in(seed: int) -> tuple[bool, list[int]]:
    """Whether there is a false one, and after how many slots each step of 6 dB is told."""
    body = draw_body(seed)
    request, trace = read_request(CalibrateRequest, body)
    scenario, _ = request.scenario(trace)
    watch = watching(scenario.blank_policy, scenario).watch
    snr = 10 ** (draw_slots(body, _WATCHED_SLOTS, np.random.default_rng(seed)).reported_db / 10)
    amplitudes = np.sqrt(snr.reshape(_WATCHED_SLOTS, -1, 3).mean(axis=1))
    told_after_slots = []
    for start in range(1, _STEPS_IN_A_RUN + 1):
        at = start * _WATCHED_SLOTS // (_STEPS_IN_A_RUN + 1)
        for factors in np.vstack([1 + np.eye(3), 1 - np.eye(3) / 2]):
            is_stale = _is_stale(watch, np.vstack([amplitudes[:at], amplitudes[at:] * factors]))[at:]
            told_after_slots.append(int(np.argmax(np.r_[is_stale, True])))
    return bool(_is_stale(watch, amplitudes).any()), told_after_slots


def _is_stale(watch: Watch, amplitudes: Floats) -> Floats:
    """The kernel's running view, for all slots at once."""
    view = watch.expected + lfilter([watch.step], [1, watch.step - 1], amplitudes - watch.expected, axis=0)
    return np.asarray(((view < watch.low) | (view > watch.high)).any(axis=1))


def adapting() -> None:
    cases = [(name, falls) for name in STEPS for falls in (True, False)]
    with ProcessPoolExecutor() as pool:
        for (name, falls), step in zip(cases, pool.map(after_a_step, *zip(*cases, strict=True)), strict=True):
            kept = f"{step.kept_at_first:.1%} at first, then {step.kept:.1%}"
            print(f"{name:<32} {'falls' if falls else 'rises'}: {kept}; cooperates: {step.cooperates}")


if __name__ == "__main__":
    run_sections(__doc__, {"memory": memory, "alarms": alarms, "adapting": adapting})
