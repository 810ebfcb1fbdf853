"""However a user's function is written, every method gives the optimum, or an error that says what to do."""

import math
import operator

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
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


def guarded(x, failure):
    def cost(j, i):
        try:
            return x[j:i].var() * (i - j) + 100
        except Exception:
            return failure

    return cost


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("check", [True, False])
def test_costs_for_one_pair_that_raise_no_error_on_arrays(method, check):
    def solve(n, cost, **options):
        return slow_once(lambda: pardp.glws(n, cost, method=method, check=check, **options)).cost

    x, special = np.array([1.0, 2, 3, 50, 51, 90]), np.array([7])
    assert solve(6, guarded(x, 1e9)) == solve(6, guarded(x, np.inf)) == 302.5
    assert solve(30, lambda j, i: max(i - j, 1) ** 2 + 5 + 20 * ((j > 5) + (j > 10))) == 302
    if check:
        assert solve(1000, lambda j, i: (i - j) ** 2 + (500 if j in special else 49)) == 14001


@pytest.mark.parametrize("shape", ["convex", "any"])
def test_one_odd_state_among_many_is_found(shape):
    special = np.array([12_600])
    result = slow_once(
        lambda: pardp.glws(
            14_000, lambda j, i: (i - j) ** 2 + 49 * (shape == "convex") - (j in special), shape=shape, max_length=7
        )
    )
    assert result.cost == (2000 * 98 if shape == "convex" else 14_000) - 1


def test_without_the_check_the_solution_must_still_reproduce_the_table():
    special = np.array([7])
    result = slow_once(lambda: pardp.glws(99, lambda j, i: (i - j) ** 2 + 49 - 9 * (j in special), check=False))
    assert result.cost == optimum(99, lambda j, i: (i - j) ** 2 + 49 - 9 * (j == 7))


def with_arrays_only(j, i):
    try:
        length = i - j
        length[length < 3] = 3
        return length**2 + 20
    except TypeError:
        return 10**9


@pytest.mark.parametrize("method", METHODS)
def test_a_vectorized_cost_that_catches_the_error_of_scalars(method):
    assert pardp.glws(40, with_arrays_only, method=method).cost == 360


@pytest.mark.parametrize("n", [20, 50, 200])
def test_a_negated_comparison_keeps_its_meaning_for_arrays(n):
    def cost(j, i):
        return np.where(~(i - j != 3), j - i, 5)  # on Python's integers, `~` would make every condition true

    assert pardp.glws(n, cost, shape="any").cost == optimum(n, lambda j, i: -3 if i - j == 3 else 5)


def partly_guarded(term):
    def guarded_term(j, i):
        try:
            return operator.index(term(j, i))
        except TypeError:
            return 0

    return guarded_term


# Each style makes a term of a cost from an odd state and a size.
STYLES = {
    "vectorized": lambda odd, size: lambda j, i: np.where(j == odd, size, 0),
    "negated mask": lambda odd, size: lambda j, i: size * np.logical_not(j != odd),
    "start in an array": lambda odd, size: lambda j, i: size if j in np.array([odd]) else 0,
    "stop in an array": lambda odd, size: lambda j, i: size * (i in np.array([odd + 1])),
    "length in an array": lambda odd, size: lambda j, i: size * (i - j in np.array([odd % 5 + 1])),
    "in a set": lambda odd, size: lambda j, i: size * (j in {odd}),
    "any": lambda odd, size: lambda j, i: size * np.any(j == odd),
    "all": lambda odd, size: lambda j, i: size - size * np.all(j != odd),
    "maximum": lambda odd, size: lambda j, i: np.max(size * (j == odd)),
    "try": lambda odd, size: partly_guarded(lambda j, i: size * (j == odd)),
    "isinstance": lambda odd, size: lambda j, i: size * (j == odd) if np.ndim(j) == 0 else 0 * j,
    "count of comparisons": lambda odd, size: lambda j, i: size * ((j > odd) + (j > odd + 2)) if i else 0,
}


@pytest.mark.filterwarnings("ignore:.*works only on one pair")
@settings(max_examples=150)
@given(
    style=st.sampled_from(list(STYLES)),
    n=st.integers(2, 60),
    at=st.floats(0, 1),
    size=st.sampled_from([-9, -1, 3, 400]),
    fee=st.sampled_from([2, 30, 7.5]),
    solver=st.sampled_from(["convex", "any", "k_glws", "tree_glws", "transform", "solve_dag", "gap_distance"]),
    method=st.sampled_from(METHODS),
)
def test_every_style_gives_the_right_answer_or_a_clear_error(style, n, at, size, fee, solver, method):
    n = min(n, 12) if solver in ("gap_distance", "solve_dag") else n
    term = STYLES[style](round(at * (n - 1)), size)

    def cost(j, i):
        return (i - j) ** 2 + fee + term(j, i)

    expected = optimum(n, cost)
    try:
        if solver == "k_glws":
            found, expected = (
                pardp.k_glws(n, 2, cost, shape="any", method=method).cost,
                oracles.k_glws(n, 2, cost)[0][1],
            )
        elif solver == "tree_glws":
            found = pardp.tree_glws(iter(range(-1, n)), cost, method=method).values[n]
        elif solver == "transform":
            options = {"transform": lambda value, j: value + term(j, j + 1), "method": method}
            found = pardp.glws(n, lambda j, i: (i - j) ** 2 + fee, **options).cost
            expected = optimum(n, lambda j, i: (i - j) ** 2 + fee + term(j, j + 1))
        elif solver == "solve_dag":
            j, i = np.triu_indices(n + 1, 1)
            options = {"relax": lambda value, edge: value + cost(j[edge], i[edge]), "method": method}
            found = pardp.solve_dag([0] + [np.inf] * n, j, i, **options).values[n]
            expected = optimum(n, lambda j, i: cost(np.int64(j), np.int64(i)))
        elif solver == "gap_distance":
            found = pardp.gap_distance("a" * n, "", cost, cost, shape="convex", method=method).cost
        else:
            found = pardp.glws(n, cost, shape=solver, method=method).cost
    except pardp.NotMongeError:
        assert style == "length in an array"
    else:
        assert found == expected


def test_a_function_that_changes_its_mind_is_an_error():
    noise = np.random.default_rng(0)
    with pytest.warns(pardp.PardpWarning), pytest.raises(ValueError, match="other values when it was called again"):
        pardp.glws(20, lambda j, i: (i - j) ** 2 + 9 + noise.random(np.shape(j)), shape="any")


def test_a_trace_shows_only_the_second_attempt():
    trace = slow_once(lambda: pardp.trace(pardp.glws, 99, lambda j, i: (i - j) ** 2 + 49 + 9 * (j in np.array([7]))))
    assert np.concatenate(trace.frontiers).tolist() == list(range(1, 100))
