import collections
import itertools
import math

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp

small_weights = st.one_of(
    st.lists(st.integers(0, 3), min_size=1, max_size=40),
    st.lists(st.integers(0, 12).map(lambda power: 2**power), min_size=1, max_size=40),
    st.lists(st.sampled_from([0.0, 0.1, 0.2, 0.3, 1e-7, 7.0]), min_size=1, max_size=40),
)


def alphabetic(weights, expected, workers=1):
    """Check that every method gives an ordered prefix code of the expected cost."""
    for method in METHODS:
        result = pardp.oat(weights, method=method, workers=workers)
        codes = result.codes()
        assert [len(code) for code in codes] == result.depths.tolist()
        assert all(one < other and not other.startswith(one) for one, other in itertools.pairwise(codes))
        assert result.cost == pytest.approx(expected, rel=1e-13) == np.dot(weights, result.depths)


def test_every_small_alphabetic_tree(tiny):
    for n in range(1, 6):
        for weights in itertools.product(range(3), repeat=n):
            alphabetic(weights, oracles.search_tree_cost([0] * (n - 1), weights))


@given(weights=small_weights)
def test_random_alphabetic_trees(workers, weights):
    alphabetic(weights, oracles.search_tree_cost([0] * (len(weights) - 1), weights), workers)


@pytest.mark.parametrize("method", METHODS)
def test_cases_that_trip_other_tools(tiny, method):
    assert pardp.oat([5, 3, 3, 5], method=method).depths.tolist() == [2] * 4
    assert pardp.oat([2, 1, 2, 1, 2], method=method).cost == 19
    assert pardp.oat([0] * 1000, method=method, workers=1).depths.max() == 10
    assert pardp.oat([5, *[0] * 1000, 5], method=method, workers=1).depths.max() <= 12
    assert (pardp.oat([], method=method).codes(), pardp.oat([3], method=method).codes()) == ([], [""])


def test_huge_weights_stay_exact(tiny):
    assert pardp.oat([2**62, 2**62, 1]).cost == 3 * 2**62 + 2
    with pytest.raises(OverflowError, match="auto"):
        pardp.oat([2**62, 1], method="cordon")


@pytest.mark.parametrize("form", ["sorted", "reversed", "zigzag", "equal", "Zipf", "random"])
def test_rounds_follow_the_height(form):
    n, rng = 30_000, np.random.default_rng(0)
    line = np.arange(1, n + 1)
    weights = {
        "sorted": line,
        "reversed": line[::-1],
        "zigzag": 1 + line % 2 * 10**6,
        "equal": 0 * line + 1,
        "Zipf": rng.permutation(10**7 // line),
        "random": rng.integers(1, 10**6, n),
    }[form]
    result = pardp.oat(weights, method="cordon")
    assert result.stats.rounds < min(200, result.depths.max() * math.log2(n))
    assert result.stats.work <= 20 * n * math.log2(n)
    assert result.cost == pardp.oat(weights).cost == pardp.oat(weights, method="sequential").cost


def search_tree(keys, gaps, workers=1):
    """Check that every method gives the same search tree, and that its price is the brute-force optimum."""
    expected, n = oracles.search_tree_cost(keys, gaps), len(keys)
    results = [pardp.obst(keys, gaps, method=method, workers=workers) for method in METHODS]
    for result in results:

        def in_order(key, depth, result=result):
            if key < 0:
                return [(-1, depth)]
            return [
                *in_order(result.left[key], depth + 1),
                (key, depth),
                *in_order(result.right[key], depth + 1),
            ]

        walk = in_order(result.root, 0)
        assert walk[1::2] == list(enumerate(result.depths)) and np.array_equal(result.depths, results[0].depths)
        price = np.dot(keys, result.depths + 1) + np.dot(gaps, [depth for _, depth in walk[::2]])
        assert result.cost == pytest.approx(expected, rel=1e-13) == price
    assert results[1].stats.frontiers.tolist() == list(range(n, 0, -1)) and results[1].stats.work <= 3 * n * n


def test_every_small_search_tree():
    for n in range(4):
        for weights in itertools.product(range(3), repeat=2 * n + 1):
            search_tree(weights[1::2], weights[::2])


@given(weights=small_weights)
def test_random_search_trees(workers, weights):
    search_tree(weights[1 : len(weights) - 1 | 1 : 2], weights[::2], workers)


def test_real_word_counts(data):
    words = collections.Counter((data / "texts" / "prose_tale_of_two_cities.txt").read_text("utf-8").lower().split())
    counts = [words[word] for word in sorted(words)]
    alphabetic(counts, pardp.oat(counts, method="sequential").cost)
    assert pardp.obst([0] * 999, counts[:1000]).cost == pardp.oat(counts[:1000], method="cordon").cost


def test_bad_input():
    for solver, name in ((pardp.oat, "weights"), (pardp.obst, "key_weights")):
        for bad in (-1, np.nan):
            with pytest.raises(ValueError, match=rf"{name}\[1\] is {bad}"):
                solver([1, bad])
    with pytest.raises(ValueError, match="3 entries"):
        pardp.obst([1, 2], [1, 2])
    with pytest.raises(pardp.TooLargeError, match="needs about"):
        pardp.obst(np.ones(10**6))
