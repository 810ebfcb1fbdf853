"""However a user's function is written, every method gives the optimum, or an error that says what to do."""

import math

import numpy as np
import pytest
from oracles import METHODS

import pardp

RNG = np.random.default_rng(0)
SERIES = np.repeat([0.0, 9, 4], 10) + RNG.normal(size=30)


def optimum(n, cost):
    """The least cost of a segmentation, from one pair at a time."""
    values = [0]
    for i in range(1, n + 1):
        values.append(min(values[j] + cost(j, i) for j in range(i)))
    return values[n]


def slow_once(solve):
    with pytest.warns(pardp.PardpWarning, match="one pair at a time.*np.where") as caught:
        result = solve()
    assert len(caught) == 1
    return result


def sums_of_columns(n, columns=2):
    levels = np.repeat(RNG.normal(0, 5, (3, columns)), n // 3, axis=0)
    return np.vstack([np.zeros(columns), (levels + RNG.normal(size=(n, columns))).cumsum(axis=0)])


SUMS = sums_of_columns(30)
FOR_ONE_PAIR = {
    "a slice": lambda j, i: SERIES[j:i].var() * (i - j) + 1,
    "an if": lambda j, i: 7 if i - j > 4 else (i - j) ** 2 + 3,
    "an integer for the first pair only": lambda j, i: 3 if i - j == 1 else SERIES[j:i].std() + 3,
    "math": lambda j, i: math.sqrt(i - j) - SERIES[j],
    "Python's max": lambda j, i: max(i - j, 5) ** 2,
    "a method of int": lambda j, i: (i - j).bit_length() ** 3 + 9,
    "a sum without an axis": lambda j, i: 20 - np.sum((SUMS[i] - SUMS[j]) ** 2) / (i - j),
    "a sum over the first axis": lambda j, i: 20 - np.sum((SUMS[i] - SUMS[j]) ** 2, axis=0) / (i - j),
    "a norm": lambda j, i: 20 - np.linalg.norm(SUMS[i] - SUMS[j]) ** 2 / (i - j),
    "a maximum that is zero for the first pair": lambda j, i: np.max(np.abs(SERIES[i - 1] - SERIES[j])) + 1 / (i - j),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cost", FOR_ONE_PAIR.values(), ids=FOR_ONE_PAIR)
def test_a_cost_for_one_pair(cost, method):
    for check in (True, False):
        result = slow_once(lambda check=check: pardp.glws(30, cost, shape="any", method=method, check=check))
        assert result.cost == pytest.approx(optimum(30, cost))


@pytest.mark.parametrize("method", METHODS)
def test_every_solver_takes_functions_for_one_pair(method, workers):
    def convex(j, i):
        return math.pow(i - j, 2) + 15

    def gap(start, stop):
        return 2 + math.log(stop - start)

    def run(solver, *arguments, **options):
        return slow_once(lambda: solver(*arguments, **options, method=method, workers=workers))

    def length(start, stop):
        return stop - start

    assert run(pardp.glws, 12, convex).cost == run(pardp.k_glws, 12, 3, convex).cost == 93
    assert run(pardp.tree_glws, np.arange(-1, 12), convex).values[12] == 93
    assert run(pardp.glws, 12, lambda j, i: (i - j) ** 2, transform=lambda value, j: max(value, 0) + 15).cost == 93
    assert run(pardp.gap_distance, "abbbc", "ac", gap, length).cost == pytest.approx(2 + math.log(3))
    assert run(pardp.gap_distance, "ab", "xy", length, length, substitute=lambda i, j: 1 if i == j else 9).cost == 2
    relaxed = run(pardp.solve_dag, [0, np.inf, np.inf], [0, 0, 1], [1, 2, 2], relax=lambda v, e: v + [1, 5, 2][e])
    assert relaxed.values.tolist() == [0, 1, 3]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("columns", [2, 7, 9])
def test_a_cost_for_flat_arrays_gets_flat_arrays_at_every_size(columns, method):
    sums = sums_of_columns(600, columns)

    def over(axis):
        return lambda j, i: 50 - ((sums[i] - sums[j]) ** 2).sum(axis=axis) / (i - j)

    expected = pardp.glws(600, over(-1), shape="any")
    assert pardp.glws(600, over(1), shape="any", method=method).path.tolist() == expected.path.tolist()


@pytest.mark.parametrize("method", METHODS)
def test_a_cost_that_indexes_a_pandas_column(method):
    x = pytest.importorskip("pandas").Series(np.arange(301.0))
    result = slow_once(lambda: pardp.glws(60, lambda j, i: (x[i] - x[j]) ** 2 + 100, method=method))
    assert result.cost == 1200
    assert pardp.glws(300, lambda j, i: (i - x[j]) ** 2 + 100, shape="any", method=method).cost == 6000


@pytest.mark.parametrize("method", METHODS)
def test_a_cost_that_modifies_its_arguments(method, workers):
    def cost(j, i):
        i -= j
        i *= i
        j[...] = 0
        return i + 100

    for shape in ("convex", "any"):
        assert pardp.glws(100, cost, shape=shape, method=method, workers=workers).cost == 2000
    assert pardp.k_glws(100, 10, cost, method=method, workers=workers).cost == 2000
    assert pardp.tree_glws(np.arange(-1, 100), cost, method=method, workers=workers).values[100] == 2000


@pytest.mark.parametrize("method", METHODS)
def test_a_transform_that_modifies_its_arguments(method):
    def discounted(values, j):
        values *= 0.99
        return values

    options = {"initial": 0.0, "transform": discounted, "method": method}
    assert pardp.glws(1000, lambda j, i: (i - j) ** 2 + 100.0, **options).cost == pytest.approx(10032.48, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_gap_costs_that_modify_their_arguments(method):
    def moves_the_start(start, stop):
        start += 1
        return 4 + stop - start

    def moves_the_stop(start, stop):
        stop -= 1
        return 4 + stop - start

    for gap in (moves_the_start, moves_the_stop):
        assert pardp.gap_distance("kitten" * 5, "sitting" * 5, gap, gap, method=method).cost == 70


@pytest.mark.parametrize("method", METHODS)
def test_a_relax_that_modifies_its_arguments(method):
    def relax(values, edges):
        edges += 1
        values += edges
        return values

    initial = [0] + [np.inf] * 3
    assert pardp.solve_dag(initial, [0, 1, 2], [1, 2, 3], relax=relax, method=method).values.tolist() == [0, 1, 3, 6]


@pytest.mark.filterwarnings("ignore:Warning. converting a masked element")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [int, float])
@pytest.mark.parametrize("check", [True, False])
def test_a_masked_value_is_an_error(method, dtype, check):
    x = np.ma.masked_equal(np.arange(201, dtype=dtype), 77)
    with pytest.raises(ValueError, match="cost returned a masked value"):
        pardp.glws(200, lambda j, i: (x[i] - x[j]) ** 2 + 100, method=method, check=check)
    assert pardp.glws(70, lambda j, i: (x[i] - x[j]) ** 2 + 100, method=method, check=check).cost == 1400


def test_a_function_that_works_in_no_form_raises_its_own_error():
    with pytest.raises(TypeError, match="positional argument") as caught:
        pardp.glws(5, lambda length: length)
    assert "two arguments" in caught.value.__notes__[0]
