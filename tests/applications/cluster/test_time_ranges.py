"""Times in different units: no conversion may wrap around and so turn one date into another."""

import datetime

import numpy as np
import pandas as pd
import pytest

import pardp

NANOSECONDS = np.array(["2020-01-01", "2020-01-02", "2021-01-01", "2021-01-02"], "M8[ns]")


def test_a_date_beyond_the_range_of_the_other_values():
    values = [*map(pd.Timestamp, NANOSECONDS[:2]), datetime.datetime(9999, 12, 31)]
    result = pardp.cluster(values, 2)
    assert result.labels.tolist() == [0, 0, 1] and result.centers[1] == np.datetime64("9999-12-31")


@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "h", "s", "us"])
@pytest.mark.parametrize("by", ["center", "breaks"])
def test_dates_beyond_the_range_of_the_classes_take_the_outer_classes(unit, by):
    dates = np.array(["0001", "1677", "2020", "2262", "2263", "9999"], "M8[Y]").astype(f"M8[{unit}]")
    assert pardp.cluster(NANOSECONDS, 2).predict(dates, by=by).tolist() == [0, 0, 0, 1, 1, 1]


def test_a_missing_time_is_not_converted():
    result = pardp.cluster(np.array([0, 1, 50, 51], "m8[2s]"), 2, nan_policy="omit")
    assert result.predict(np.array([1, "NaT", 33], "m8[3s]")).tolist() == [0, -1, 1]


def test_times_that_no_common_unit_holds_are_refused():
    result = pardp.cluster((2**62 + np.array([0, 1, 50, 51])).astype("m8[5s]"), 2)
    with pytest.raises(OverflowError, match="beyond the range"):
        result.predict(np.array([2**62], "m8[3s]"))


def test_units_that_are_too_far_apart_are_refused():
    result = pardp.cluster(np.array([0, 1, 50, 51], "m8[W]"), 2)
    with pytest.raises(OverflowError, match="convert"):
        result.predict(np.array([1], "m8[as]"))


@pytest.mark.parametrize(("year", "fine"), [(10**5, "us"), (10**6, "ms"), (10**9, "s"), (10**12, "Y")])
def test_centers_take_the_finest_unit_that_holds_them(year, fine):
    dates = np.array([0, 0, year, year], "M8[Y]")
    centers = pardp.cluster(dates, 2).centers
    assert centers.dtype == f"M8[{fine}]" and np.array_equal(centers.astype("M8[Y]"), dates[1:3])


def test_a_frame_with_columns_in_two_units():
    frame = pd.DataFrame({"near": NANOSECONDS[:2], "far": np.array(["9999-12-30", "9999-12-31"], "M8[s]")})
    result = pardp.cluster(frame, 2)
    assert result.labels.tolist() == [[0, 1], [0, 1]] and result.breaks[-1] == np.datetime64("9999-12-31")
