"""`change_points_many`, whose every result must be that of its own call, to the last bit."""

import numpy as np
import pytest
from change_point_oracles import METHODS, MODELS, staircase

import pardp


def contents(result):
    arrays = [result.changes, result.segments, result.labels, result.fitted, result.gains, result.outliers]
    arrays += result.parameters.values()
    assert all(array.flags.owndata for array in arrays)
    numbers = list(result.times), result.cost, result.penalty, result.costs, list(result.parameters)
    return [(array.dtype, array.shape, array.tobytes()) for array in arrays], numbers


def untidy_series(rng, count, shortest=15, longest=40):
    """Series with ties, outliers, gaps, far levels and no noise, and some of integers or of two columns."""
    for number in range(count):
        n = int(rng.integers(shortest, longest))
        values = np.abs(staircase(rng, n, 2))
        values = [values, values.round(), values + 1e9 * (np.arange(n) > 7), np.full(n, 0.1), values][number % 5]
        values[rng.integers(n)] += 50 * (number % 3 == 0)
        if number % 4 == 0:
            values[rng.integers(n)] = np.nan
        elif number % 7 == 1:
            values = values.astype(np.int64) + 2**60 * (number % 2)
        yield np.column_stack((values, rng.poisson(3, n))) if number % 6 == 2 else values


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("options", [{}, {"penalty": 1}, {"n_changes": 2}, {"n_changes": range(1, 9)}], ids=str)
def test_each_result_is_that_of_its_own_call(model, options):
    rng = np.random.default_rng([len(model), len(str(options))])
    series = list(untidy_series(rng, 16, 24, 32))
    extras = {"times": [rng.integers(1, 2 + number % 3, len(each)).cumsum() for number, each in enumerate(series)]}
    if model in ("mean", "median"):
        extras["weights"] = [rng.random(len(each)) * (np.arange(len(each)) != 3) for each in series]
    options = options | {"model": model, "nan_policy": "omit"}
    for own in ({}, extras) if model in ("mean", "median", "trend") else ({},):
        results = pardp.change_points_many(series, **options, **own)
        for number in range(len(series)):
            alone = pardp.change_points(series[number], **options, **{name: own[name][number] for name in own})
            assert contents(results[number]) == contents(alone)


@pytest.mark.parametrize("method", METHODS)
def test_short_and_long_series_by_every_method(method, workers, capsys):
    series = [*untidy_series(np.random.default_rng(0), 9, 8, 20 if workers > 1 else 32), [4], [4, 5, 4]]
    options = {"penalty": 2, "nan_policy": "omit", "method": method}
    results = pardp.change_points_many(series, workers=workers, progress=True, **options)
    assert [*map(contents, results)] == [contents(pardp.change_points(each, **options)) for each in series]
    assert "100%" in capsys.readouterr().err


def test_workers_change_nothing():
    rng = np.random.default_rng(0)
    series = [staircase(rng, n, 2) for n in [*rng.integers(20, 60, 900), 20_000, 20_000]]
    one, three = (pardp.change_points_many(series, workers=each) for each in (1, 3))
    assert [*map(contents, one)] == [*map(contents, three)] and three[0].stats.workers > 1
    assert len({(each.stats.work, each.stats.steps, each.stats.rounds) for each in (one[0], three[0])}) == 1


def test_containers_of_series():
    pd, pl, pa = (pytest.importorskip(name) for name in ("pandas", "polars", "pyarrow"))
    rows = np.array([[1, 2, 1, 8, 9, 8], [5, 5, 0, 0, 0, 0]])
    named = dict(zip("ba", rows, strict=True))
    for given in (rows, rows.tolist(), iter(rows), tuple(map(pd.Series, rows)), pd.Series(rows.tolist())):
        assert [each.changes.tolist() for each in pardp.change_points_many(given, 1)] == [[3], [2]]
    for given in (named, pd.DataFrame(named), pl.DataFrame(named), pa.table(named)):
        results = pardp.change_points_many(given, 1, times=np.arange(6) * 10, weights={"a": [1] * 6, "b": [2] * 6})
        assert [(key, each.times.tolist()) for key, each in results.items()] == [("b", [30]), ("a", [20])]
    with pytest.raises(TypeError, match="agg"):
        pardp.change_points_many(pl.DataFrame(named).group_by("a"))
    days = pd.date_range("2024-01-01", periods=6, tz="Europe/Paris")
    assert list(pardp.change_points_many(pd.DataFrame(named, days), 1)["a"].times) == [days[2]]
    assert (pardp.change_points_many([]), pardp.change_points_many({})) == ([], {})


def test_the_groups_of_a_long_table():
    pd = pytest.importorskip("pandas")
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"shop": rng.choice(["x", "y", None], 90), "till": rng.integers(2, size=90)})
    table = table.assign(day=pd.date_range("2024-01-01", periods=90, tz="UTC"), sales=staircase(rng, 90, 2))
    table = table.assign(visits=rng.poisson(9, 90), weight=rng.random(90))
    dated = table.set_index("day")
    shuffled, months = dated.sample(frac=1, random_state=0), pd.Grouper(freq="MS")
    for groups in (
        dated.groupby("shop")["sales"],
        dated.groupby(["shop", "till"])[["sales", "visits"]],
        shuffled.groupby(months)["sales"],
        dated.groupby(["till", months])["sales"],
    ):
        results = pardp.change_points_many(groups, model="trend")
        expected = {key: pardp.change_points(group, model="trend") for key, group in groups}
        assert list(results) == list(expected)
        for key, result in results.items():
            assert contents(result) == contents(expected[key]) and result.to_pandas().equals(expected[key].to_pandas())
    with pytest.raises(ValueError, match="another order"):
        pardp.change_points_many(shuffled.groupby(months)["sales"], times=shuffled["visits"])
    by_shop = table.groupby("shop")
    results = pardp.change_points_many(by_shop["sales"], 1, times=by_shop["day"], weights=table["weight"])
    for key, group in by_shop:
        alone = pardp.change_points(group["sales"], 1, times=group["day"], weights=group["weight"])
        assert contents(results[key]) == contents(alone)
    assert "sales_mean" in pardp.change_points_many(table[["shop", "sales"]].groupby("shop"))["x"].to_pandas()
    with pytest.raises(ValueError, match=r"in series 'x', .*pass times"):
        pardp.change_points_many(by_shop["sales"], model="trend")


@pytest.mark.parametrize("model", ["mean", "trend", "variance"])
def test_a_series_with_no_values_has_no_segments(model):
    series = [[], [np.nan] * 4, [1.0, 2, 4, 3], [None, None], np.full((3, 2), np.nan)]
    results = pardp.change_points_many(series, model=model, nan_policy="omit")
    assert contents(results.pop(2)) == contents(pardp.change_points(series.pop(2), model=model))
    for values, result in zip(series, results, strict=True):
        assert result.segments.shape == (0, 2) and result.labels.tolist() == [-1] * len(values)
        assert np.isnan(result.fitted).all() and result.fitted.shape == np.shape(values)
        assert len(str(result).splitlines()) == 1
    pytest.importorskip("pandas")
    assert [len(result.to_pandas()) for result in results] == [0] * 4


@pytest.mark.parametrize(
    ("bad", "options", "error", "message"),
    [
        ([1.0, 2, np.inf, 4, 5, 6], {}, ValueError, r"values\[2\] is inf"),
        ([1.0, np.nan, 3, 4, 5, 6], {}, ValueError, r"values\[1\] is missing"),
        ([], {}, ValueError, "values is empty"),
        (["a"], {}, TypeError, "values must hold real numbers"),
        ([1.0] * 5, {"n_changes": 2}, ValueError, "n_changes=2 needs 3 segments"),
        ([1.0] * 5, {"times": range(6)}, ValueError, "times must hold one time for each of the 5"),
    ],
)
def test_an_error_names_its_series(bad, options, error, message):
    series = {f"s{number}": bad if number == 6 else np.arange(6.0) for number in range(11)}
    with pytest.raises(error, match=f"in series 's6', {message}"):
        pardp.change_points_many(series, **options)


def test_times_and_weights_must_match_the_series():
    with pytest.raises(ValueError, match="each of the 2 series, not 1"):
        pardp.change_points_many([[1, 2], [3, 4]], weights=[[1, 1]])
    with pytest.raises(ValueError, match="nothing for series 'b'"):
        pardp.change_points_many({"a": [1, 2], "b": [3, 4]}, times={"a": [1, 2]})
