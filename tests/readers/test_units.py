import math

import numpy as np
import pytest

from tests.readers.samples import CSV, DB, GAIN, H, assert_reads, assert_refused, cases, read, rows

FADING = GAIN / GAIN.mean(axis=0)


def test_a_small_trace_by_hand():
    trace = read("x,y,z\n10,20,-inf\n30,20,0\n", unit="snr_db", offset_db=(0, -10, 10))
    np.testing.assert_allclose(trace.power, [[10, 10, 0], [1000, 10, 10]])
    assert trace.mean_db == pytest.approx([10 * math.log10(505), 10, 10 * math.log10(5)])
    assert (trace.columns, trace.rows_dropped) == (("x", "y", "z"), 0)
    assert trace.power.dtype == np.float64
    assert trace.power.flags.c_contiguous


def test_ordinary_values_raise_no_doubt():
    assert_reads(rows(values=GAIN), unit="gain")
    assert_reads(rows(values=DB + 120), GAIN * 1e12, unit="snr_db")
    assert_reads(rows(values=FADING), FADING * 1e-9, unit="gain", offset_db=(-90, -90, -90))


def test_a_dead_link_has_a_finite_mean():
    trace = assert_reads(rows("{a},{b},-Inf"), GAIN * [1, 1, 0], warning="column '2': no power")
    assert trace.mean_db[2] == -300


@cases(
    "values, unit, warning",
    db_as_linear=(DB + 130, "gain", "look like dB"),
    linear_as_db=(GAIN, "gain_db", "look linear"),
    linear_snr_as_db=(FADING * 10, "snr_db", "look linear"),
    path_loss_as_gain=(-DB, "gain_db", "with a minus sign"),
    normalised_fading=(FADING, "gain", "as an offset"),
    real_as_h=(GAIN, "h", "squared as amplitudes"),
)
def test_a_likely_wrong_unit_is_pointed_out(values, unit, warning):
    first = read(rows(values=values), unit).warnings[0]
    assert first.startswith("columns '0', '1', '2': ")
    assert warning in first


@cases(
    "data, unit, param, reason",
    db_as_linear=(
        CSV,
        "gain",
        "unit",
        "(line 2, column 'a') is negative, which no linear gain is; for dB, set",
    ),
    complex_as_gain=(rows(values=H), "gain", "unit", "set unit to h"),
    infinity=(CSV + "-90,inf,-90\n", "gain_db", "file", "inf (line 122, column 'b') is too large"),
    overflow=(
        CSV + "-90,,-90\n9999,-90,-90\n",
        "gain_db",
        "file",
        "9999 (line 123, column 'a') is too large",
    ),
    unknown=(CSV, "dbm", "unit", "not one of gain, gain_db, h, snr_db"),
)
def test_impossible_values_are_refused(data, unit, param, reason):
    assert_refused(data, param, reason, unit=unit)


@pytest.mark.parametrize("offset_db", [(0, 0), (0, 0, math.nan), (0, math.inf, 0), (0, 0, 900)])
def test_impossible_offsets_are_refused(offset_db):
    assert_refused("1,1,1e290\n", "offset_db", "", unit="gain", offset_db=offset_db)


@pytest.mark.parametrize(("marker", "times"), [(-130, 20), (127, 2), (0, 1), (-999, 1)])
def test_a_marker_is_pointed_out_until_it_is_declared(marker, times):
    data = CSV + rows(f"{{a}},{marker},{{c}}", DB[:times])
    (warning,) = read(data).warnings[-1:]
    assert warning.startswith(f"{marker} (line 122, column 'b')")
    assert f"occurs {times} time" in warning
    assert_reads(data, missing=marker, dropped=times)


@pytest.mark.parametrize("digits", [0, 2])
def test_a_marker_inside_the_range_is_pointed_out(digits):
    values = np.round(DB + 100, digits)
    values[::3, 1] = 0
    (warning,) = read(rows(values=values), "snr_db").warnings
    assert warning.startswith("0 (line 1, column '1') occurs 4")


def test_a_steady_link_in_whole_db_has_no_marker():
    steady = np.round(np.random.default_rng(1).standard_t(2, 5000).clip(-6, 6) * 0.9 - 60)
    steady[::2] = -60
    values = np.column_stack([steady, np.resize(DB[:, 1:], (5000, 2))])
    assert not any("more often" in warning for warning in read(rows(values=values)).warnings)


def test_wild_values_that_lie_together_are_pointed_out():
    (warning,) = read(rows(values=DB + 120) + "40,2046,20\n41,2047,20\n", "snr_db").warnings
    assert warning.startswith("2047 (line 122, column '1') is more than any link can have")


@pytest.mark.parametrize("name", ["rsl_dBm", "Level (dBm)", "NRxRSRP", "rssi2", "rxPowerDbm"])
def test_a_power_in_dbm_needs_an_offset(name):
    data = CSV.replace("b", name, 1)
    assert_reads(data, warning=f"column '{name}': named like a power in dBm")
    assert_reads(data, GAIN * [1, 1e-3, 1], offset_db=(0, -30, 0))
    assert_reads(data, unit="snr_db", warning="minus the noise floor")


def test_whole_db_values_are_not_taken_for_markers():
    assert_reads(rows(values=DB.round()), 10 ** (DB.round() / 10))


def test_few_distinct_samples_are_pointed_out():
    assert_reads(rows(values=DB[:4]) * 50, np.tile(GAIN[:4], (50, 1)), warning="only 4 distinct samples")
