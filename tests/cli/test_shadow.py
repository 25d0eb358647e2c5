import json

import numpy as np
import pytest

from tests.core.test_recorded import calibrated, day, trace_of

READING = "--unit h --axes time,subcarrier,link,antenna"


def test_a_saved_policy_is_rehearsed_as_in_the_library(backhaul, tmp_path):
    for seed in (0, 1):
        np.save(f"day{seed}", day(seed))
    radio = "--modem nr-256qam --subbands 4 --limit-bits 400000"
    assert "4 subcarriers and 2 antennas" in backhaul(f"calibrate --trace day0.npy {READING} {radio} --save p.json").out
    printed = backhaul(f"shadow p.json --trace day1.npy {READING} -o run.json -o run.png")
    (point,), (expected,) = (
        json.loads((tmp_path / "run.json").read_text())["points"],
        calibrated(0).shadow(trace_of(day(1)), progress=False),
    )
    assert point["capacity_mbps"] == pytest.approx(expected.capacity_mbps)
    assert f"{expected.capacity_mbps:.2f}"[:-1] in printed.out
    assert "--age-slots" in printed.err
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("content", ["", "{}", "[1]", '{"calibration": {}, "policy": {}}'])
def test_another_file_is_no_saved_policy(backhaul, tmp_path, content):
    (tmp_path / "p.json").write_text(content)
    with pytest.raises(SystemExit, match="is not a file that `backhaul calibrate --save` wrote"):
        backhaul(f"shadow p.json --trace log.npy {READING}")
