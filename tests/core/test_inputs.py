"""Every solver reads users' containers alike."""

import datetime

import numpy as np
import pandas as pd
import pytest

import pardp

LEVELS = ["low", "mid", "high", "top"]
DAYS = np.array(["2024-01-01", "2024-02-01", "2024-03-01"], "datetime64[D]")


def test_an_xarray_in_memory_is_no_dask_array():
    values = pytest.importorskip("xarray").DataArray([1.0, 2, 9, 10])
    assert (pardp.lis(values).length, pardp.oat(values).cost, pardp.lcs(values, [2, 10]).length) == (4, 37, 2)
    with pytest.raises(TypeError, match=r"values.compute\(\)"):
        pardp.lis(values.chunk(2))


def test_bfloat16():
    values = np.array([1, 2, 9, 10], pytest.importorskip("ml_dtypes").bfloat16)
    assert (pardp.lis(values).length, pardp.oat(values).cost, pardp.lcs(values, [2, 10]).length) == (4, 37, 2)


def test_an_ordered_category_keeps_its_order():
    levels = pd.Categorical(LEVELS, LEVELS, ordered=True)
    for form in (
        levels,
        pd.Series(levels),
        pd.CategoricalIndex(levels),
        pd.Categorical([3, 2, 1, 0], [3, 2, 1, 0], True),
    ):
        assert pardp.lis(form).length == 4
    assert pardp.lis(levels.as_unordered()).length == 3
    with pytest.raises(ValueError, match=r"values\[1\] is missing"):
        pardp.lis(pd.Categorical(["low", None], LEVELS, ordered=True))


def test_a_polars_enum_keeps_its_order():
    pl = pytest.importorskip("polars")
    assert pardp.lis(pl.Series(LEVELS, dtype=pl.Enum(LEVELS))).length == 4
    with pytest.raises(ValueError, match=r"values\[1\] is missing"):
        pardp.lis(pl.Series(["low", None], dtype=pl.Enum(LEVELS)))


def test_equal_times_match_whatever_their_unit():
    seconds = DAYS.astype("M8[s]")
    for other in (
        seconds,
        list(seconds),
        DAYS.astype("M8[M]"),
        DAYS.astype("M8[ns]"),
        pd.Series(seconds),
        DAYS.tolist(),
    ):
        assert pardp.lcs(DAYS, other).length == pardp.lcs(other, DAYS).length == 3
    assert pardp.lcs([(day, 1) for day in DAYS], [(day, 1) for day in seconds]).length == 3
    assert pardp.lcs(DAYS - DAYS[0], seconds - seconds[0]).length == 3
    assert pardp.lcs(DAYS - DAYS[0], [datetime.timedelta(31)]).length == 1


def test_unequal_times_do_not():
    blank = np.array(["NaT"], "M8[D]")
    assert pardp.lcs(blank, blank).length == pardp.lcs(DAYS, DAYS.astype("M8[s]") + np.timedelta64(1, "s")).length == 0
    assert pardp.lcs(DAYS, DAYS.view("m8[D]")).length == 0
