import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pardp.core.costs import Cost
from pardp.core.totals import INT
from pardp.phases.reduce import range_minima
from pardp.phases.row_minima import best_intervals
from pardp.phases.scan import scan
from pardp.phases.search import first_beaten, search_sorted
from pardp.phases.sorting import stable_order
from pardp.phases.tracing import trace_cuts
from pardp.runtime.scheduler import Scheduler

seeds = st.integers(0, 2**32)


def entries_of(matrix):
    cost = Cost("matrix", lambda j, i: matrix[j, i])
    cost.dtype = INT
    return cost


@given(seed=seeds, n=st.integers(20, 60))
def test_phases_equal_numpy_and_fork(workers, seed, n):
    rng = np.random.default_rng(seed)
    values, matrix = rng.integers(0, 9, n), rng.integers(0, 4, (n, n))
    low, high = np.sort(rng.integers(0, n, (2, n)), axis=0)
    with Scheduler(workers) as scheduler:
        scheduler.acquire_pool(n)
        assert np.array_equal(scan(scheduler, np.minimum, values), np.minimum.accumulate(values))
        assert np.array_equal(
            search_sorted(scheduler, np.sort(low), values, "right"), np.sort(low).searchsorted(values, "right")
        )
        for keys in (values, values / 7):
            assert np.array_equal(stable_order(keys, scheduler), keys.argsort(kind="stable"))
        least, best = range_minima(scheduler, entries_of(matrix), np.arange(n), low, high)
        assert best.tolist() == [low[i] + matrix[low[i] : high[i] + 1, i].argmin() for i in range(n)]
        assert np.array_equal(least, matrix[best, np.arange(n)])
        assert (scheduler.used, scheduler.work) == (workers, (high - low + 1).sum())


@given(seed=seeds)
def test_best_intervals(seed):
    matrix = oracles.monge_matrix(np.random.default_rng(seed), 40)
    starts, columns = best_intervals(Scheduler(), entries_of(matrix), *np.array([[20], [41], [0], [19]]))
    assert np.array_equal(columns.repeat(np.diff(starts, append=41)), matrix[:20, 20:].argmin(axis=0))


@pytest.mark.parametrize("searches", [1, 2])
@pytest.mark.parametrize("first", range(20, 42, 3))
def test_first_beaten_gives_the_row_and_its_best_column(first, searches):
    rows = np.arange(41)
    matrix = (rows - 20 - rows[:20, None]) ** 2
    incumbents = matrix.min(axis=0) + 1000 * (rows >= first)
    limits = np.array([[20], [41], [0], [19]]).repeat(searches, axis=1)
    found, columns = first_beaten(Scheduler(), entries_of(matrix), incumbents.take, limits[:2], limits[2:])
    assert (found[0], columns[0]) == (first, matrix[:, min(first, 40)].argmin())


@given(seed=seeds, n=st.sampled_from([5, 2000, 40_000]), scale=st.sampled_from([1, 2**55, 1e-300, 1e305]))
def test_stable_order(seed, n, scale):
    values = np.random.default_rng(seed).integers(-100, 100, n) * scale + (scale == 2**55) * (np.arange(n) % 3)
    assert np.array_equal(stable_order(values), values.argsort(kind="stable"))


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.int64, np.uint8, np.uint64, np.float16, np.float32])
@pytest.mark.parametrize("n", [2000, 2**16])
def test_stable_order_over_a_whole_type(dtype, n):
    limits = np.iinfo(dtype) if np.issubdtype(dtype, np.integer) else np.finfo(dtype)
    choices = np.array([limits.min, limits.min + 1, 0, 1, 2, limits.max - 1, limits.max], dtype)
    values = np.random.default_rng(0).choice(choices, n)
    assert np.array_equal(stable_order(values), values.argsort(kind="stable"))


@pytest.mark.parametrize("longest", [1, 7, 40])
def test_long_paths_are_traced_whole(longest):
    n = 30_000
    best = np.maximum(np.arange(n) - np.random.default_rng(0).integers(1, longest + 1, n), 0).astype(np.int32)
    best[0] = -1
    for end in (0, 500, *range(n - 20, n)):
        path = trace_cuts(best, end)
        assert (path[0], path[-1], path.dtype) == (0, end, np.int64)
        assert np.array_equal(best[path[1:]], path[:-1])
