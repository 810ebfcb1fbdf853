import math
import tracemalloc

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp


@given(seed=st.integers(0, 2**32), n=st.integers(1, 24), shortest=st.integers(1, 3), all_costs=st.booleans())
@pytest.mark.parametrize("shape", ["convex", "any"])
def test_random_costs(workers, shape, seed, n, shortest, all_costs):
    rng, shortest = np.random.default_rng(seed), min(shortest, n)
    matrix, k = oracles.monge_matrix(rng, n), int(rng.integers(1, min(n // shortest, 8) + 1))
    if shape == "any":
        matrix = rng.integers(0, 9, matrix.shape)

    def cost(j, i):
        assert np.all((j >= 0) & (i - j >= shortest))
        return matrix[j, i]

    costs, path = oracles.k_glws(n, k, lambda j, i: int(matrix[j, i]), shortest)
    for method in METHODS:
        result = pardp.k_glws(
            n, k, cost, shape=shape, min_length=shortest, all_costs=all_costs, method=method, workers=workers
        )
        assert (result.cost, result.path.tolist()) == (costs[-1], path)
        assert result.costs.tolist() == costs if all_costs else result.costs is None
        assert method != "cordon" or result.stats.rounds == k


@pytest.mark.parametrize("k", [50, 259, 501, 940])
@pytest.mark.parametrize("kind", ["random", "even", "even floats", "skewed", "with a fee"])
def test_a_large_k_takes_a_few_passes_and_breaks_ties_as_the_layers_do(k, kind):
    n, rng = 1000, np.random.default_rng(0)
    points = {"random": rng.integers(0, 10**6, n), "skewed": np.exp(rng.normal(9, 3, n)).astype(np.int64)}
    points = points.get(kind, np.arange(n) * (0.5 if "floats" in kind else 1))
    cost = oracles.post_office(points, 10**6 * (kind == "with a fee"))
    result = pardp.k_glws(n, k, cost)
    assert result.stats.method == "Lagrangian relaxation" and len(result.path) == k + 1
    assert result.cost == cost(result.path[:-1], result.path[1:]).sum()
    if k in (50, 940):
        expected = pardp.k_glws(n, k, cost, method="cordon")
        assert (result.cost, result.path.tolist()) == (expected.cost, expected.path.tolist())


def test_tied_positions_cost_no_more_than_distinct_ones():
    steps = np.random.default_rng(0).random(6001)

    def solve(x, **options):
        return pardp.k_glws(6000, 100, lambda j, i: (x[i] - x[j]) ** 2, min_length=3, workers=1, **options)

    result, layered = solve((steps < 0.05).cumsum()), solve((steps < 0.05).cumsum(), method="cordon")
    assert (result.cost, result.path.tolist()) == (layered.cost, layered.path.tolist())
    assert result.stats.work <= min(3 * solve(steps.cumsum()).stats.work, layered.stats.work)


@given(seed=st.integers(0, 2**32), n=st.integers(16, 32), shortest=st.integers(1, 3), scale=st.sampled_from([1, 0.25]))
@pytest.mark.parametrize("layer_effort", [0, math.inf], ids=["ends in layers", "ends in a pass or a splice"])
def test_each_end_of_the_search_has_the_smallest_cuts(tiny, monkeypatch, layer_effort, seed, n, shortest, scale):
    monkeypatch.setattr("pardp.problems.k_glws.auto.lagrangian.WORK_PER_STATE", 0)
    monkeypatch.setattr("pardp.problems.k_glws.auto.lagrangian.WORK_PER_LAYER", layer_effort)
    rng = np.random.default_rng(seed)
    x, fee = rng.integers(0, 3, n + 1).cumsum(), int(rng.integers(-9, 30))
    k = int(rng.integers(4, (n - 3) // shortest + 1))

    def cost(j, i):
        return ((x[i] - x[j]) ** 2 + fee) * scale

    costs, path = oracles.k_glws(n, k, cost, shortest)
    result = pardp.k_glws(n, k, cost, min_length=shortest)
    assert (result.cost, result.path.tolist(), result.stats.method) == (costs[-1], path, "Lagrangian relaxation")


def test_float_costs_that_add_exactly_keep_the_smallest_cuts():
    for seed in range(12):
        x = (np.random.default_rng(seed).random(301) < 0.7).cumsum() / 2
        result, layered = (
            pardp.k_glws(300, 45 + 3 * seed, lambda j, i, x=x: (x[i] - x[j]) ** 2, method=method)
            for method in ("auto", "cordon")
        )
        assert result.stats.method == "Lagrangian relaxation" and result.path.tolist() == layered.path.tolist()


@pytest.mark.parametrize("method", METHODS)
def test_work_is_counted_and_bounded(method, calls):
    n, k = 1500, 6
    cost = oracles.post_office(np.random.default_rng(0).random(n), 0)

    def counting(j, i):
        calls.append(np.broadcast(j, i).size)
        return cost(j, i)

    assert pardp.k_glws(n, k, counting, method=method, check=False).stats.work == sum(calls) <= 2 * k * n * math.log2(n)


def test_the_path_takes_linear_memory(monkeypatch):
    n, k = 20_000, 80
    monkeypatch.setattr("pardp.problems.k_glws.paths.MOST_DECISIONS", 4 * n)
    pardp.k_glws(n, 9, lambda j, i: (i - j) ** 2, workers=1)
    tracemalloc.start()
    result = pardp.k_glws(n, k, lambda j, i: (i - j) ** 2, method="cordon", workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.path.tolist() == list(range(0, n + 1, n // k))
    assert peak < 2 * k * n  # half of the decisions


def test_bad_and_empty_input():
    assert pardp.k_glws(0, 0, lambda j, i: 1).path.tolist() == [0]
    with pytest.raises(ValueError, match="no feasible solution"):
        pardp.k_glws(5, 3, lambda j, i: 1, min_length=2)
    with pytest.raises(pardp.NotMongeError):
        pardp.k_glws(500, 3, lambda j, i: np.sqrt(i - j))
