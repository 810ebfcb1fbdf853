import itertools
import math
import tracemalloc
from functools import partial

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp

FORMS = ("path", "star", "caterpillar", "broom", "binary", "random", "stringy")


def grown(form, n, rng):
    nodes = np.arange(n)
    parents = {
        "path": nodes - 1,
        "star": 0 * nodes,
        "caterpillar": (nodes - 1) // 2 * 2,
        "broom": np.minimum(nodes - 1, n // 2),
        "binary": (nodes - 1) // 2,
        "random": (rng.random(n) * nodes).astype(int),
        "stringy": np.maximum(nodes - rng.geometric(0.6, n), 0),
    }[form]
    parents[0] = -1
    return parents


def longest_chain(decisions):
    chains, links = np.array(decisions), 0
    while (chains := chains[chains >= 0]).size:
        chains, links = np.array(decisions)[chains], links + 1
    return links


def close(result, expected):
    """As `pytest.approx` of the values, which takes longer than a solver does."""
    return np.allclose(result.values, expected.values, rtol=1e-6, atol=0)


def agree(parents, cost, lengths, shape, workers=1, **options):
    """Check every method's values and decisions against brute force, and the Cordon method's frontiers too."""
    instance = list(parents), cost, np.ones(len(parents), int) if lengths is None else lengths
    values, decisions = oracles.tree_glws(*instance, **options)
    for method in METHODS:
        result = pardp.tree_glws(parents, cost, lengths=lengths, shape=shape, method=method, workers=workers, **options)
        assert (result.values.tolist(), result.decisions.tolist()) == (values, decisions)
        path = result.path(len(parents) - 1)
        assert result.decisions[path].tolist() == [-1, *path[:-1]]
        if method == "cordon":
            assert result.stats.frontiers.tolist() == oracles.sizes(oracles.tree_frontiers(*instance, **options))
            assert shape == "concave" or result.stats.rounds == longest_chain(decisions)


@pytest.mark.parametrize("shape", ["convex", "concave"])
def test_every_small_tree(tiny, shape):
    def cost(x, y):
        return (y - x) ** 2 + 2 if shape == "convex" else -((y - x) ** 2) + 3 * (y - x) - 2 * (x % 2)

    for n in range(1, 5):
        for parents, lengths in itertools.product(
            itertools.product(*map(range, range(1, n))), itertools.product(range(3), repeat=n - 1)
        ):
            agree([-1, *parents], cost, [0, *lengths], shape)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(
    seed=st.integers(0, 2**32),
    n=st.integers(1, 50),
    form=st.sampled_from(FORMS),
    kind=st.integers(0, 3),
    transformed=st.booleans(),
)
def test_random_trees(shape, workers, seed, n, form, kind, transformed):
    rng = np.random.default_rng(seed)
    names, parents = rng.permutation(n), np.empty(n, int)
    parents[names] = np.append(names, -1)[grown(form, n, rng)]
    lengths = [None, rng.integers(0, 3, n), rng.integers(1, 4, n), rng.integers(0, 7, n) / 2][kind]
    matrix, bonus = oracles.monge_matrix(rng, 6 * n, shape, spread=2), rng.integers(-9, 9, n) * (seed % 40)

    def cost(x, y):
        assert np.all(x < y if kind in (0, 2) else x <= y)
        return matrix[np.int64(2 * x), np.int64(2 * y)]

    agree(
        parents,
        cost,
        lengths,
        shape,
        workers,
        initial=3,
        transform=(lambda value, u: value + bonus[u]) if transformed else None,
    )


def test_the_walk_spends_no_search_on_nodes_that_never_win():
    n = 5000
    result = pardp.tree_glws(np.arange(n) - 1, lambda x, y: (y - x) ** 2 + n * n, method="sequential", check=False)
    assert result.values[-1] == (n - 1) ** 2 + n * n and result.stats.work <= 8 * n


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [2000, 10_000])
def test_work_and_memory_are_near_linear(form, n, calls):
    rng = np.random.default_rng(0)
    parents, lengths = grown(form, n, rng), rng.random(n)
    fee = 1 if form in ("binary", "random") else (n / 20) ** 2

    def cost(x, y):
        calls.append((span := y - x).size)
        return span**2 + fee

    expected = pardp.tree_glws(parents, cost, lengths=lengths, method="sequential", check=False)
    assert expected.stats.work == sum(calls) <= 6 * n * math.log2(n)
    # On a short path, the automatic GLWS evaluates dense bands, which take more evaluations but fewer steps.
    for method, most in (("auto", 16), ("cordon", 12)):
        calls.clear()
        tracemalloc.start()
        result = pardp.tree_glws(parents, cost, lengths=lengths, method=method, check=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert close(result, expected)
        assert result.stats.work == sum(calls) <= most * n * math.log2(n)
        assert peak <= 1000 * n + (33 << 20)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@pytest.mark.parametrize("form", ["path", "caterpillar", "comb", "stringy", "broom"])
def test_a_round_has_polylogarithmically_many_steps(form, shape):
    n, rng = 10_000, np.random.default_rng(0)
    parents, lengths = grown(form.replace("comb", "caterpillar"), n, rng), rng.integers(1, 10, n)
    if form == "comb":
        lengths[1::2] = rng.integers(10**6, 10**7, n // 2)

    def cost(x, y):
        return (y - x) ** 2 + n * n // 16 if shape == "convex" else np.sqrt(y - x) - 500 * (x % 2000 < 9)

    result, expected = (
        pardp.tree_glws(parents, cost, lengths=lengths, shape=shape, method=method, workers=1)
        for method in ("cordon", "sequential")
    )
    assert close(result, expected)
    assert result.stats.steps <= result.stats.rounds * math.log2(n) ** 2
    assert result.stats.work <= n * math.log2(n) ** 2 / 2


def test_a_real_phylogeny(data):
    parents, lengths = np.loadtxt(data / "trees" / "microbes_web_of_life.txt").T

    def solve(method, n=None):
        return pardp.tree_glws(
            parents[:n].astype(int), lambda x, y: (y - x) ** 2 + 0.05, lengths=lengths[:n], method=method
        )

    cordon = solve("cordon")
    assert close(solve("auto"), cordon)
    # Parents come before their children, so the first nodes make a tree with the same values.
    assert solve("sequential", 4000).values == pytest.approx(cordon.values[:4000])
    assert cordon.stats.rounds == longest_chain(cordon.decisions) > 3


@pytest.mark.parametrize(
    ("text", "parents", "lengths"),
    [
        ("cycle through node [23]", [-1, 2, 3, 2], None),
        ("no root.*node [01]", [1, 0], None),
        ("two roots, nodes 0 and 2", [-1, 0, -1], None),
        (r"parents\[1\] is 7", [-1, 7], None),
        (r"lengths\[1\] is -1", [-1, 0], [0, -1]),
        (r"lengths\[1\] is nan", [-1, 0], [0, np.nan]),
    ],
)
def test_bad_trees(text, parents, lengths):
    with pytest.raises(ValueError, match=text):
        pardp.tree_glws(parents, lambda x, y: y - x, lengths=lengths)


def test_the_shape_must_hold_for_empty_segments():
    with pytest.raises(pardp.NotMongeError):
        pardp.tree_glws([-1, 0, 1, 2], lambda x, y: np.where(x == y, 0, 5), lengths=[0, 1, 0, 1])


@pytest.mark.parametrize(
    "shape, cost", [("convex", lambda x, y: (y - x) ** 2 + 900), ("concave", lambda x, y: (y - x) ** 0.5)]
)
@pytest.mark.parametrize("odd_leaf", [False, True])
def test_a_tree_that_the_root_serves_takes_two_costs_a_node(shape, cost, odd_leaf):
    n, rng = 10_000, np.random.default_rng(0)
    parents, lengths = (rng.random(n) * np.arange(n)).astype(int), rng.random(n)
    parents[0], parents[-1] = -1, n - 2
    rebates = np.where(np.arange(n) == n - 2, 5000 * odd_leaf, 0)
    result, expected = (
        pardp.tree_glws(parents, cost, lengths=lengths, shape=shape, transform=lambda d, u: d - rebates[u], method=each)
        for each in ("auto", "sequential")
    )
    assert np.array_equal(result.decisions, expected.decisions) and np.allclose(result.values, expected.values)
    assert result.decisions[1:].nonzero()[0].tolist() == [n - 2] * odd_leaf
    assert odd_leaf or result.stats.work < 2.1 * n


def test_a_broom_takes_near_linear_work():
    n = 300_000
    parents = np.minimum(np.arange(n) - 1, 65536)
    lengths = np.minimum(np.random.default_rng(0).pareto(1.2, n), 1e4).astype(int)
    result, cordon = (
        pardp.tree_glws(parents, lambda x, y: (y - x) ** 2 + 10**8, lengths=lengths, method=method, workers=1)
        for method in ("auto", "cordon")
    )
    assert np.array_equal(result.decisions, cordon.decisions)
    assert result.stats.work < 5 * n * math.log2(n) and result.stats.steps < n / 10


@pytest.mark.parametrize(("multiple", "route"), [(4, "cordon"), (0, "sequential")])
def test_a_spent_budget_hands_over_and_keeps_the_rounds_true(monkeypatch, multiple, route):
    n, rng = 20_000, np.random.default_rng(0)
    parents, lengths = grown("stringy", n, rng), rng.integers(1, 9, n)
    call = partial(pardp.tree_glws, parents, lambda x, y: (y - x) ** 2 + 10**8, lengths=lengths, workers=1)
    monkeypatch.setattr("pardp.problems.tree_glws.auto.heavy_paths.STEPS_PER_WAVE", 10**6)
    monkeypatch.setattr("pardp.problems.tree_glws.auto.heavy_paths.STEPS_PER_PATH", 10**6)
    monkeypatch.setattr("pardp.core.budget.ALLOWED_MULTIPLE", multiple)
    result, expected = call(), call(method=route)
    assert (result.stats.method, result.stats.rounds) == (route, expected.stats.rounds)
    assert np.array_equal(result.decisions, expected.decisions) and result.stats.work > expected.stats.work
