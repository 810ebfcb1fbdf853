"""`change_points` with a given penalty or number of changes: its exactness, its inputs and its result."""

import math
import pickle

import numpy as np
import pytest
from change_point_oracles import METHODS, MODELS, assert_optimal, staircase

import pardp


@pytest.fixture
def methods(workers, request):
    """The sequential method has no tuning constants and no forks, so one of the three ways of `workers` tests it."""
    return METHODS if request.node.callspec.params["workers"] == "tiny" else ["cordon", "auto"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_every_model_and_method_matches_brute_force(model, seed, workers, methods):
    rng = np.random.default_rng([seed, workers])
    shape = (24, 2) if seed == 2 else (30,)
    values = rng.poisson(rng.choice([0.2, 3, 12], 6).repeat(5)[: shape[0]], shape[::-1]).T
    values = values + rng.random(shape) * (seed == 1 and model != "counts")
    ticks = rng.integers(0, 4, shape[0]).cumsum().tolist() if seed == 1 else None
    assert_optimal(
        values,
        model,
        4.0,
        (rng.integers(4), rng.integers(4, 7))[: 2 if workers == 1 else 1],
        seed + 1,
        ticks,
        methods,
        workers=workers,
    )


@pytest.mark.parametrize("model", ["mean", "median"])
@pytest.mark.parametrize("kind", ["whole", "fractions", "far apart"])
def test_weights_match_brute_force(model, kind, workers, methods):
    rng = np.random.default_rng([len(kind), workers])
    weights = {"whole": rng.integers(1, 4, 24), "fractions": rng.random(24), "far apart": 10 ** rng.uniform(-6, 6, 24)}
    values = staircase(rng, 24, 3).round(1) + 1e9 * (np.arange(24) >= 12) * (kind == "fractions")
    assert_optimal(
        values, model, 2.0, (4,), int(rng.integers(1, 4)), None, methods, weights=weights[kind], workers=workers
    )


@pytest.mark.parametrize("model", ["mean", "median"])
def test_a_weight_repeats_or_skips_its_row(model):
    weights = np.random.default_rng(0).integers(0, 4, 32)
    weighted = pardp.change_points(STEPS, 3, model=model, weights=weights, min_length=1)
    repeated = pardp.change_points(STEPS.repeat(weights), 3, model=model, min_length=1)
    assert weighted.cost == pytest.approx(repeated.cost) and weights[weighted.changes].all()
    assert weighted.fitted.repeat(weights) == pytest.approx(repeated.fitted)


NOISE = np.random.default_rng(0).integers(0, 3, 32)
STEPS = np.repeat([0, 6, 1, 9], 8) + NOISE
HARD = {
    "an offset": 1e9 + STEPS,
    "levels far apart": STEPS + 1e9 * (np.arange(32) >= 16),
    "large integers": STEPS + 2**62,
    "narrow integers": (STEPS * 20).astype(np.uint8),
    "constant runs": np.repeat([0.1, 0.1, 7.3, 0], 8),
    "mostly zeros": NOISE // 2 * np.repeat([0, 5, 0, 1], 8),
    "a steep line": STEPS + 1e7 * np.arange(32),
    "a steep corner": STEPS + np.pi * 1e11 * np.maximum(np.arange(32) - 12, 0),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", HARD)
def test_values_that_make_sums_cancel(model, name):
    if (model, name) != ("counts", "large integers"):  # counts cannot be moved, and floats do not hold these
        assert_optimal(HARD[name], model, 3.0, (2, 5), 3, methods=["auto"])


def test_levels_far_apart_in_a_long_series():
    near = np.repeat([0, 3, 0, 3], 5000) + np.random.default_rng(0).integers(0, 2, 20_000)
    result = pardp.change_points(near + 1e9 * (np.arange(20_000) >= 10_000), penalty=20)
    assert result.changes.tolist() == [5000, 10_000, 15_000]
    assert result.cost == pytest.approx(5000 * near.reshape(4, -1).var(axis=1).sum(), rel=1e-12)


@pytest.mark.parametrize("is_even", [True, False])
def test_times_as_dates_or_epoch_seconds(is_even):
    seconds = 1_700_000_000 + (np.ones(32, np.int64) if is_even else NOISE + 1).cumsum()
    dates = seconds.astype("datetime64[s]")
    for times in (seconds, seconds * 1.0, dates, dates.astype("datetime64[ns]"), dates.tolist()):
        assert_optimal(STEPS, "trend", 3.0, (), 3, seconds, ["auto"], times=times)
        line = pardp.change_points(2.5 * (seconds - seconds[0]) + 1, 0, model="trend", times=times)
        assert (line.parameters["level"].item(), line.parameters["slope"].item()) == pytest.approx((1, 2.5))
        assert line.fitted == pytest.approx(2.5 * (seconds - seconds[0]) + 1)


@pytest.mark.parametrize("kind", ["uneven", "repeated", "nearly repeated", "huge", "tiny", "widest"])
def test_steep_trends_in_awkward_times(kind):
    uneven = (NOISE + np.random.default_rng(1).random(32)).cumsum()
    times = {
        "uneven": uneven,
        "repeated": np.arange(32) // 3 * 0.1,
        "nearly repeated": np.arange(32) // 2 + np.arange(32) % 2 * 1e-14,
        "huge": uneven * 1e300,
        "tiny": uneven * 1e-290,
        "widest": np.linspace(-1, 1, 32) * 1.7e308,
    }[kind]
    values = STEPS + 1e7 * np.maximum(times / times[-1] - times[12] / times[-1], 0)
    assert_optimal(values, "trend", 3.0, (4,), 3, times, ["auto"])


def test_small_jumps_beside_a_steep_corner_in_a_long_series():
    t = np.arange(3000)
    values = (
        1e6 * np.maximum(t - 2000, 0) + 4 * (t >= 1000) + 4 * (t >= 2500) + np.random.default_rng(3).normal(size=3000)
    )
    for options in ({"n_changes": 3}, {"penalty": 40}, {}):
        result = pardp.change_points(values, model="trend", **options)
        assert (result.changes.tolist(), round(result.cost, 1)) == ([1000, 2001, 2500], 3022.7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", MODELS)
def test_penalties_at_the_limits_of_floats(model, method):
    options = {"model": model, "method": method}
    for counts in (None, range(4)):
        assert len(pardp.change_points(STEPS, counts, penalty=1.7e308, **options).changes) == 0
    free, least = (
        pardp.change_points(STEPS + np.sin(np.arange(32)) ** 2, penalty=each, **options) for each in (0, 5e-324)
    )
    assert least.cost == pytest.approx(free.cost)


def test_a_number_of_changes_that_no_penalty_gives(tiny):
    values = np.repeat([0.0, 10, 0], 8) + NOISE[:24] / 10
    assert {len(pardp.change_points(values, penalty=each).changes) for each in range(1, 700, 25)} == {0, 2}
    assert_optimal(values, "mean", 1.0, (1, 6, 11), 2, methods=["auto"])


def test_every_number_of_changes_matches_the_layers():
    x = staircase(np.random.default_rng(0), 1600, 5)
    sums, squares = np.append(0, x.cumsum()), np.append(0, (x**2).cumsum())

    def cost(j, i):
        return squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j)

    least = pardp.k_glws(1600, 14, cost, shape="any", min_length=2, all_costs=True).costs
    assert [pardp.change_points(x, count).cost for count in (1, 5, 13)] == pytest.approx(least[[1, 5, 13]], rel=1e-9)
    result = pardp.change_points(x, range(14))
    assert list(result.costs) == list(range(14)) and list(result.costs.values()) == pytest.approx(least, rel=1e-9)
    assert str(result) == str(pardp.change_points(x)) and result.penalty == pardp.change_points(x).penalty


def test_a_range_keeps_the_counts_that_fit():
    result = pardp.change_points(STEPS[:9], range(10**12, -1, -2), penalty=1)
    assert list(result.costs) == [0, 2] and pardp.change_points(STEPS, 1).costs is None


def test_one_change_takes_linear_work():
    x = np.random.default_rng(0).normal(size=100_000)
    result, sums, lengths = (
        pardp.change_points(x, 1, workers=1),
        (x - x.mean()).cumsum()[1:-2],
        np.arange(2, len(x) - 1),
    )
    assert result.changes.tolist() == [lengths[(sums**2 / lengths / (len(x) - lengths)).argmax()]]
    assert result.stats.work <= 3 * len(x)


def test_the_median_model_agrees_with_ruptures():
    ruptures = pytest.importorskip("ruptures")
    x = staircase(np.random.default_rng(0), 80, 6)
    expected = ruptures.Pelt("l1", jump=1).fit(x).predict(pen=6)[:-1]
    for method in METHODS:
        assert pardp.change_points(x, model="median", penalty=6, method=method).changes.tolist() == expected


@pytest.mark.parametrize(("n", "changes"), [(2000, 3), (2000, 100), (60_000, 3000), (30_000, 100)])
def test_the_mean_model_agrees_with_ruptures(n, changes):
    ruptures = pytest.importorskip("ruptures")
    x = staircase(np.random.default_rng(changes), n, changes)
    expected = ruptures.KernelCPD(min_size=2).fit(x).predict(pen=20)[:-1]
    for method in METHODS if n < 10_000 else ["auto"]:
        assert pardp.change_points(x, penalty=20, method=method).changes.tolist() == expected


def test_workers_change_nothing():
    x = staircase(np.random.default_rng(0), 300_000, 10_000)
    one, three = (pardp.change_points(x, penalty=9, workers=each) for each in (1, 3))
    assert (one.stats.method, three.stats.workers > 1) == ("speculative", True)
    assert (str(one), one.stats.work, one.stats.steps) == (str(three), three.stats.work, three.stats.steps)
    assert np.array_equal(one.changes, three.changes)


@pytest.mark.parametrize("method", ["auto", "cordon"])
def test_ten_changes_take_at_most_60_costs_a_value(method):
    x = staircase(np.random.default_rng(0), 300_000, 10)
    assert pardp.change_points(x, penalty=2 * math.log(len(x)), method=method, workers=1).stats.work < 60 * len(x)


@pytest.mark.parametrize("model", MODELS)
def test_constant_runs_are_not_quadratic(model):
    x = np.repeat([3.1, 0, 7.3], 4000)
    result = pardp.change_points(x, model=model, penalty=10, workers=1)
    assert result.changes.tolist() == [4000, 8000] and result.stats.work < 500 * len(x)


def test_missing_values_keep_their_positions():
    values = [None, 1, 1, np.nan, 1, None, 9, 9, 9, None]
    result = pardp.change_points(values, 1, nan_policy="omit")
    assert (result.changes.tolist(), result.segments.tolist()) == ([6], [[0, 6], [6, 10]])
    assert (result.labels.tolist(), result.fitted.tolist()) == ([0] * 6 + [1] * 4, [1] * 6 + [9] * 4)
    line = np.ma.masked_array(np.arange(20.0).reshape(10, 2), np.arange(20).reshape(10, 2) % 7 == 0)
    assert pardp.change_points(line, 0, model="trend", nan_policy="omit").fitted == pytest.approx(line.data)


def test_containers_and_their_indexes():
    pd, pl, xr = (pytest.importorskip(name) for name in ("pandas", "polars", "xarray"))
    values = [1, 2, 1, 8, 9, 8]
    days = pd.date_range("2024-01-01", periods=6, tz="Europe/Paris")
    for given, time in (
        (pd.Series(values, days), days[3]),
        (pd.DataFrame({"index": values, "b": values}, days), days[3]),
        (pd.Series(values, list("uvwxyz"), dtype="Int64"), "x"),
        (pd.Series(values, pd.period_range("2024-01", periods=6, freq="M")), pd.Period("2024-04")),
        (pd.Series(values, pd.MultiIndex.from_product([[1, 2], [5, 6, 7]])), (2, 5)),
        (xr.DataArray(values, {"depth": np.arange(6) / 2}), 1.5),
        (xr.DataArray(values), 3),
        (pl.DataFrame({"a": values}), 3),
        (iter(values), 3),
    ):
        result = pickle.loads(pickle.dumps(pardp.change_points(given, 1)))
        assert list(result.times) == [time] and str(result.times[0]) in str(result)
    assert list(pardp.change_points(values, 1, times=pd.Series(days, range(6, 0, -1))).times) == [days[3]]


def test_an_unnamed_integer_index_is_not_silently_the_time():
    pd = pytest.importorskip("pandas")
    line = np.arange(40.0) + np.random.default_rng(0).normal(0, 0.1, 40)
    filtered = pd.Series(line, np.repeat([2, 5], 20).cumsum())
    joined = pd.concat([pd.Series(STEPS[:16]), pd.Series(STEPS[16:])])
    for given in (filtered, joined):
        with pytest.raises(ValueError, match="pass times"):
            pardp.change_points(given, model="trend")
    assert len(pardp.change_points(filtered, model="trend", times=range(40)).changes) == 0
    assert len(pardp.change_points(filtered.rename_axis("day"), model="trend").changes) == 1
    assert len(pardp.change_points(pd.Series(line, range(1800, 2000, 5)), model="trend").changes) == 0
    assert str(pardp.change_points(joined, 3)) == str(pardp.change_points(STEPS, 3))
    with pytest.raises(ValueError, match="sort the rows"):
        pardp.change_points(joined.rename_axis("day"))


def test_the_table_and_the_panels_have_the_names_of_the_columns():
    pd, figure = pytest.importorskip("pandas"), pytest.importorskip("matplotlib.figure")
    days = pd.date_range("2024-01-01", periods=32, tz="Europe/Paris")
    values = pd.DataFrame({"load": np.repeat([1.0, 5], 16), "heat": np.repeat([7.0, 3], 16)}, days)
    values.loc[days[5], "load"] = 99
    result = pardp.change_points(values)
    table = result.to_pandas()
    assert list(table) == ["start", "stop", "first", "last", "load_mean", "heat_mean", "gain"]
    assert table.iloc[1].tolist() == [16, 32, days[16], days[31], 5, 3, result.gains[0]]
    assert np.isnan(table["gain"][0]) and "mean[heat]" in str(result)
    panels = result.plot(values, figure.Figure().subplots(2))
    assert [panel.get_ylabel() for panel in panels] == ["load", "heat"]
    assert panels[0].lines[-1].get_ydata().tolist() == [99]
    assert len(result.plot(values, figure.Figure().subplots()).get_legend().texts) == 2
    with pytest.raises(ValueError, match="each of the 2 columns"):
        result.plot(values, figure.Figure().subplots(3))


def test_the_result_prints_plots_and_shows_progress(capsys):
    figure = pytest.importorskip("matplotlib.figure")
    values = np.arange(200) // 2 * 10.0
    result = pardp.change_points(values, penalty=1, times=np.arange(200).astype("datetime64[D]"), progress=True)
    assert "100%" in capsys.readouterr().err and len(repr(result)) < 200
    lines = str(result).splitlines()
    assert lines[2].split() == ["2", "4", "1970-01-03", "10", "100"] and lines[21] == "... 60 more segments"
    ax = result.plot(values, figure.Figure().subplots())
    assert len(ax.collections[0].get_segments()) == 99 and np.array_equal(ax.lines[0].get_ydata(), values)
    with pytest.raises(ValueError, match="shape"):
        result.plot(values[1:], ax)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_shortest_series(model, n):
    assert pardp.change_points([4, 5, 4][:n], model=model).segments.tolist() == [[0, n]]
    assert pardp.change_points([1.7e308] * n, model=model).fitted.tolist() == [1.7e308] * n


def test_changes_that_rounding_could_make_are_an_error():
    corner = np.pi * 1e15 * abs(np.arange(100.0) - 49.5)
    with pytest.raises(ValueError, match=r"penalty=1.0 .* rounding"):
        pardp.change_points(corner, model="trend", penalty=1)
    for options in ({"penalty": 1e6}, {}):
        assert pardp.change_points(corner, model="trend", **options).changes.tolist() == [50]


@pytest.mark.parametrize(
    ("values", "options", "error", "message"),
    [
        ([1, np.inf, 2], {"nan_policy": "omit"}, ValueError, r"values\[1\] is inf"),
        ([1, np.nan, 2], {}, ValueError, r"values\[1\] is missing"),
        ([np.nan], {"nan_policy": "omit"}, ValueError, "every row"),
        ([], {}, ValueError, "empty"),
        ([[[1]]], {}, ValueError, "shape"),
        ([0, 1e200], {}, ValueError, "rescale"),
        (["a"], {}, TypeError, "real numbers"),
        ([1, -2], {"model": "counts"}, ValueError, r"values\[1\] is -2.*negative"),
        ([1, 2, 3], {"times": [1, 3, 2]}, ValueError, r"times\[2\] is 2.*sort"),
        ([1, 2, 3], {"times": [1, np.nan, 2]}, ValueError, r"times\[1\]"),
        ([1, 2, 3], {"times": [1, 2]}, ValueError, "one time for each"),
        ([1, 2, 3], {"min_length": 4}, ValueError, "min_length=4 exceeds"),
        ([1, 2, 3], {"n_changes": 1}, ValueError, "n_changes=1 needs 2 segments"),
        ([1, 2, 3], {"n_changes": 0, "penalty": 1}, ValueError, "only one"),
        ([1, 2, 3], {"penalty": -1}, ValueError, "at least 0"),
        ([1, 2, 3], {"penalty": 10**400}, OverflowError, "penalty"),
        ([1, 2, 3], {"n_changes": range(0)}, ValueError, "some numbers"),
        ([1, 2, 3], {"n_changes": range(2, 5)}, ValueError, "needs 3 segments"),
        ([1, 2, 3], {"n_changes": [0, 1]}, TypeError, r"range\(0, 2\)"),
        ([1, 2, 3], {"model": "trend", "times": [0, 1e-200, 1]}, ValueError, r"times\[1\].*too close"),
        ([1, 2, 3], {"model": "trend", "times": [0, 1e-320, 2e-320]}, OverflowError, "times"),
        ([1, 2, 3], {"weights": [1, -1, 1]}, ValueError, r"weights\[1\] is -1"),
        ([1, 2, 3], {"weights": [1, None, 1]}, ValueError, r"weights\[1\] is nan"),
        ([1, 2, 3], {"weights": [1, 1e-20, 1]}, ValueError, r"weights\[1\].*heaviest"),
        ([1, 2, 3], {"weights": [1e60] * 3}, ValueError, "rescale the weights"),
        ([1, 2, 3], {"weights": [0, 0, 0]}, ValueError, "all 0"),
        ([1, 2, 3], {"weights": [1, 1]}, ValueError, "one weight for each"),
        ([1, 2, 3], {"weights": [1, 1, 1], "model": "trend"}, ValueError, "weights go only"),
        ([1, 2, 3], {"model": "l2"}, ValueError, "model must be"),
    ],
)
def test_errors_name_their_cause(values, options, error, message):
    with pytest.raises(error, match=message):
        pardp.change_points(values, **options)


def test_more_columns_than_rows_get_a_warning():
    with pytest.warns(pardp.PardpWarning, match="transpose"):
        pardp.change_points(np.arange(20.0).reshape(2, 10))
