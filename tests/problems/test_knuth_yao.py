import itertools

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp


def meets_both_conditions(n, cost):
    segments = [(j, i) for j, i in itertools.combinations(range(n + 1), 2) if i - j >= 2]
    nested = [(a, b, c, d) for (a, d), (b, c) in itertools.product(segments, repeat=2) if a <= b and c <= d]
    return all(cost(b, c) <= cost(a, d) and cost(a, c) + cost(b, d) <= cost(a, d) + cost(b, c) for a, b, c, d in nested)


def agrees_with_brute_force(n, cost, workers=1):
    expected = oracles.knuth_yao(n, cost)
    for method in METHODS:
        result = pardp.knuth_yao(n, cost, method=method, workers=workers)
        assert (result.cost, result.splits.tolist()) == expected and result.splits.shape == (max(n - 1, 0), 3)


def test_every_small_cost_is_solved_or_refused():
    starts, stops = np.triu_indices(5, 2)
    for values in itertools.product(range(3), repeat=len(starts)):
        matrix = np.zeros((5, 5), int)
        matrix[starts, stops] = values

        def cost(j, i, matrix=matrix):
            return matrix[j, i]

        if meets_both_conditions(4, cost):
            agrees_with_brute_force(4, cost)
        else:
            with pytest.raises(pardp.NotMongeError, match=r"not (convex|monotone)"):
                pardp.knuth_yao(4, cost)


@given(seed=st.integers(0, 2**32), n=st.integers(0, 24), scale=st.sampled_from([1, 0.25]), fee=st.integers(-9, 9))
def test_random_costs_with_many_ties(workers, seed, n, scale, fee):
    rng = np.random.default_rng(seed)
    density = rng.integers(0, 4, (n + 1, n + 1)) * (rng.random((n + 1, n + 1)) < rng.random())
    inside = np.triu(density)[::-1].cumsum(0)[::-1].cumsum(1)

    def cost(j, i):
        assert np.all((j >= 0) & (j + 2 <= i) & (i <= n))
        return scale * inside[j, i] + fee

    agrees_with_brute_force(n, cost, workers)


def test_merging_piles_is_the_alphabetic_tree():
    piles = np.random.default_rng(0).integers(0, 1000, 1500)
    sums = np.append(0, piles.cumsum())
    one, two = (pardp.knuth_yao(1500, lambda j, i: sums[i] - sums[j], workers=count) for count in (1, 2))
    assert one.cost == pardp.oat(piles).cost and np.array_equal(one.splits, two.splits)
    assert (one.stats.work, one.stats.rounds, two.stats.workers) == (two.stats.work, 1499, 2)


@pytest.mark.parametrize(("start", "stop", "flaw"), [(0, 1200, -1), (103, 611, 1), (1197, 1200, 1), (700, 702, -1)])
def test_the_check_is_complete(start, stop, flaw):
    with pytest.raises(pardp.NotMongeError, match="not convex"):
        pardp.knuth_yao(1200, lambda j, i: 5 * (i - j) + flaw * ((j == start) & (i == stop)))
    with pytest.raises(pardp.NotMongeError, match=r"not monotone: cost\(77, 80\) = .* cost\(77, 79\)"):
        pardp.knuth_yao(1200, lambda j, i: i - j - 2 * (i >= 80))


@pytest.mark.parametrize("method", METHODS)
def test_bad_costs(method):
    narrow = np.arange(0, 101_000, 1000, dtype=np.int32)
    for error, text, cost in (
        (OverflowError, "overflows int64", lambda j, i: 2**60 + i - j),
        (OverflowError, "overflows float64", lambda j, i: 1e307 + 0 * (i - j)),
        (OverflowError, "int32", lambda j, i: (narrow[i] - narrow[j]) ** 2),
        (ValueError, "must be finite", lambda j, i: np.where(i - j > 9, np.inf, 1)),
    ):
        with pytest.raises(error, match=text):
            pardp.knuth_yao(100, cost, method=method)
    with pytest.raises(pardp.TooLargeError):
        pardp.knuth_yao(10**7, lambda j, i: i - j, method=method)
    with pytest.warns(pardp.PardpWarning, match="one pair at a time"):
        assert pardp.knuth_yao(4, lambda j, i: sum([4, 1, 1, 4][j:i]), method=method).cost == 18
