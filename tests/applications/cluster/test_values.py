"""What `cluster` takes beyond one clean column, and what its result can then do."""

import datetime
import pickle
import subprocess
import sys

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import pardp

BIG = 1_700_000_000_000_000_000
DAYS = np.array(["2024-03-01", "2024-03-03", "2024-03-30"], "datetime64[D]")


def labels(values, k=2, **options):
    return np.asarray(pardp.cluster(values, k, nan_policy="omit", **options).labels).tolist()


def test_a_raster_keeps_its_shape():
    raster = np.ma.masked_equal([[1, 2, -9999], [10, 11, 12], [30, 31, -9999]], -9999)
    expected, blanks = [[0, 0, -1], [1, 1, 1], [2, 2, -1]], raster.astype(float).filled(np.nan)
    forms = [raster, list(raster), raster.tolist(), np.asfortranarray(blanks), pd.DataFrame(blanks).astype("Int64")]
    result = pardp.cluster(raster, 3, nan_policy="omit")
    for form in [*forms, da.from_array(raster, 2), da.from_array(blanks, 2)]:
        assert labels(form, 3) == np.asarray(result.predict(form)).tolist() == expected
    assert result.predict(raster[:, :1]).tolist() == [0, 1, 2]
    with pytest.raises(ValueError, match=r"values\[0, 2\] is missing"):
        pardp.cluster(raster, 3)


def test_weights_broadcast():
    assert labels([[0, 4], [7, 12]], weights=[[1], [20]]) == [[0, 0], [0, 1]]
    assert labels([0, 4, 7, 12], weights=[[1], [1], [20], [20]]) == [0, 0, 0, 1]
    assert labels([[0], [4], [7], [12]], weights=[1, 1, 20, 20]) == [0, 0, 0, 1]
    assert pardp.cluster([0, 2], 1, weights=3).cost == 6


def test_a_gap_does_not_round_integers():
    known = [BIG + each for each in (0, 1, 2, 100, 101, 102)]
    masked = np.ma.masked_equal([*known, 0], 0)
    nullable = pd.Series([*known, None], dtype="Int64")
    forms = [masked, [*known, None], [*known, np.nan], [*known, pd.NA], nullable, nullable.to_frame()]
    for form in [*forms, nullable.astype("category"), da.from_array(masked, 3), [each * 10 for each in known] + [None]]:
        assert labels(form) == [0, 0, 0, 1, 1, 1, -1]


def test_none_and_masked_infinities_are_missing():
    for form in ([1, None, 2, 9], [1.0, None, 2, 9], np.ma.masked_invalid([1, np.inf, 2, 9])):
        assert labels(form) == [0, -1, 0, 1]
    with pytest.raises(TypeError, match=r"values\[2\] is 'x'"):
        labels([1, None, "x"])


def test_polars():
    pl = pytest.importorskip("polars")
    columns = [
        [1, None, 2, 9],
        [1.0, None, 2, 9],
        [BIG, None, BIG + 1, BIG + 9],
        [DAYS[0].item(), None, *DAYS[1:].tolist()],
    ]
    for column in [*columns, [False, None, False, True]]:
        assert labels(pl.Series(column)) == labels(pl.DataFrame({"x": column})) == [0, -1, 0, 1]
    assert labels(pl.DataFrame({"x": [1, None], "y": [2.5, 9]})) == [[0, 0], [-1, 1]]


def test_xarray():
    xr = pytest.importorskip("xarray")
    values = xr.DataArray([1.0, 2, 9, 10])
    result = pardp.cluster(values, 2, weights=values)
    assert result.labels.tolist() == result.predict(values).tolist() == labels(values.chunk(2)) == [0, 0, 1, 1]
    assert result.predict(values[3]) == 1 and isinstance(result.predict(values.chunk(2)), da.Array)
    square = xr.DataArray([[1, 2], [3, 4]], dims=["y", "x"], coords={"x": [5, 6]})
    for weights in (square.T, square[:, ::-1], square[:, 0]):
        with pytest.warns(pardp.PardpWarning, match="pair by position"):
            pardp.cluster(square, 2, weights=weights)


def test_narrow_floats():
    ml_dtypes = pytest.importorskip("ml_dtypes")
    for kind in (ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2, np.float16):
        values = np.array([0.5, 1, 8, 10, np.nan]).astype(kind)
        assert labels(values, weights=values) == labels(da.from_array(values, 2)) == [0, 0, 1, 1, -1]
        assert pardp.cluster(values[:4], 2).predict(values[2]) == 1


def test_weights_with_the_same_labels_in_another_order():
    values = pd.Series([1, 2, 9], index=[*"abc"])
    for one, other in ((values, values[::-1]), (values.to_frame(), values[::-1])):
        with pytest.warns(pardp.PardpWarning, match="pair by position"):
            pardp.cluster(one, 2, weights=other)
    assert labels(values, weights=values) == labels(values, weights=values.reset_index(drop=True)) == [0, 0, 1]


def test_vanishing_weights():
    t = np.linspace(0, 12, 160)
    weights = np.exp(-((t - 2) ** 2) / 0.18) + np.exp(-((t - 3.5) ** 2) / 0.18)
    assert pardp.cluster(t, 2, weights=weights).centers == pytest.approx([1.99918, 3.50164], abs=1e-5)
    assert pardp.cluster([t] * 8, 2, weights=weights, axis=1).centers[7] == pytest.approx([1.99918, 3.50164], abs=1e-5)
    assert labels([0, 1, 5, 9], weights=[1e300, 1e300, 1e300, 5e-324]) == [0, 0, 1, 1]
    with pytest.warns(pardp.PardpWarning, match="rounded up"):
        assert labels([0, 1, 9], weights=[1, 1e-200, 1]) == [0, 0, 1]


@pytest.mark.parametrize(
    "form",
    [
        DAYS,
        DAYS.astype(">M8[s]"),
        DAYS.tolist(),
        pd.Series(DAYS.astype("M8[ns]")),
        pd.DatetimeIndex(DAYS.astype("M8[us]"), tz="UTC").tz_convert(datetime.timezone(datetime.timedelta(hours=9))),
        list(pd.DatetimeIndex(DAYS.astype("M8[us]"), tz="UTC")),
        da.from_array(DAYS, 2),
    ],
)
def test_dates(form):
    result = pickle.loads(pickle.dumps(pardp.cluster(form, 2)))
    assert np.asarray(result.labels).tolist() == np.asarray(result.predict(form)).tolist() == [0, 0, 1]
    assert np.array_equal(result.centers, DAYS[[0, 2]] + [1, 0]) and np.array_equal(result.breaks, DAYS)
    day = np.timedelta64(1, "D") / np.timedelta64(1, np.datetime_data(result.breaks.dtype)[0])
    assert result.cost == pytest.approx(2 * day**2)
    probes = np.array(["2024-03-03T00", "2024-03-03T01", "2024-03-15T23", "2024-03-16T01", "9999", "0001"], "M8[h]")
    assert result.predict(probes).tolist() == [0, 0, 0, 1, 1, 0]
    assert result.predict(probes, by="breaks").tolist() == [0, 1, 1, 1, 1, 0]
    assert result.predict(datetime.date(2024, 4, 1)) == result.predict(pd.Timestamp("2025")) == 1


def test_means_of_times_are_finer_than_the_times():
    def center(*times, kind):
        return pardp.cluster(np.array([*times, "NaT"], kind), 1, nan_policy="omit").centers[0]

    assert center("2023-02", "2023-03", kind="M8[M]") == np.datetime64("2023-02-15")
    assert center(1, 2, kind="m8[s]") == np.timedelta64(1500, "ms")
    assert center(BIG // 1000, BIG // 1000 + 1, kind="M8[us]") == np.datetime64(BIG + 500, "ns")
    assert labels([datetime.timedelta(1), None, datetime.timedelta(2), datetime.timedelta(9)]) == [0, -1, 0, 1]


def test_nanoseconds_over_centuries_keep_their_breaks():
    times = np.array([-4 * BIG + 1, -3 * BIG + 3, 3 * BIG + 5, 4 * BIG + 7]).view("M8[ns]")
    for form in (times, da.from_array(times, 3)):
        assert np.array_equal(pardp.cluster(form, 2).breaks, times[[0, 1, 3]])


def test_predict_by_breaks():
    result = pardp.cluster([1, 2, 4, 20, 21, 23, 60, 64], 3)
    assert result.predict([5, 10, 24, 40], by="breaks").tolist() == [1, 1, 2, 2]
    assert result.predict(da.from_array(np.array([-9, 4, 4.5, 99])), by="breaks").compute().tolist() == [0, 0, 1, 2]
    assert pardp.cluster(BIG + np.array([0, 1, 50]), 2).predict([BIG + 1, BIG + 2], by="breaks").tolist() == [0, 1]
    assert pardp.cluster([2.0**60, 2.0**61], 2).predict([2**60, 2**60 + 1], by="breaks").tolist() == [0, 1]
    assert pardp.cluster([2**60 - 1, 2**60 + 9], 2).predict(2.0**60, by="breaks") == 1
    with pytest.warns(pardp.PardpWarning, match="rounded"):
        wide = pardp.cluster([-BIG, -BIG + 1, BIG], 2)
    assert wide.predict([-BIG + 1, -BIG + 2], by="breaks").tolist() == [0, 1]
    assert wide.predict(np.array([0, 2**64 - 1], np.uint64), by="breaks").tolist() == [1, 1]


def test_what_predict_refuses():
    with pytest.raises(ValueError, match=r'values\[1\] is nan.*fit with nan_policy="omit"'):
        pardp.cluster([1, 9], 2).predict([1, np.nan])
    with pytest.raises(ValueError, match="by must be"):
        pardp.cluster([1, 9], 2).predict([1], by="edges")
    for fitted, probes in ((DAYS, [1]), ([1, 9], DAYS), (DAYS, DAYS - DAYS)):
        with pytest.raises(TypeError, match="but the classes are of"):
            pardp.cluster(fitted, 2).predict(probes)


def test_a_range_of_k():
    values = np.array([1, 2, 3, 4, 20, 21, 22, 23, 24, 60, 61, 62])
    for form, scale in ((values, 1), (values + BIG, 1), (values * 1e-250, 1e-250), (values.astype("M8[D]"), 1)):
        result = pardp.cluster(form, range(1, 6))
        assert result.sizes.tolist() == [4, 5, 3] and [*result.bic] == [1, 2, 3, 4, 5]
        assert result.bic[3] == pytest.approx(-83.420 - 24 * np.log(scale), abs=1e-3)
    result = pardp.cluster(range(1, 9), range(5, 0, -1))
    assert (len(result.sizes), result.bic[1]) == (1, pytest.approx(-40.196, abs=1e-3))
    assert pardp.cluster(values, 3).bic is None and pardp.cluster([7, 7], range(1, 9)).sizes.tolist() == [2]
    with pytest.warns(pardp.PardpWarning, match="only 2 distinct"):
        assert pardp.cluster([1, 2], range(3, 9)).sizes.tolist() == [1, 1]


def test_the_bic_of_classes_without_variance():
    values, variances = np.array([0, 0, 6.0]), np.array([36 / 36, 36])
    densities = np.exp(-((values[:, None] - [0, 6]) ** 2) / variances / 2) / np.sqrt(2 * np.pi * variances)
    scores = pardp.cluster(values, range(1, 10**12)).bic
    assert [*scores] == [1, 2] and scores[2] == pytest.approx(
        2 * np.log(densities @ [2 / 3, 1 / 3]).sum() - 5 * np.log(3)
    )


def test_ckwrap_chooses_the_same_k():
    ckwrap, rng = pytest.importorskip("ckwrap"), np.random.default_rng(0)
    for count in range(1, 7):
        values = rng.normal(rng.uniform(0, 40, count), 1, (40, count)).ravel()
        assert len(pardp.cluster(values, range(1, 10)).sizes) == ckwrap.ckmeans(values, (1, 9)).k


@pytest.mark.parametrize(
    ("error", "text", "options"),
    [
        (TypeError, r"write k=range\(1, 10\)", {"k": (1, 9)}),
        (ValueError, "at least 1", {"k": range(5)}),
        (ValueError, "at least 1", {"k": range(3, 3)}),
        (ValueError, "weights is not available with a range", {"weights": [1, 1]}),
        (ValueError, "center is not available with a range", {"center": "median"}),
        (ValueError, "min_size is not available with a range", {"min_size": 2}),
        (ValueError, "not available for a Dask array", {"values": da.ones(2)}),
        (ValueError, "empty", {"values": []}),
    ],
)
def test_what_a_range_refuses(error, text, options):
    with pytest.raises(error, match=text):
        pardp.cluster(**{"values": [1, 2], "k": range(1, 3)} | options)


@pytest.mark.parametrize("values", [[[1, 2], [None, 9]], DAYS, DAYS - DAYS[0], BIG + np.array([0, 1, 9])])
def test_plot(values):
    ax = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert pardp.cluster(values, 2, nan_policy="omit").plot(values, ax) is ax
    assert [sum(bar.get_height() for bar in bars) for bars in ax.containers] == [2, 1]
    assert len({bar.get_facecolor() for bar in ax.patches}) == len(ax.get_legend().texts) == 2


def test_dask_under_query_planning():
    script = """if True:
        import dask; dask.config.set({"array.query-planning": True})
        import dask.array as da, numpy as np, pardp
        values = da.from_array(np.array([[1, 2, 9], [8, 0, 7]]), 2) + 1
        pooled, rows = pardp.cluster(values, 2), pardp.cluster(values, 2, axis=1, weights=[1, 1, 1])
        print(pooled.labels.compute().tolist(), rows.labels.compute().tolist(), rows.cost.compute().tolist())
    """
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == "[[0, 0, 1], [1, 0, 1]] [[0, 0, 1], [1, 0, 1]] [0.5, 0.5]"


@pytest.mark.parametrize("unit", ["Y", "M", "W", "D", "s"])
def test_the_first_and_last_timestamps_meet_classes_of_any_unit(unit):
    result = pardp.cluster(np.array(["1700", "1701", "2200", "2201"], "M8[Y]").astype(f"M8[{unit}]"), 2)
    probes = np.array([pd.Timestamp.min.value, pd.Timestamp.max.value]).view("M8[ns]")
    assert result.predict(probes).tolist() == result.predict(probes, by="breaks").tolist() == [0, 1]
