"""An integer that wraps around inside a user's function gives an error that names its type."""

import functools
import threading
import types

import numpy as np
import oracles
import pytest
from numpy import einsum
from oracles import METHODS

import pardp

X = np.arange(0, 100_000, 1000, dtype=np.int32)


def span(j, i):
    return X[i - 1] - X[j]


def in_place(j, i):
    d = span(j, i)
    d *= d
    return d


def with_out(j, i):
    d = np.atleast_1d(span(j, i))
    np.multiply(d, d, out=d)
    return d


OPERATIONS = {
    "power": lambda j, i: span(j, i) ** 2 + 10**7,
    "square": lambda j, i: np.square(span(j, i)),
    "product": lambda j, i: span(j, i) * span(j, i),
    "sum": lambda j, i: span(j, i) + 2_147_400_000,
    "shift": lambda j, i: span(j, i) << 16,
    "in place": in_place,
    "out": with_out,
    "einsum": lambda j, i: einsum("...,...->...", span(j, i), span(j, i)),
    "matmul": lambda j, i: (span(j, i)[..., None, None] @ span(j, i)[..., None, None])[..., 0, 0],
    "prod": lambda j, i: np.prod([span(j, i), span(j, i)], axis=0, dtype=np.int32),
    "after where": lambda j, i: np.where(i > j, span(j, i), span(j, i)) ** 2,
    "after asarray": lambda j, i: np.asarray(span(j, i)) ** 2,
    "after take": lambda j, i: (np.take(X, i - 1) - X.take(j)) ** 2,
    "ending as a float": lambda j, i: np.log1p(np.abs(span(j, i) ** 2) / 3),
    "a cast of the arguments": lambda j, i: (1000 * (i - j)).astype(np.int32) ** 2,
    "a cast that does not fit": lambda j, i: (10**9 * (i - j)).astype(np.int32),
    "for one pair": lambda j, i: np.square(X[j:i] - X[j]).max(),
}


@pytest.mark.filterwarnings("ignore:cost works only on one pair")
@pytest.mark.parametrize("shape", ["any", "convex"])
@pytest.mark.parametrize("cost", OPERATIONS.values(), ids=OPERATIONS)
def test_every_operation(cost, shape):
    with pytest.raises(OverflowError, match="int32 wraps around"):
        pardp.glws(100, cost, shape=shape)


class Line:
    points = X

    def __call__(self, j, i):
        return self.squared(j, i)

    def squared(self, j, i):
        return (self.ends[i - 1] - self.points[j]) ** 2

    @property
    def ends(self):
        return X


def closure_over(x):
    return lambda j, i: (x[i - 1] - x[j]) ** 2


def in_a_frame():
    frame = pytest.importorskip("pandas").DataFrame({"x": X})
    return lambda j, i: (frame.x.to_numpy()[i - 1] - frame["x"].values[j]) ** 2


CACHED, NESTED, SPACE = functools.cache(lambda: X), {"data": [X]}, types.SimpleNamespace(x=X)
CAPTURES = {
    "closure": lambda: closure_over(X),
    "default": lambda: lambda j, i, x=X, *, y=X: (x[i - 1] - y[j]) ** 2,
    "partial": lambda: functools.partial(lambda x, j, i: (x[i - 1] - x[j]) ** 2, X),
    "object": Line,
    "method": lambda: Line().squared,
    "dict and list": lambda: lambda j, i: (NESTED["data"][0][i - 1] - NESTED["data"][0][j]) ** 2,
    "attribute": lambda: lambda j, i: (SPACE.x[i - 1] - SPACE.x[j]) ** 2,
    "cache": lambda: lambda j, i: (CACHED()[i - 1] - CACHED()[j]) ** 2,
    "vectorize": lambda: np.vectorize(closure_over(X)),
    "data frame": in_a_frame,
}


@pytest.mark.filterwarnings("ignore:overflow encountered")
@pytest.mark.parametrize("make", CAPTURES.values(), ids=CAPTURES)
def test_wherever_the_data_are_kept(make):
    if make is CAPTURES["vectorize"] and np.__version__ < "2":
        pytest.skip("the scalars of NumPy 1 move to int64 here, so nothing wraps around")
    with pytest.raises(OverflowError, match="int32 wraps around"):
        pardp.glws(100, make(), shape="any")


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"])
def test_every_integer_type(dtype):
    x = np.arange(100, dtype=dtype) * (np.iinfo(dtype).max // 100)
    with pytest.raises(OverflowError, match=f" {dtype} wraps around"):
        pardp.glws(100, lambda j, i: (x[i - 1] - x[j]) ** 2 / 2, shape="any")


def test_a_difference_of_unsigned_integers():
    x = np.array([5, 3, 9, 1], np.uint32)
    with pytest.raises(OverflowError, match="uint32"):
        pardp.glws(4, lambda j, i: np.abs(x[i - 1] - x[j]), shape="any")


@pytest.mark.parametrize("method", METHODS)
def test_a_range_that_only_just_wraps_around(method):
    x = np.sort(np.random.default_rng(0).integers(0, 47000, 1000)).astype(np.int32)
    with pytest.raises(OverflowError, match=r"int32.*astype\(np.int64\)"):
        pardp.k_glws(1000, 2, closure_over(x), method=method)
    assert pardp.k_glws(1000, 2, closure_over(x.astype(np.int64)), method=method).cost == 1091295297


def test_prefix_sums_in_a_cost_that_ends_as_a_float():
    series = np.full(4000, 10**6, np.int64)
    sums, squares = np.append(0, series.cumsum()), np.append(0, (series**2).cumsum())
    with pytest.raises(OverflowError, match=r"int64.*astype\(float\)"):
        pardp.glws(4000, lambda j, i: squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j) + 10, shape="any")


def test_one_outlier_that_the_sample_misses_is_found_on_the_path():
    x = np.zeros(20_001, np.int32)
    x[12_345] = 50_000
    with pytest.raises(OverflowError, match=r"12345.*int32"):
        pardp.glws(20_000, lambda j, i: (x[i] - x[j]) ** 2 + (i - j) ** 2, shape="any", max_length=3)


def test_every_kind_of_function_is_checked():
    small = np.arange(100, dtype=np.int8)

    def gap(start, stop):
        return 2 + stop - start

    for solve in (
        lambda: pardp.tree_glws(np.arange(-1, 99), lambda a, b: (small[b] - small[a]) ** 2),
        lambda: pardp.gap_distance(small, small, lambda start, stop: small[stop - start - 1] * 2, gap),
        lambda: pardp.gap_distance(small, small, gap, gap, substitute=lambda i, j: (small[i] - small[j]) ** 2),
        lambda: pardp.glws(99, gap, transform=lambda value, j: value + small[j] ** 2, method="cordon"),
        lambda: pardp.solve_dag([0] * 100, range(99), range(1, 100), relax=lambda value, e: value + small[e] ** 2),
    ):
        with pytest.raises(OverflowError, match="int8"):
            solve()


def test_wrapping_that_does_not_change_the_value_is_allowed():
    x = X.astype(np.uint32)
    there_and_back = pardp.glws(100, lambda j, i: (x[j] - x[i - 1] + 100_000) / 2, shape="any")
    assert there_and_back.cost == 500


def test_wrapping_that_is_meant_gets_advice_that_works():
    def mixed_bits(j, i):
        return (j * 6364136223846793005 ^ i * 1442695040888963407) & 7

    with pytest.raises(OverflowError, match="as in a hash, pass check=False"):
        pardp.glws(30, mixed_bits, shape="any")
    assert pardp.glws(30, mixed_bits, shape="any", check=False).cost == oracles.glws(30, mixed_bits)[0][30]
    clock = (2**32 - 500 + 10 * np.arange(101)).astype(np.uint32)
    with pytest.raises(OverflowError, match=r"clock that rolls over.*% 2\*\*32"):
        pardp.glws(100, lambda j, i: (clock[i] - clock[j]) ** 2.0 + 10**4)
    wide = clock.astype(np.int64)
    assert pardp.glws(100, lambda j, i: ((wide[i] - wide[j]) % 2**32) ** 2.0 + 10**4).cost == 200_000


def counting(x, calls):
    def cost(j, i):
        calls[0] += 1
        return (x[i - 1] - x[j]) ** 2

    return cost


def locked(x, lock):
    def cost(j, i):
        with lock:
            return (x[i - 1] - x[j]) ** 2

    return cost


def out_of_sight(j, i):
    x = globals()["X"]
    return (x[i - 1] - x[j]) ** 2


RECORDS = np.rec.fromarrays([X], names="x")
HARD_TO_FOLLOW = {
    "polars": lambda: closure_over(pytest.importorskip("polars").Series(X)),
    "pandas": lambda: closure_over(pytest.importorskip("pandas").Series(X)),
    "masked array": lambda: closure_over(np.ma.array(X)),
    "record array": lambda: lambda j, i: (RECORDS.x[i - 1] - RECORDS[j]["x"]) ** 2,
    "class attribute": lambda: lambda j, i: (Line.points[i - 1] - Line.points[j]) ** 2,
    "counted calls": lambda: counting(X, [0]),
    "lock": lambda: locked(X, threading.Lock()),
    "out of sight": lambda: out_of_sight,
}


@pytest.mark.filterwarnings("ignore:cost works only on one pair")
@pytest.mark.parametrize("shape", ["any", "convex"])
@pytest.mark.parametrize("fee", [10**7, 1e7])
@pytest.mark.parametrize("make", HARD_TO_FOLLOW.values(), ids=HARD_TO_FOLLOW)
def test_the_answer_is_right_or_the_type_is_named(make, fee, shape):
    squared = make()
    try:
        assert pardp.glws(100, lambda j, i: squared(j, i) + fee, shape=shape).cost == 467_000_000
    except OverflowError as error:
        assert "int32" in str(error)


@pytest.mark.filterwarnings("ignore:cost works only on one pair")
def test_small_narrow_integers_pass_wherever_they_are():
    small = np.arange(100, dtype=np.int32)
    for squared in (counting(small, [0]), locked(small, threading.Lock())):
        assert pardp.glws(100, lambda j, i, squared=squared: squared(j, i) + 10).cost == 467
    labels = np.repeat(np.array([100, -100, 100], np.int8), 5)
    assert pardp.glws(15, lambda j, i: len(set(labels[j:i])) ** 3, shape="any").cost == 3


@pytest.mark.filterwarnings("ignore:cost works only on one pair")
def test_the_check_calls_a_slow_function_far_less_often_than_the_solver():
    calls, holidays = [], set(range(0, 2000, 7))

    def cost(j, i):
        calls.append(type(j))
        return (i - j) ** 2 + (90 if j in holidays else 50)

    for function in (cost, np.vectorize(cost)):
        calls.clear()
        pardp.glws(2000, function)
        checked = len(calls)
        calls.clear()
        pardp.glws(2000, function, check=False)
        assert checked < 4 * len(calls)


def test_the_check_leaves_the_users_objects_alone():
    line = Line()
    line.points = wide = X.astype(np.int64)
    pardp.glws(100, line)
    assert vars(line) == {"points": wide} and type(line.points) is np.ndarray and type(X) is np.ndarray
