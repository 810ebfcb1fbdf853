import itertools
import math
import pickle
from functools import partial

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import METHODS, monge_matrix, post_office

import pardp

seeds = st.integers(0, 2**32)


def agree(n, cost, workers=1, shape="convex", **options):
    """Every method gives the brute-force table, and the Cordon method takes the rounds that the paper says."""
    values, decisions = oracles.glws(n, cost, **options)
    for method in METHODS:
        if values[n] == oracles.UNREACHABLE:
            with pytest.raises(ValueError, match="no feasible solution"):
                pardp.glws(n, cost, shape=shape, method=method, **options)
            continue
        result = pardp.glws(n, cost, shape=shape, method=method, workers=workers, **options)
        assert result.values.tolist() == values
        assert result.decisions.tolist() == decisions
        assert result.cost == values[n]
        assert result.path[0] == 0 and result.path[-1] == n
        assert result.decisions[result.path[1:]].tolist() == result.path[:-1].tolist()
        if method == "cordon":
            depth = len(result.path) - 1 if shape == "convex" else oracles.effective_depth(decisions)
            assert result.stats.rounds == len(result.stats.frontiers) == depth
            assert result.stats.frontiers.sum() == sum(decision >= 0 for decision in decisions)


@pytest.mark.parametrize("shape", ["convex", "concave"])
def test_every_small_cost(shape, workers):
    sign = 1 if shape == "convex" else -1
    for n in range(4):
        pairs = list(itertools.combinations(range(n + 1), 2))
        for entries in itertools.product(range(3 if workers == 1 else 2), repeat=len(pairs)):
            w = np.zeros((4, 4), int)
            for pair, entry in zip(pairs, entries, strict=True):
                w[pair] = entry
            if n < 3 or sign * (w[0, 2] + w[1, 3] - w[0, 3] - w[1, 2]) <= 0:
                agree(n, lambda j, i, w=w: w[j, i], workers, shape)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(seed=seeds, n=st.integers(1, 45), transformed=st.booleans())
def test_random_monge_costs(shape, workers, seed, n, transformed):
    rng = np.random.default_rng(seed)
    matrix, bonus = monge_matrix(rng, n, shape), rng.integers(-3, 4, n + 1)
    transform = (lambda value, j: abs(value) // 2 + bonus[j]) if transformed else None
    agree(n, lambda j, i: matrix[j, i], workers, shape, initial=seed % 5 - 2, transform=transform)


@given(seed=seeds, n=st.integers(1, 70), shortest=st.integers(1, 5), kind=st.integers(0, 2))
def test_length_bounds(workers, seed, n, shortest, kind):
    rng = np.random.default_rng(seed)
    matrix, states = monge_matrix(rng, n), np.arange(n + 1)
    ragged = states - np.maximum.accumulate(states - rng.integers(shortest - 1, shortest + 12, n + 1).clip(1))
    longest = [None, shortest + int(rng.integers(0, 6)), ragged][kind]
    limit = np.broadcast_to(n if longest is None else longest, n + 1)

    def cost(j, i):
        assert np.all((j >= 0) & (i - j >= shortest) & (i - j <= limit[i]))
        return matrix[j, i]

    def transform(value, j):
        assert np.all(value < oracles.UNREACHABLE)
        return value + j % 3

    agree(
        n,
        cost,
        workers,
        min_length=shortest,
        max_length=longest,
        transform=transform if seed % 3 == 0 else None,
    )


@given(seed=seeds, fee=st.integers(0, 400), even=st.booleans(), shortest=st.integers(1, 3), jump=st.booleans())
def test_speculation_gives_the_sequential_table(workers, seed, fee, even, shortest, jump):
    rng = np.random.default_rng(seed)
    gaps = np.full(300, 7) if even else rng.integers(0, 20, 300)
    gaps[180:] *= 100 if jump else 1
    cost, options = (
        post_office(gaps.cumsum(), fee),
        {"min_length": shortest, "max_length": [None, 9][seed % 2]},
    )
    expected = pardp.glws(300, cost, method="sequential", **options)
    result = pardp.glws(300, cost, workers=workers, **options)
    assert np.array_equal(result.values, expected.values)
    assert np.array_equal(result.decisions, expected.decisions)


@given(seed=seeds, n=st.integers(1, 45), shortest=st.integers(1, 3), kind=st.integers(0, 3))
def test_costs_of_any_shape(workers, seed, n, shortest, kind):
    rng, states = np.random.default_rng(seed), np.arange(n + 1)
    matrix = rng.integers(0, 2 + seed % 30, (n + 1, n + 1)) + seed % 7
    ragged = states - np.maximum.accumulate(states - rng.integers(shortest, shortest + 25, n + 1))
    longest = [None, None, shortest + int(rng.integers(0, 20)), ragged][kind]
    limit = np.broadcast_to(n if longest is None else longest, n + 1)

    def cost(j, i):
        assert np.all((j >= 0) & (i - j >= shortest) & (i - j <= limit[i]))
        return matrix[j, i]

    transform = (lambda value, j: value // 2 + j % 3) if seed % 3 == 0 else None
    agree(n, cost, workers, "any", min_length=shortest, max_length=longest, transform=transform)


def change_points(series):
    sums, squares = (np.cumsum([0, *np.power(series, power)]) for power in (1, 2))
    return lambda j, i: squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j) + 1


@pytest.mark.parametrize("method", METHODS)
def test_change_points_in_an_unsorted_series(calls, method):
    result = pardp.glws(12, change_points(np.repeat([0, 5, 1], 4)), shape="any", method=method)
    assert (result.path.tolist(), result.cost) == ([0, 4, 8, 12], 3)
    n = 2000

    def counting(j, i):
        calls.append(np.broadcast(j, i).size)
        return (i - j) % 77 + j % 5

    work = pardp.glws(n, counting, shape="any", method=method, workers=1, check=False).stats.work
    assert n * (n + 1) // 2 <= work == sum(calls) <= (2.5 if method == "cordon" else 1.001) * n * (n + 1) / 2


@given(seed=seeds, spread=st.sampled_from([2, 9, 60]), drift=st.integers(-4, 3), cap=st.integers(1, 40))
def test_concave_speculation_gives_the_sequential_table(workers, seed, spread, drift, cap):
    rng = np.random.default_rng(seed)
    terms = rng.integers(0, spread, 301) - spread * (drift + 1) // 4
    rises = np.sort(rng.integers(0, spread // 2 + 2, cap))[::-1]
    by_length = np.concatenate(([0], rises, np.full(300, rises[-1] // 2))).cumsum()
    result, expected = (
        pardp.glws(300, lambda j, i: by_length[i - j] + terms[j], shape="concave", method=method, workers=workers)
        for method in ("auto", "sequential")
    )
    assert np.array_equal(result.values, expected.values)
    assert np.array_equal(result.decisions, expected.decisions)


@pytest.mark.parametrize("lowest", [-4, -1])
def test_concave_speculation_as_tuned(lowest):
    n = 40_000
    terms = np.random.default_rng(0).uniform(lowest, 2, n + 1)
    result, expected = (
        pardp.glws(n, lambda j, i: (i - j) ** 0.5 + terms[j], shape="concave", method=method)
        for method in ("auto", "sequential")
    )
    if lowest == -4:  # these segments are short enough for speculation to be reached
        assert result.stats.method == "speculative"
    assert np.allclose(result.values, expected.values, rtol=0, atol=1e-8)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(seed=seeds, n=st.integers(1, 45), odd=st.integers(0, 60))
def test_a_transform_that_is_additive_nearly_everywhere(tiny, shape, seed, n, odd):
    rng = np.random.default_rng(seed)
    matrix, bonus = monge_matrix(rng, n, shape), rng.integers(-30, 4, n + 1)

    def transform(value, j):
        return value + bonus[j] - 9 * ((j >= odd) & (value % 1000 > 1) & (value % 3 == 0))

    agree(n, lambda j, i: matrix[j, i], 1, shape, transform=transform)


def test_an_additive_transform_is_folded_into_the_cost():
    n, rng = 100_000, np.random.default_rng(0)
    cost, terms = post_office(rng.integers(0, 100 * n, n), 400), rng.integers(0, 99, n + 1)
    result = pardp.glws(n, cost, transform=lambda value, j: value + terms[j])
    expected = pardp.glws(n, lambda j, i: cost(j, i) + terms[j])
    assert np.array_equal(result.values, expected.values)
    assert (result.stats.method, result.stats.steps) == ("speculative", expected.stats.steps)


@pytest.mark.parametrize("length", [4, 20])
def test_speculation_as_tuned(length):
    n = 60_000
    cost = post_office(np.random.default_rng(0).integers(0, 100 * n, n), 25 * length**2)
    result, expected = pardp.glws(n, cost), pardp.glws(n, cost, method="sequential")
    assert result.stats.method == "speculative"
    assert np.array_equal(result.values, expected.values)
    assert np.array_equal(result.decisions, expected.decisions)


@pytest.mark.parametrize(
    ("kind", "length", "route", "most_work"),
    [("random", 500, "speculative", 1.6), ("regular", 1000, "sweep", 1.6), ("normal", 60, "speculative", 1.3)],
)
def test_chunks_suit_the_segments_where_they_lie(kind, length, route, most_work):
    n, rng = 300_000, np.random.default_rng(0)
    if kind == "regular":  # the lengths vary, yet no chunk converges, so speculation would be wasted
        x = rng.integers(1, 10, n + 1).cumsum()

        def cost(j, i):
            return (x[i] - x[j]) ** 2 + (5 * length) ** 2
    else:  # the first segments of normal data are far shorter than most
        points = rng.integers(0, 50 * n, n) if kind == "random" else (rng.normal(size=n) * 15 * n).astype(np.int64)
        cost = post_office(points, 50 * length**2 // 4)
    result = pardp.glws(n, cost)
    expected = pardp.glws(n, cost, method="cordon" if length > 100 else "sequential")
    assert result.stats.method == route
    assert result.stats.work < most_work * (expected.stats.work if length > 100 else 20 * n)
    assert np.array_equal(result.values, expected.values)
    assert np.array_equal(result.decisions, expected.decisions)


def test_totals_on_regular_input_never_wrap_around():
    scale = 2**63 // (2 * 100**2 * 150)  # the totals pass the limit after about 150 segments
    with pytest.raises(OverflowError, match="total of costs"):
        pardp.glws(20_000, lambda j, i: ((i - j) ** 2 + 100**2) * scale, check=False)


def test_the_worked_example_of_speculation():
    def values(x):
        return pardp.glws(len(x) - 1, lambda j, i: (x[i] - x[j]) ** 2 + 10).values

    x = np.array([0, 2, 3, 4, 5, 6, 9, 11, 13, 14, 16])
    true, speculated = values(x), values(x[4:])
    assert true.tolist() == [0, 14, 19, 26, 33, 38, 57, 71, 83, 90, 102]
    assert (true[4:] - speculated).tolist() == [33, 27, 31, 31, 31, 31, 31]


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(seed=seeds, curve=st.sampled_from([0.0, 1e-17, 1e-3, 1.0]))
def test_floats_agree_up_to_rounding(shape, workers, seed, curve):
    x = np.random.default_rng(seed).random(41).cumsum() / 10
    power = 2 if shape == "convex" else 0.5

    def cost(j, i):  # with no curve, every decision ties but for rounding
        return 0.1 * (x[i] - x[j]) + curve * ((x[i] - x[j]) ** power + 0.05)

    expected, _ = oracles.glws(40, cost)
    for method in METHODS:
        result = pardp.glws(40, cost, shape=shape, method=method, workers=workers)
        assert result.values == pytest.approx(expected, abs=1e-12)
        assert cost(result.path[:-1], result.path[1:]).sum() == pytest.approx(result.cost, abs=1e-12)


@given(seed=seeds)
@settings(max_examples=15)
def test_an_unchecked_cost_of_no_shape_still_ends(tiny, seed):
    matrix = np.random.default_rng(seed).integers(0, 50, (81, 81))
    for method, options in itertools.product(METHODS, [{}, {"shape": "concave"}, {"min_length": 2, "max_length": 9}]):
        result = pardp.glws(80, lambda j, i: matrix[j, i], check=False, method=method, workers=1, **options)
        assert matrix[result.path[:-1], result.path[1:]].sum() == result.cost


def counted_problem(shape, n, depth):
    """A cost of that shape whose best path has about `depth` segments."""
    rng = np.random.default_rng(1)
    if shape == "convex":
        return post_office(rng.integers(0, 100 * n, n), 25 * (n // depth) ** 2)
    rebate = np.zeros(n + 1)
    rebate[n // depth :: n // depth] = n
    return lambda j, i: np.sqrt(i - j) - rebate[j]


@pytest.mark.parametrize("shape", ["convex", "concave"])
@pytest.mark.parametrize("n", [20_000, 200_000])
@pytest.mark.parametrize("depth", [10, 100])
def test_work_and_steps_are_bounded(shape, n, depth):
    stats = pardp.glws(n, counted_problem(shape, n, depth), shape=shape, method="cordon", workers=1).stats
    assert depth * 0.8 <= stats.rounds <= depth * 1.2
    assert n <= stats.work <= 4 * n * math.log2(n)
    assert stats.rounds <= stats.steps <= stats.rounds * math.log2(n) ** 2 / 2


@pytest.mark.parametrize("shape", ["convex", "concave"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "depth"), [(4000, 7), (1000, 200)])
def test_work_equals_the_evaluations(shape, method, n, depth, calls):
    cost = counted_problem(shape, n, depth)

    def counting(j, i):
        calls.append(np.broadcast(j, i).size)
        return cost(j, i)

    assert pardp.glws(n, counting, shape=shape, method=method, workers=1, check=False).stats.work == sum(calls)


def test_the_queue_spends_no_search_on_decisions_that_never_win():
    n = 5000
    result = pardp.glws(n, lambda j, i: (i - j) ** 2 + n * n, method="sequential", check=False)
    assert result.path.tolist() == [0, n] and result.stats.work <= 6 * n


def test_workers_change_no_value_and_no_counter():
    n = 400_000
    cost = post_office(np.random.default_rng(2).random(n), n / 400)
    one, three = (pardp.glws(n, cost, method="cordon", workers=count) for count in (1, 3))
    assert (one.stats.workers, three.stats.workers) == (1, 3)
    assert np.array_equal(one.values, three.values) and np.array_equal(one.decisions, three.decisions)
    assert (one.stats.work, one.stats.steps) == (three.stats.work, three.stats.steps)


def test_post_offices_for_real_numbers_through_the_pool(data, tiny):
    for file in sorted((data / "numbers").glob("*.txt")):
        points = np.round(np.loadtxt(file)).astype(np.int64)
        points = points[:: len(points) // 600 + 1]
        cost = post_office(points, int(np.abs(points - np.median(points)).sum()) // 50)
        result = pardp.glws(len(points), cost, method="cordon", workers=2)
        assert result.stats.workers == 2 and result.stats.rounds == len(result.path) - 1 > 1
        assert np.array_equal(result.values, pardp.glws(len(points), cost, method="sequential").values)


@pytest.mark.parametrize("method", METHODS)
class TestBadInput:
    def test_wrong_shape_names_the_other(self, method):
        with pytest.raises(pardp.NotMongeError, match=r'a, b, c, d = \(\d+.*shape="concave"'):
            pardp.glws(1000, lambda j, i: np.sqrt(i - j), method=method)
        with pytest.raises(pardp.NotMongeError, match='shape="convex"'):
            pardp.glws(1000, lambda j, i: (i - j) ** 2, shape="concave", method=method)

    @pytest.mark.parametrize("series", [[1, 7, 4, 0, 9, 3, 1], np.random.default_rng(0).random(5000)])
    def test_change_points_are_not_monge(self, method, series):
        sums, squares = (np.cumsum([0, *np.power(series, power)]) for power in (1, 2))
        with pytest.raises(pardp.NotMongeError, match="superadditive"):
            pardp.glws(
                len(series),
                lambda j, i: squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j),
                method=method,
            )

    @pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
    @pytest.mark.parametrize("check", [True, False])
    def test_a_cost_that_is_not_finite(self, method, bad, check):
        with pytest.raises(ValueError, match=r"cost\(\d+, 77\) is .*max_length"):
            pardp.glws(200, lambda j, i: np.where(i == 77, bad, (i - j) ** 2), method=method, check=check)

    def test_wrap_around(self, method):
        big = np.arange(100_001, dtype=np.int64) * 10**6
        for cost in (
            lambda j, i: (i - j) ** 4,
            lambda j, i: (i - j) ** 4 / 2,
            lambda j, i: (big[i] - big[j]) ** 2,
        ):
            with pytest.raises(OverflowError, match="int64"):
                pardp.glws(100_000, cost, method=method)

    @pytest.mark.parametrize("sign", [1, -1])
    def test_totals_are_exact_or_refused(self, method, sign):
        fee = sign * (2**61 + 1)
        assert pardp.glws(3, lambda j, i: fee, max_length=1, method=method).cost == 3 * fee
        with pytest.raises(OverflowError, match="int64"):
            pardp.glws(5, lambda j, i: fee, max_length=1, method=method)

    @pytest.mark.parametrize(
        ("error", "text", "options"),
        [
            (ValueError, "n must be at least 0", {"n": -1}),
            (TypeError, "n must be an integer", {"n": 2.5}),
            (TypeError, "cost must be a function", {"cost": 3}),
            (TypeError, "must return real numbers", {"cost": lambda j, i: None}),
            (ValueError, "one value for each pair", {"cost": lambda j, i: np.zeros(77)}),
            (TypeError, "two arguments", {"cost": lambda length: length}),
            (ValueError, "shape must be", {"shape": "round"}),
            (ValueError, "initial must be finite", {"initial": np.nan}),
            (ValueError, r"transform\(.* is nan", {"transform": lambda value, j: value * np.nan}),
            (ValueError, "need shape", {"shape": "concave", "max_length": 3}),
            (ValueError, r"max_length\[3\]", {"n": 4, "max_length": [0, 1, 1, 3, 1]}),
            (ValueError, "one bound for each", {"max_length": [1, 2]}),
            (ValueError, "workers must be at least 1", {"workers": 0}),
            (pardp.TooLargeError, "needs about .* may use", {"n": 10**13}),
        ],
    )
    def test_arguments(self, method, error, text, options):
        with pytest.raises(error, match=text):
            pardp.glws(**{"n": 10, "cost": lambda j, i: (i - j) ** 2, "method": method} | options)


def test_the_result_is_frozen_brief_and_pickles(tiny):
    result = pardp.glws(100, lambda j, i: (i - j) ** 2 + 9, workers=2)
    pardp.shutdown()
    assert all(array.flags.owndata for array in (result.values, result.decisions, result.path))
    assert np.array_equal(pickle.loads(pickle.dumps(result)).values, result.values)
    assert len(repr(result)) < 120
    with pytest.raises(AttributeError):
        result.cost = 0


@pytest.mark.parametrize("method", METHODS)
def test_progress_goes_to_standard_error(method, capsys):
    pardp.glws(100, lambda j, i: (i - j) ** 2 + 9, method=method, progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and "100%" in printed.err


def test_a_concave_chunk_that_warms_up_slowly_is_fixed_up():
    rebates = np.random.default_rng(1).uniform(-1, 3, 100_001)
    call = partial(pardp.glws, 100_000, lambda j, i: (i - j) ** 0.5 - rebates[j], shape="concave")
    result = call()
    assert result.stats.method == "speculative" and result.stats.steps < 3000  # 5,800 without the fix-up
    assert np.array_equal(result.decisions, call(method="sequential").decisions)
