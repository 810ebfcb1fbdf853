"""A cost means the same one pair at a time as it does on int64 arrays."""

import functools
import math
import types

import numpy as np
import pytest
from oracles import METHODS

import pardp
from pardp.core.calling import SCALARS_PROMOTE_AS_ARRAYS
from pardp.core.costs import Cost, settle_dtype
from pardp.core.monge import MongeCheck

X32 = (np.arange(3001) * 1000).astype(np.int32)
X64 = X32.astype(np.int64)
U32 = X32.astype(np.uint32)
F32 = np.sqrt(X32).astype(np.float32)
SPACE = types.SimpleNamespace(narrow=X32, wide=X64)


class Line:
    def __init__(self, points):
        self.points, self.unused = points, X32

    def span(self, j, i):
        return self.points[i] - self.points[j]

    def __call__(self, j, i):
        return self.span(j, i) * (i - j) / 2


@functools.cache
def hidden():
    return X32


def weighted(points, j, i):
    return (points[i] - points[j]) * (i - j) + X64[1]


def imported(j, i):
    from numpy import int32

    return int32(10**6) * (i - j) / 2


def in_place(j, i):
    length = i - j
    length[length < 5] = 5
    length *= length
    return length


def by_python(j, i):
    """Written for Python's numbers, with a loop for arrays."""
    if isinstance(j, int):
        return math.isqrt(i - j) + {0: 7}.get(j, 0)
    return np.array([by_python(int(one), int(other)) for one, other in zip(j, i, strict=True)])


def by_math(j, i):
    if np.ndim(j):
        return np.vectorize(by_math)(j, i)
    return math.sqrt(i - j) + LISTED[j] + int(i) + {0: 7}.get(j, 0)


def through_a_variable(j, i):
    length = i - j
    span = X32[i] - X32[j]
    return span * length


def medians(j, i):
    both = i + j
    return F32[i] + F32[j] - F32[both >> 1] - F32[(both + 1) // 2] + 0.1


LISTED, TABLE = X64.tolist(), np.stack([X32, X32], axis=1)
COSTS = {
    "float32 throughout": lambda j, i: np.abs(F32[i - 1] - F32[j]) * 2 + 0.1,
    "a variable": medians,
    "two axes": lambda j, i: TABLE[i, 0] - TABLE[j, 1],
    "a method": Line(X32).span,
    "a cast": functools.partial(lambda x, j, i: (x[i] - x[j]).astype(float), X32),
    "variable": through_a_variable,
    "unpacked tuple": lambda j, i: (i, j)[0] * X32[i],
    "inner function": lambda j, i: (lambda: i)() * X32[i],
    "global": lambda j, i: (X32[i] - X32[j]) * (i - j) + X64[1],
    "float32": lambda j, i: (F32[i] - F32[j]) * (i - j) + 0.1,
    "default": lambda j, i, table={"x": [U32]}: table["x"][0][i] * (i - j) / 2,
    "scalar": lambda j, i, rate=X32[-1]: rate * (i - j) / 2,
    "object": Line(X32),
    "method": Line(X32).__call__,
    "namespace": lambda j, i: SPACE.narrow[i] * (i - j) / 2,
    "partial": functools.partial(weighted, X32),
    "cache": lambda j, i: hidden()[i] * (i - j) / 2,
    "cast": lambda j, i: np.int32(X64[i]) * (i - j) / 2,
    "cast by name": lambda j, i: X64[i].astype("i4") * (i - j) / 2,
    "import": imported,
    "array method": lambda j, i: (i - j).astype(float),
    "inverted comparison": lambda j, i: ~(i > j + 5) * 3,
    "sum of comparisons": lambda j, i: (i > 2) + (i > 2000),
    "in place": in_place,
    "length of an argument": lambda j, i: np.ones(len(j)) * (i - j),
    "by Python's numbers": by_python,
    "by math, a list and a dict": by_math,
    "arithmetic": lambda j, i: abs(i - j) ** 2 + math.pi,
    "arrays": lambda j, i: np.where(i > 5, np.sqrt(X64[i] - X64[j]), np.minimum(i, np.float64(3))),
    "wide object": Line(X64),
    "wide namespace": lambda j, i: SPACE.wide[i] * (i - j),
    "wide partial": functools.partial(weighted, X64),
}


def settled(function):
    cost = Cost("cost", function)
    settle_dtype([cost], [cost.probe(np.array([0]), np.array([1]))])
    return cost


@pytest.mark.parametrize("function", COSTS.values(), ids=COSTS)
def test_one_pair_gives_what_arrays_give(function):
    j, i = np.array([[0, 0, 7, 1500], [1, 3000, 2999, 1503]], np.int64)
    cost = settled(function)
    assert list(map(cost.scalar(), j.tolist(), i.tolist())) == function(j, i).tolist()
    assert cost(j.astype(np.int32), i.astype(np.int32)).tolist() == function(j, i).tolist()
    MongeCheck(cost, "any", 3000).sample()  # finds no overflow


def test_only_a_cost_that_says_so_gets_pythons_numbers():
    def is_plain(j, i):
        return type(j) is type(i) is int

    assert [Cost("cost", is_plain, python_numbers=flag).scalar()(0, 1) for flag in (True, False)] == [1, 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fee, expected", [(5, 20005), (10**6, 1_020_000)])
def test_a_sum_of_comparisons_is_that_of_arrays(method, fee, expected):
    def cost(j, i):
        return (i - j) ** 2 + 10**4 + fee * ((i > 40) + (i > 80))

    assert pardp.glws(100, cost, method=method).cost == pardp.k_glws(100, 1, cost, method=method).cost == expected
    assert pardp.tree_glws(np.arange(101) - 1, cost, method=method).values[100] == expected


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_int32_data_in_an_attribute(method, check):
    def cost(j, i):
        return (cost.x[i] - cost.x[j]) * (i - j) / 1 + 1e9

    cost.x = X32
    assert pardp.glws(3000, cost, method=method, check=check).cost == 6e9


@pytest.mark.parametrize("method", METHODS)
def test_array_methods_and_a_division_that_is_discarded(method):
    assert pardp.k_glws(12, 3, lambda j, i: (i - j - 3).clip(0) ** 2 + 15, method=method).cost == 48
    with np.errstate(divide="ignore"):
        result = pardp.k_glws(12, 3, lambda j, i: (i - j) ** 2 + 15 + np.where(j > 0, 1 / j, 0), method=method)
    assert result.cost == 93.375


@pytest.mark.skipif(not SCALARS_PROMOTE_AS_ARRAYS, reason="here a cost gets arrays, which report no overflow")
def test_a_total_that_overflows_inside_a_function_is_refused():
    with pytest.raises(OverflowError, match="int64"):
        pardp.glws(50, lambda j, i: 1, transform=lambda value, j: 3 * value, max_length=1, method="sequential")
    with pytest.raises(OverflowError, match="int64"):
        pardp.solve_dag([1] * 51, range(50), range(1, 51), relax=lambda value, edge: 3 * value, objective="max")


def test_an_overflow_that_does_not_reach_the_value_is_none():
    def cost(j, i):
        return np.where(i - j < 0, (i - j) * (i - j) * 10**15, (i - j) ** 2 + 100)

    assert pardp.glws(3000, cost, method="cordon").cost == 60_000


@pytest.mark.parametrize("check", [True, False])
def test_indices_are_int64_on_every_system(check):
    assert pardp.glws(100_000, lambda j, i: (i - j) ** 2 + 10**9, check=check).cost == 6_333_333_334


def test_the_methods_agree_on_float32_data():
    points = F32[:300]
    costs = [
        pardp.glws(299, lambda j, i: (points[i] - points[j]) * (i - j) + 900.1, method=method, check=False).cost
        for method in METHODS
    ]
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-14)


def test_a_transforms_value_is_wide_too():
    rates = np.ones(51, np.int32)
    for method in METHODS:
        result = pardp.glws(
            50, lambda j, i: 10**9, transform=lambda value, j: value * rates[j], max_length=1, method=method
        )
        assert result.cost == 50 * 10**9


@pytest.mark.parametrize(
    "function",
    [
        lambda j, i: (i - j) ** 6 + X32[i],
        lambda j, i: 2 ** (i - j) - (i - j),
        lambda j, i: 1 << (i - j),
        lambda j, i: np.sqrt(np.abs((i - j) ** 6)) + X64[i],
        lambda j, i: (X32[i] - X32[j]) * (X32[i] - X32[j]),
    ],
)
def test_a_real_overflow_beside_narrow_data_is_still_found(function):
    with pytest.raises(OverflowError):
        pardp.glws(3000, function, shape="any")


def test_the_sample_is_small_allowed_and_free():
    calls = []
    cost = Cost("cost", lambda j, i: calls.append((j, i)) or i - j)
    cost.probe(*MongeCheck(cost, "convex", 10**6, (lambda i: np.maximum(i - 50, 0), lambda i: i - 3)).pairs())
    calls.clear()
    for start in range(2000):
        cost(np.arange(start, start + 9)[:, None], np.arange(start + 11, start + 20))
    assert len(calls) == 2000
    cost.prepare()
    j, i = calls[-1]
    assert len(calls) == 2001 and 500 < len(j) <= 1024 and i.max() > 0.99 * 10**6
    assert j.min() >= 0 and (i - j).min() >= 3 and (i - j).max() <= 50


@pytest.mark.parametrize("reduce", [np.sum, np.max, np.mean])
@pytest.mark.parametrize("method, shape", [("auto", "convex"), ("cordon", "convex"), ("auto", "any")])
def test_a_cost_that_reduces_its_arguments_is_called_pair_by_pair(reduce, method, shape):
    x = np.linspace(0, 0.1, 101)
    with pytest.warns(pardp.PardpWarning, match="one pair at a time"):
        result = pardp.glws(100, lambda j, i: reduce((x[i] - x[j]) ** 2) + 1e-4, shape=shape, method=method)
    assert result.cost == pytest.approx(0.002) and result.path.tolist() == list(range(0, 101, 10))


def test_errors_name_a_way_on_that_works():
    with pytest.raises(pardp.NotMongeError, match=r'The sample is concave\. shape="any"'):
        pardp.glws(300, lambda j, i: np.sqrt(i - j), max_length=10)
    with pytest.raises(IndexError, match=r"x\[i - 1\]"):
        pardp.glws(3, lambda j, i: np.arange(3)[i])
    with pytest.raises(TypeError, match="only one method"):
        pardp.compare(pardp.wrap, "a b")
