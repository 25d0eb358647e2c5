"""Logs that could be read to a believable wrong figure."""

import numpy as np
import pytest

from backhaul import InvalidInputError
from backhaul.readers.traces.reader import read_trace
from tests.readers.samples import DB, GAIN, H, mat, rows, saved

BY_ROW = {"unit": "snr_db", "link": "rnti", "value": ["sinr"], "columns": ["1", "2", "3"]}


def parts(heading, values):
    return (heading + "\n" + "\n".join(",".join(map(str, row)) for row in values)).encode()


@pytest.mark.parametrize(
    "data",
    [
        parts("re0,re1,re2,im0,im1,im2", np.hstack([H.real, H.imag])),
        parts("a Q,b Q,c Q,a I,b I,c I", np.hstack([H.imag, H.real])),
        parts("re,im,re,im,re,im", H.view(float)),
        mat(H_real=H.real, H_imag=H.imag),
    ],
)
def test_parts_are_paired_by_their_names(data):
    assert read_trace(data, unit="h", columns=list("012345")).power == pytest.approx(abs(H) ** 2, rel=1e-9, abs=0)


def test_parts_that_do_not_pair_are_refused():
    with pytest.raises(InvalidInputError, match="named like the same part"):
        read_trace(parts("re0,re1,re2,im3,im4,im5", np.hstack([H.real, H.imag])), unit="h", columns=list("012345"))


@pytest.mark.parametrize("by_link", [False, True])
@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("slot", lambda n: f"{200 + n // 4}.{n % 4 * 5 + 4}"),
        ("slot", lambda n: f"{(1010 + n // 4) % 1024}.{n % 4 * 5 + 4}"),
        ("frame,slot", lambda n: f"{(900 + 20 * n) % 1024},8"),
        ("time_us", lambda n: str((2**32 - 30_000 + 1000 * n) % 2**32)),
        ("time", lambda n: f"{(23 + n // 60) % 24:02}:{n % 60:02}:00"),
        ("time", lambda n: str(round(0.05 * n + 0.05, 2))),
    ],
)
def test_counts_that_wrap_or_look_like_decimals_keep_their_order(heading, time, by_link):
    places = sorted(np.ndindex(DB.shape), key=lambda place: place[by_link])
    lines = [f"{heading},rnti,sinr", *(f"{time(n)},{link + 1},{DB[n, link]}" for n, link in places)]
    assert read_trace("\n".join(lines).encode(), **BY_ROW).power == pytest.approx(GAIN, rel=1e-9, abs=0)


@pytest.mark.parametrize("heading", ["snr_ant0,snr_ant1,snr_ant2", "sinr_ch_est,sinr_eq,sinr_evm", "min,mean,max"])
def test_three_views_of_one_link_are_not_guessed_to_be_three(heading):
    with pytest.raises(InvalidInputError, match="of one link"):
        read_trace(f"{heading}\n{rows()}".encode(), unit="snr_db")


def test_the_main_array_is_not_passed_over():
    with pytest.raises(InvalidInputError, match="'G' is 40 x 40"):
        read_trace(saved(np.savez, G=np.ones((40, 40)), offsets=DB[:5]), unit="gain_db")
    with pytest.raises(InvalidInputError, match=r"run\.G:0"):
        read_trace(mat(run={"G": DB}, offsets=DB[:5]), unit="gain_db")


def test_a_heading_matches_whatever_its_case_and_spacing():
    found = read_trace(
        f"SNR  Cells,snr_1,Snr 2\n{rows()}".encode(), unit="gain_db", columns=["snrcells", "SNR 1", "snr_2"]
    )
    assert found.columns == ("SNR  Cells", "snr_1", "Snr 2")


def test_long_names_are_listed_apart():
    stem = "gnb.du.scheduler.uplink.channel_estimator.metrics.ue_"
    with pytest.raises(InvalidInputError, match=r"ue_11.*ue_12.*ue_13.*ue_24"):
        read_trace(parts(",".join(stem + end for end in ("11", "12", "13", "24")), DB[:, [0, 1, 2, 0]]), unit="snr_db")
