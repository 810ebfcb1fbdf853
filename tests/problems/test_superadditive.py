"""`shape="superadditive"` for `glws` and `k_glws`, and the maximum length of `k_glws`."""

import math
from functools import partial

import numpy as np
import pytest

import pardp

METHODS = ["sequential", "cordon", "auto"]


def steps(rng, n, length, noise=2):
    levels = rng.integers(0, 12, n + 1)[(rng.random(n) < 1 / length).cumsum()]
    return levels + rng.integers(0, noise, n)


def absolute_gain(x):
    """An integer cost with many ties. It is superadditive by the triangle inequality."""
    sums = np.append(0, (x - 6).cumsum())
    return lambda j, i: -abs(sums[i] - sums[j])


def scaled_range(x):
    """Another integer cost: the length of a segment times the range of its values."""
    spans = np.zeros((len(x) + 1, len(x) + 1), np.int64)
    for j in range(len(x)):
        spans[j, j + 1 :] = np.maximum.accumulate(x[j:]) - np.minimum.accumulate(x[j:])
    return lambda j, i: (i - j) * spans[j, i]


def squared_error(x):
    sums, squares = np.append(0, x.cumsum()), np.append(0, (x**2).cumsum())
    return lambda j, i: squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j)


def random_bounds(rng, n):
    """A minimum length, a maximum length as the solvers take it, and the maximum length at each state."""
    shortest = int(rng.choice([1, 1, 2, 3, 7]))
    kind = rng.integers(4)
    if kind < 2:
        return shortest, None, np.full(n + 1, n)
    if kind == 2:
        longest = shortest + int(rng.integers(0, 20))
        return shortest, longest, np.full(n + 1, longest)
    states = np.arange(n + 1)
    longest = states - np.maximum.accumulate(np.maximum(states - rng.integers(shortest, shortest + 30, n + 1), 0))
    return shortest, longest, longest


def only_within(cost, shortest, longest):
    def guarded(j, i):
        assert np.all((i - j >= shortest) & (i - j <= longest[i]))
        return cost(j, i)

    return guarded


def next_layer(cost, starts, i, shortest, longest):
    """The least offer to state `i` and its smallest decision. `starts` holds the E of the reachable decisions."""
    allowed = [j for j in range(max(i - longest[i], 0), i - shortest + 1) if j in starts]
    if not allowed:
        return None
    totals = np.array([starts[j] for j in allowed]) + cost(np.array(allowed), i)
    return int(totals.min()), allowed[totals.argmin()]


@pytest.mark.parametrize("seed", range(24))
def test_glws_matches_brute_force_with_its_ties_and_frontiers(seed, workers):
    rng = np.random.default_rng([seed, workers])
    n = int(rng.integers(1, 250 if workers == 1 else 90))
    x = steps(rng, n, rng.choice([3, 10, 60]), rng.choice([1, 2, 4]))
    cost = [absolute_gain, scaled_range][seed % 2](x)
    shortest, max_length, longest = random_bounds(rng, n)
    fee = int(rng.choice([0, 3, 10, 40]))
    transform = [lambda d, j: d + fee, lambda d, j: d + fee + j % 3, lambda d, j: d + fee + d % 5, None][seed // 2 % 4]
    starts, decisions = {0: transform(0, 0) if transform else 0}, [-1] * (n + 1)
    for i in range(1, n + 1):
        if found := next_layer(cost, starts, i, shortest, longest):
            value, decisions[i] = found
            starts[i] = transform(value, i) if transform else value

    def solve(shape, method):
        options = {"transform": transform, "min_length": shortest, "max_length": max_length, "workers": workers}
        return pardp.glws(n, only_within(cost, shortest, longest), shape=shape, method=method, **options)

    if n not in starts:
        with pytest.raises(ValueError, match="no feasible solution"):
            solve("superadditive", "auto")
        return
    results = {method: solve("superadditive", method) for method in METHODS}
    for result in results.values():
        assert (result.cost, result.decisions.tolist()) == (value, decisions)
    assert results["cordon"].stats.frontiers.tolist() == solve("any", "cordon").stats.frontiers.tolist()


@pytest.mark.parametrize("seed", range(24))
def test_k_glws_matches_brute_force_for_every_shape_and_bound(seed, workers):
    rng = np.random.default_rng([seed, workers])
    n = int(rng.integers(1, 70))
    x = steps(rng, n, 8)
    positions = np.append(0, x.cumsum())
    shape = ["superadditive", "superadditive", "convex", "any"][seed % 4]
    cost = (lambda j, i: (positions[i] - positions[j]) ** 2) if shape == "convex" else scaled_range(x)
    shortest, max_length, longest = random_bounds(rng, n)
    k, all_costs = int(rng.integers(1, 9)), seed % 3 == 0
    layers = [{0: (0, -1)}]
    for _ in range(k):
        starts = {j: value for j, (value, _) in layers[-1].items()}
        layers.append({i: found for i in range(n + 1) if (found := next_layer(cost, starts, i, shortest, longest))})
    options = {"min_length": shortest, "max_length": max_length, "all_costs": all_costs, "workers": workers}
    if n not in layers[k]:
        with pytest.raises(ValueError, match="no feasible solution"):
            pardp.k_glws(n, k, cost, shape=shape, **options)
        return
    path = [n]
    for layer in layers[:0:-1]:
        path.insert(0, layer[path[0]][1])
    for method in METHODS:
        result = pardp.k_glws(n, k, only_within(cost, shortest, longest), shape=shape, method=method, **options)
        assert (result.cost, result.path.tolist()) == (layers[k][n][0], path)
        assert result.segments.tolist() == [path[t : t + 2] for t in range(k)]
        if all_costs:
            assert result.costs.tolist() == [layer.get(n, [2**63 - 1])[0] for layer in layers[1:]]


@pytest.mark.parametrize(("length", "min_length", "max_length"), [(8, 1, None), (10, 3, None), (12, 2, 25)])
def test_speculation_keeps_every_decision(length, min_length, max_length, monkeypatch):
    monkeypatch.setattr("pardp.problems.glws.auto.planning.FEWEST_PASS_STATES", 100)
    n = 15_000
    cost = absolute_gain(steps(np.random.default_rng(length), n, length))
    options = {"transform": lambda d, j: d + 9, "min_length": min_length, "max_length": max_length}
    result = pardp.glws(n, cost, shape="superadditive", workers=1, **options)
    expected = pardp.glws(n, cost, shape="superadditive", method="sequential", **options)
    assert result.stats.method == "speculative"
    assert np.array_equal(result.values, expected.values) and np.array_equal(result.decisions, expected.decisions)


@pytest.mark.parametrize("method", METHODS)
def test_work_counts_the_evaluations(method, calls):
    cost = squared_error(steps(np.random.default_rng(0), 900, 200) * 1.0)

    def counted(j, i):
        calls.append(np.broadcast(j, i).size)
        return cost(j, i)

    options = {"shape": "superadditive", "min_length": 2, "check": False, "method": method, "workers": 1}
    assert pardp.glws(900, counted, transform=lambda d, j: d + 9, **options).stats.work == sum(calls)
    calls.clear()
    assert pardp.k_glws(900, 4, counted, **options).stats.work == sum(calls)


@pytest.mark.parametrize(("n", "length"), [(64, 1), (64, 3), (64, 64), (400, 2), (400, 20), (400, 150)])
@pytest.mark.parametrize("min_length", [1, 3])
def test_the_cordon_method_does_at_most_15_times_the_sequential_work(n, length, min_length):
    x = np.arange(n) // length % 2 * 20 + np.random.default_rng(0).normal(size=n)
    by_glws = partial(pardp.glws, n, squared_error(x), shape="superadditive", transform=lambda d, j: d + 8, check=False)
    for solve in (by_glws, partial(pardp.change_points, x, penalty=8)):
        cordon, sequential = (solve(min_length=min_length, method=each).stats for each in ("cordon", "sequential"))
        assert cordon.work <= 15 * sequential.work


def test_the_check_names_a_fee_in_the_cost_and_suggests_the_shape():
    for n in (7, 500):
        cost = squared_error(np.resize([1.0, 7, 4, 0, 9, 3, 1], n))
        with pytest.raises(pardp.NotMongeError, match='fits shape="superadditive"'):
            pardp.glws(n, cost)
        with pytest.raises(pardp.NotMongeError, match='fits shape="superadditive"'):
            pardp.k_glws(n, 3, cost)
        with pytest.raises(pardp.NotMongeError, match=r"not superadditive.*transform"):
            pardp.glws(n, lambda j, i, cost=cost: cost(j, i) + 10, shape="superadditive")
    with pytest.raises(pardp.NotMongeError, match="not superadditive"):
        pardp.k_glws(500, 3, lambda j, i: np.sqrt(i - j), shape="superadditive", min_length=20)


def test_trace_shows_the_frontiers_of_any_shape():
    cost = squared_error(steps(np.random.default_rng(0), 60, 12) * 1.0)
    for solver, arguments, options in (
        (pardp.glws, (60, cost), {"transform": lambda d, j: d + math.pi}),
        (pardp.k_glws, (60, 4, cost), {}),
    ):
        one, other = (
            pardp.trace(solver, *arguments, shape=shape, min_length=3, **options) for shape in ("superadditive", "any")
        )
        assert [each.tolist() for each in one.frontiers] == [each.tolist() for each in other.frontiers]
