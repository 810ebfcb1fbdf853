"""Flaws that a sample misses."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pardp
from pardp.core.costs import Cost
from pardp.core.monge import MongeCheck
from pardp.runtime.scheduler import Scheduler


def change_points(series):
    sums, squares = (np.append(0, np.cumsum(series**power)) for power in (1, 2))
    return lambda j, i: squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j) + 1


def step_with_a_spike(n, at, width=1):
    series = np.repeat([0.0, 100.0], n // 2)
    series[at : at + width] += 5
    return change_points(series)


def test_one_spike_in_a_long_series():
    cost = step_with_a_spike(40_000, 13_334)
    with pytest.raises(pardp.NotMongeError, match=r'1333\d.*shape="any"'):
        pardp.glws(40_000, cost)
    with pytest.raises(pardp.NotMongeError, match='shape="any"'):
        pardp.k_glws(40_000, 4, cost)
    result = pardp.glws(4000, step_with_a_spike(4000, 1334), shape="any")
    assert result.cost == pytest.approx(4) and result.path.tolist() == [0, 1334, 1335, 2000, 4000]


@pytest.mark.parametrize("at, spike", [(13_001, 3), (500, -1), (25_000, 3)])
def test_a_small_flaw_beside_huge_costs_gets_a_warning(at, spike):
    series = np.repeat([0.0, 500.0, 2000.0], 10_000)
    series[at] += spike
    for solve in (pardp.glws, lambda n, cost: pardp.k_glws(n, 3, cost)):
        with pytest.warns(pardp.PardpWarning, match=rf'= \({at - 1}, .*shape="any"'):
            solve(30_000, change_points(series))


def test_the_way_on_that_the_warning_names_is_exact():
    series = np.repeat([0.0, 500.0, 2000.0], 10_000)
    series[13_001] += 3
    result = pardp.glws(30_000, change_points(series), shape="any", max_length=10_000)
    assert result.cost == pytest.approx(5, abs=1e-3)


def post_office(points):
    sums = np.append(0, points.cumsum())
    return lambda j, i: sums[i] + sums[j] - sums[(i + j) // 2] - sums[(i + j + 1) // 2] + 1


@pytest.mark.parametrize(
    "cost_of, offset, distinct",
    [
        (change_points, 0.1, 3),
        (change_points, 1000.1, 100),
        (change_points, 10_000.1, 10**9),
        (post_office, 1.1, 3),
        (post_office, 10_000.1, 10**9),
        (post_office, 100_000.1, 10**9),
    ],
)
def test_the_rounding_of_prefix_sums_gets_none(cost_of, offset, distinct):
    points = np.sort(np.random.default_rng(0).integers(0, distinct, 100_000)) / distinct + offset
    check = MongeCheck(Cost("cost", cost_of(points)), "convex", len(points))
    with warnings.catch_warnings(action="error"):
        check.sample()
        check.every_state(Scheduler())


@pytest.mark.parametrize("width", [1, 2, 5, 16, 17, 60])
@pytest.mark.parametrize("bounds", [{}, {"min_length": 3}, {"max_length": 5000}])
def test_an_odd_run_of_any_width(width, bounds):
    with pytest.raises(pardp.NotMongeError):
        pardp.glws(20_000, step_with_a_spike(20_000, 7001, width), **bounds)


@given(n=st.integers(41, 200), at=st.floats(0, 1), sign=st.sampled_from([1, -1]))
def test_one_odd_value_at_any_state(workers, n, at, sign):
    odd = round(at * (n - 3))

    def cost(j, i):
        return sign * ((i - j) ** 2 - 3 * ((j == odd) & (i == odd + 3)))

    shape = "convex" if sign == 1 else "concave"
    for solve in (
        lambda: pardp.glws(n, cost, shape=shape, workers=workers),
        lambda: pardp.tree_glws(np.arange(n + 1) - 1, cost, shape=shape, workers=workers),
        lambda: pardp.gap_distance("a" * n, "b", cost, cost, shape=shape, workers=workers),
    ):
        with pytest.raises(pardp.NotMongeError):
            solve()


def test_a_flaw_beside_the_path():
    def cost(j, i):
        return (i - j) ** 2 + 10**6 + 5 * ((j == 3001) & (i == 4001))

    for solve in (lambda: pardp.glws(9000, cost), lambda: pardp.k_glws(9000, 9, cost)):
        with pytest.raises(pardp.NotMongeError, match=r"\(300[01], "):
            solve()


@pytest.mark.parametrize("number", [int, float])
@pytest.mark.parametrize(
    ("n", "is_free"),
    [
        (1000, lambda j, i: i - j == 365),
        (1000, lambda j, i: (j == 103) & (i == 611)),
        (100_000, lambda j, i: i - j == 365),
        (100_000, lambda j, i: i - j == 70_001),
        (100_000, lambda j, i: i - j == 99_998),
    ],
)
def test_a_discount_on_one_length_or_on_one_pair(n, is_free, number):
    with pytest.raises(pardp.NotMongeError):
        pardp.glws(n, lambda j, i: np.where(is_free(j, i), 0, (i - j) ** 2 + number(100)))
    with pytest.raises(pardp.NotMongeError):
        pardp.glws(n, lambda j, i: np.where(is_free(j, i), 0, number(1) * (i - j) ** 2), shape="superadditive")


@given(n=st.integers(41, 90), seed=st.integers(0, 999), shortest=st.integers(1, 3), longest=st.sampled_from([9, 90]))
def test_a_flaw_on_any_allowed_pair_is_found_and_no_other_pair_is_evaluated(workers, n, seed, shortest, longest):
    rng = np.random.default_rng(seed)
    length = rng.integers(shortest + 1, min(longest, n - shortest - 2))
    start = rng.integers(shortest + 1, n - length)

    def cost(j, i, flaw=3):
        assert np.all((shortest <= i - j) & (i - j <= longest))
        return (i - j) ** 2 + flaw * ((j == start) & (i == start + length))

    options = {"min_length": shortest, "max_length": longest, "workers": workers}
    with pytest.raises(pardp.NotMongeError):
        pardp.glws(n, cost, **options)
    for shape in ("convex", "superadditive"):
        assert pardp.glws(n, lambda j, i: cost(j, i, 0), shape=shape, **options).cost >= n * shortest
