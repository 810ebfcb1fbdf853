"""`change_points`, against costs that are computed from their definitions, in exact arithmetic where that matters."""

import math
import pickle
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import pardp

METHODS = ["sequential", "cordon", "auto"]
MODELS = ["mean", "trend", "variance", "counts", "rank"]


def column_cost(model, column, times):
    x = [Fraction(each) for each in column.tolist()]
    if model == "rank":
        x = [sum(other < each for other in x) + Fraction(x.count(each) + 1, 2) for each in x]
    floor = min((abs(a - b) for a, b in pairwise(x) if a != b), default=1) ** 2 / 12

    def cost(j, i):
        mean = sum(x[j:i]) / (i - j)
        error = sum((each - mean) ** 2 for each in x[j:i])
        if model == "variance":
            return (i - j) * math.log(error / (i - j) + floor)
        if model == "counts":
            return 2 * sum(_deviance_term(each, mean) for each in x[j:i])
        if model == "trend":
            t = [Fraction(each) - Fraction(sum(times[j:i])) / (i - j) for each in times[j:i]]
            if spread := sum(each**2 for each in t):
                error -= sum(a * b for a, b in zip(t, x[j:i], strict=True)) ** 2 / spread
        return float(error)

    return cost


def _deviance_term(count, mean):
    if count == 0:
        return float(mean)
    u = count / mean - 1
    if abs(u) < 1e-4:  # the series of (1 + u) log(1 + u) - u
        return float(mean * (u**2 / 2 - u**3 / 6 + u**4 / 12))
    return count * math.log(count / mean) - float(count - mean)


def assert_optimal(values, model, penalty, counts, min_length, times=None, ticks=None, methods=METHODS, workers=1):
    n = len(values)
    columns = [column_cost(model, each, ticks or list(range(n))) for each in values.reshape(n, -1).T]
    cost = cache(lambda j, i: sum(each(j, i) for each in columns))
    layers = [{0: 0}]  # the least cost of each number of segments, by where they end
    for _ in range(n // min_length):
        ends = range(min(layers[-1]) + min_length, n + 1)
        layers.append({i: min(v + cost(j, i) for j, v in layers[-1].items() if i - j >= min_length) for i in ends})
    least = [layer[n] for layer in layers[1:]]
    for method in methods:
        options = {"model": model, "min_length": min_length, "times": times, "method": method, "workers": workers}
        for count in (None, *counts):
            result = pardp.change_points(values, count, penalty=penalty if count is None else None, **options)
            path = [0, *result.changes.tolist(), n]
            real = sum(cost(j, i) for j, i in pairwise(path))
            assert min(np.diff(path)) >= min_length and result.cost == pytest.approx(real, rel=1e-9, abs=1e-12)
            if count is None:
                best = min(each + penalty * changes for changes, each in enumerate(least))
                assert real + penalty * len(result.changes) == pytest.approx(best, rel=1e-9)
            else:
                assert len(result.changes) == count and real == pytest.approx(least[count], rel=1e-9, abs=1e-12)
            gains = [cost(a, c) - cost(a, b) - cost(b, c) for a, b, c in zip(path, path[1:], path[2:], strict=False)]
            assert result.gains == pytest.approx(gains, rel=1e-6, abs=1e-6 + 1e-12 * abs(real))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_every_model_and_method_matches_brute_force(model, seed, workers):
    rng = np.random.default_rng([seed, workers])
    shape = (24, 2) if seed == 2 else (30,)
    values = rng.poisson(rng.choice([0.2, 3, 12], 6).repeat(5)[: shape[0]], shape[::-1]).T
    values = values + rng.random(shape) * (seed == 1 and model != "counts")
    ticks = rng.integers(0, 4, shape[0]).cumsum().tolist() if seed == 1 else None
    assert_optimal(values, model, 4.0, (rng.integers(4), rng.integers(4, 8)), seed + 1, ticks, ticks, workers=workers)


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
        assert_optimal(STEPS, "trend", 3.0, (), 3, times, seconds.tolist(), ["auto"])
        line = pardp.change_points(2.5 * (seconds - seconds[0]) + 1, 0, model="trend", times=times)
        assert (line.parameters["level"].item(), line.parameters["slope"].item()) == pytest.approx((1, 2.5))
        assert line.fitted == pytest.approx(2.5 * (seconds - seconds[0]) + 1)


def test_a_number_of_changes_that_no_penalty_gives():
    values = np.repeat([0.0, 10, 0], 8) + NOISE[:24] / 10
    assert {len(pardp.change_points(values, penalty=each).changes) for each in range(1, 700, 25)} == {0, 2}
    assert_optimal(values, "mean", 1.0, range(12), 2)


def test_every_number_of_changes_matches_the_layers():
    x = staircase(np.random.default_rng(0), 1500, 5)
    sums, squares = np.append(0, x.cumsum()), np.append(0, (x**2).cumsum())

    def cost(j, i):
        return squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j)

    least = pardp.k_glws(1500, 14, cost, shape="any", min_length=2, all_costs=True).costs
    assert [pardp.change_points(x, count).cost for count in range(14)] == pytest.approx(least, rel=1e-9)


def staircase(rng, n, changes):
    lengths = np.diff([0, *np.sort(rng.choice(n - 1, changes, replace=False) + 1), n])
    return rng.normal(0, 3, changes + 1).repeat(lengths) + rng.normal(size=n)


@pytest.mark.parametrize(("n", "changes"), [(4000, 3), (4000, 200), (60_000, 3000), (60_000, 200)])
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
    x = np.repeat([3.1, 0, 7.3], 10_000)
    result = pardp.change_points(x, model=model, penalty=10, workers=1)
    assert result.changes.tolist() == [10_000, 20_000] and result.stats.work < 500 * len(x)


def autocorrelated(rng, n):
    return np.convolve(rng.normal(size=n + 39), 0.6 ** np.arange(40), "valid")


@pytest.mark.parametrize(
    ("model", "noise"),
    [
        ("mean", lambda rng, n: rng.normal(size=n)),
        ("mean", autocorrelated),
        ("mean", lambda rng, n: rng.normal(size=(n, 3)) * [1, 100, 0.01]),
        ("trend", lambda rng, n: rng.normal(size=n) + np.arange(n)),
        ("variance", lambda rng, n: rng.normal(size=n)),
        ("variance", lambda rng, n: rng.normal(size=n).round()),
        ("counts", lambda rng, n: rng.poisson(rng.choice([0.05, 3, 1000]), n)),
        ("rank", lambda rng, n: rng.standard_cauchy(n)),
    ],
)
def test_the_default_penalty_is_quiet_on_noise(model, noise):
    results = [pardp.change_points(noise(np.random.default_rng(seed), 2000), model=model) for seed in range(20)]
    assert sum(len(result.changes) > 0 for result in results) <= 1


@pytest.mark.parametrize(
    ("levels", "length", "noise"), [(range(0, 60, 3), 100, 1), *(([0, 1, 100, 101], 500, each) for each in (1, 0.1, 0))]
)
def test_the_default_penalty_finds_every_step(levels, length, noise):
    values = np.repeat(levels, length) + noise * np.random.default_rng(0).normal(size=2000)
    assert pardp.change_points(values).changes == pytest.approx(np.arange(length, 2000, length), abs=length / 20)


@pytest.mark.parametrize("model", ["mean", "trend", "variance", "rank"])
def test_the_default_penalty_ignores_units_and_offsets(model):
    rng = np.random.default_rng(0)
    values = np.column_stack([staircase(rng, 600, 2), staircase(rng, 600, 2), np.zeros(600)])
    for given, moved in ((values, values * [1e-30, 1e6, 1] + [0, 1e15, 5]), (values[:, 0], 1e9 - 7 * values[:, 0])):
        changes = pardp.change_points(given, model=model).changes.tolist()
        assert changes and pardp.change_points(moved, model=model).changes.tolist() == changes


def test_a_chosen_penalty_can_be_given_again():
    chosen = pardp.change_points(STEPS)
    assert str(pardp.change_points(STEPS, penalty=chosen.penalty)) == str(chosen)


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


def test_a_trend_too_steep_for_its_penalty_gets_a_warning():
    with pytest.warns(pardp.PardpWarning, match="steep"):
        pardp.change_points(1e9 * abs(np.arange(100.0) - 50), model="trend", penalty=1e3, min_length=10)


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
        ([1, 2, 3], {"model": "l2"}, ValueError, "model must be"),
    ],
)
def test_errors_name_their_cause(values, options, error, message):
    with pytest.raises(error, match=message):
        pardp.change_points(values, **options)


@pytest.mark.parametrize(("model", "jump", "noise"), [("mean", 100, 1), ("mean", 1, 0), ("variance", 100, 1)])
def test_the_default_penalty_finds_a_signal_that_switches_often(model, jump, noise):
    values = np.repeat([0, jump] * 5, 10) + np.random.default_rng(0).normal(0, noise, 100)
    assert pardp.change_points(values, model=model).changes.tolist() == list(range(10, 100, 10))


def test_more_columns_than_rows_get_a_warning():
    with pytest.warns(pardp.PardpWarning, match="transpose"):
        pardp.change_points(np.arange(20.0).reshape(2, 10))
