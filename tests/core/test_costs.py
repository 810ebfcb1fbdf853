"""A cost means the same one pair at a time as it does on int64 arrays."""

import functools
import math
import types

import numpy as np
import pytest
from oracles import METHODS

import pardp
from pardp.core import promotion
from pardp.core.costs import Cost, settle_dtype
from pardp.core.monge import MongeCheck
from pardp.core.promotion import Passing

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


class Scaled:
    def __getitem__(self, index):
        return X32[-1] * index


def through_a_variable(j, i):
    length = i - j
    span = X32[i] - X32[j]
    return span * length


def medians(j, i):
    both = i + j
    return F32[i] + F32[j] - F32[both >> 1] - F32[(both + 1) // 2] + 0.1


SCALED, TABLE = Scaled(), np.stack([X32, X32], axis=1)
INDEXING = {
    "float32 throughout": lambda j, i: np.abs(F32[i - 1] - F32[j]) * 2 + 0.1,
    "a variable": medians,
    "two axes": lambda j, i: TABLE[i, 0] - TABLE[j, 1],
    "a method": Line(X32).span,
    "a cast": functools.partial(lambda x, j, i: (x[i] - x[j]).astype(float), X32),
}
NARROW = {
    "own indexing": lambda j, i: SCALED[i] - SCALED[j],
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
}
WIDE = {
    "arithmetic": lambda j, i: abs(i - j) ** 2 + math.pi,
    "arrays": lambda j, i: np.where(i > 5, np.sqrt(X64[i] - X64[j]), np.minimum(i, np.float64(3))),
    "object": Line(X64),
    "namespace": lambda j, i: SPACE.wide[i] * (i - j),
    "partial": functools.partial(weighted, X64),
}


def settled(function):
    cost = Cost("cost", function)
    settle_dtype([cost], [cost.probe(np.array([0]), np.array([1]))])
    return cost


@pytest.mark.parametrize(
    "function", [pytest.param(each, id=name) for kind in (NARROW, WIDE, INDEXING) for name, each in kind.items()]
)
def test_one_pair_gives_what_arrays_give(function):
    j, i = np.array([[0, 0, 7, 1500], [1, 3000, 2999, 1503]], np.int64)
    cost = settled(function)
    assert list(map(cost.scalar(), j.tolist(), i.tolist())) == function(j, i).tolist()
    assert cost(j.astype(np.int32), i.astype(np.int32)).tolist() == function(j, i).tolist()


@pytest.mark.skipif(not promotion.INTEGERS_BECOME_INT64, reason="here NumPy makes int32 of Python's integers")
@pytest.mark.parametrize("name", WIDE)
def test_wide_data_keeps_pythons_own_numbers(name):
    assert settled(WIDE[name]).passing() is Passing.PYTHON


@pytest.mark.skipif(not promotion.SCALARS_PROMOTE_AS_ARRAYS, reason="here narrow scalars differ from arrays anyway")
@pytest.mark.parametrize("name", INDEXING)
def test_narrow_data_that_is_only_indexed_keeps_them_too(name):
    assert settled(INDEXING[name]).passing() is Passing.PYTHON


def test_a_walk_into_a_library_ends_early(monkeypatch):
    parts, met = promotion._Walk._parts, []
    monkeypatch.setattr(promotion._Walk, "_parts", lambda walk, item: met.append(item) or parts(walk, item))
    assert settled(lambda j, i: i - j if pytest else pytest.main()).passing() is not Passing.PYTHON
    assert len(met) <= promotion.MOST_OBJECTS + 1


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_int32_data(method, check):
    result = pardp.glws(3000, lambda j, i: (X32[i] - X32[j]) * (i - j) + 10**9, method=method, check=check)
    assert result.cost == 6_000_000_000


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
    "function", [lambda j, i: (i - j) ** 6 + X32[i], lambda j, i: (X32[i] - X32[j]) * (X32[i] - X32[j])]
)
def test_a_real_overflow_beside_narrow_data_is_still_found(function):
    with pytest.raises(OverflowError):
        pardp.glws(3000, function)


def test_the_sample_is_small_allowed_and_free():
    calls = []
    cost = Cost("cost", lambda j, i: calls.append((j, i)) or i - j)
    cost.probe(np.array([0]), np.array([3]))
    MongeCheck(cost, "convex", 10**6, (lambda i: np.maximum(i - 50, 0), lambda i: i - 3)).survey()
    for start in range(2000):
        cost(np.arange(start, start + 9)[:, None], np.arange(start + 11, start + 20))
    assert len(calls) == 2001
    cost.prepare()
    j, i = calls[-1]
    assert len(calls) == 2002 and 500 < len(j) <= 1024 and i.max() > 0.99 * 10**6
    assert j.min() >= 0 and (i - j).min() >= 3 and (i - j).max() <= 50


@pytest.mark.parametrize("reduce", [np.sum, np.max, np.mean])
@pytest.mark.parametrize("method, shape", [("auto", "convex"), ("cordon", "convex"), ("auto", "any")])
def test_a_cost_that_reduces_its_arguments_is_called_pair_by_pair(reduce, method, shape):
    x = np.linspace(0, 0.1, 101)
    with pytest.warns(pardp.PardpWarning, match="one value for many pairs"):
        result = pardp.glws(100, lambda j, i: reduce((x[i] - x[j]) ** 2) + 1e-4, shape=shape, method=method)
    assert result.cost == pytest.approx(0.002) and result.path.tolist() == list(range(0, 101, 10))


def test_errors_name_a_way_on_that_works():
    with pytest.raises(pardp.NotMongeError, match=r'The sample is concave\. shape="any"'):
        pardp.glws(300, lambda j, i: np.sqrt(i - j), max_length=10)
    with pytest.raises(IndexError, match=r"x\[i - 1\]"):
        pardp.glws(3, lambda j, i: np.arange(3)[i])
    with pytest.raises(TypeError, match="only one method"):
        pardp.compare(pardp.wrap, "a b")
