"""`pardp.Team`: its phases equal NumPy's, any function is a task, and no write is lost."""

import dataclasses
import functools
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pardp

SCALE = 1


def counters(team):
    stats = team.stats()
    return stats.method, stats.rounds, stats.steps, stats.work, stats.frontiers.tolist()


@given(seed=st.integers(0, 999), n=st.integers(0, 60), dtype=st.sampled_from(["i1", "i8", "u8", "f4", "f8", "?"]))
def test_the_phases_give_exactly_what_numpy_gives(workers, seed, n, dtype):
    rng = np.random.default_rng(seed)
    values = (rng.random(n) * 120 * (rng.random(n) < 0.7)).astype(dtype)
    with pardp.Team(workers) as team:
        for ufunc in (np.add, np.minimum, np.maximum, np.logical_or, np.not_equal if dtype == "?" else np.subtract):
            found, expected = team.scan(ufunc, values), ufunc.accumulate(values)
            assert found.dtype == expected.dtype and found.tolist() == expected.tolist()
            assert n == 0 or team.reduce(ufunc, values) == ufunc.reduce(values)
        assert team.nonzero(values).tolist() == np.flatnonzero(values).tolist()
        keys = np.sort(values)
        for side in ("left", "right"):
            assert team.searchsorted(keys, values, side).tolist() == keys.searchsorted(values, side).tolist()


@given(seed=st.integers(0, 999), n=st.integers(0, 40))
def test_first_true_asks_only_within_each_range_and_counts_its_tests(workers, seed, n):
    low, high, threshold = np.random.default_rng(seed).integers(-50, 50, (3, n))

    def holds(searches, positions):
        assert ((low[searches] <= positions) & (positions < high[searches])).all()
        team.count(1000 * len(searches))
        return positions >= threshold[searches]

    with pardp.Team(workers) as team:
        found = team.first_true(holds, low, high)
    ranges = map(range, low, high)
    assert found.tolist() == [next((x for x in r if x >= t), r.stop) for r, t in zip(ranges, threshold, strict=True)]
    assert team.stats().work % 1001 == 0 and team.stats().steps <= 7


@given(seed=st.integers(0, 999), rows=st.integers(0, 60), columns=st.integers(1, 60))
def test_row_minima_of_a_matrix_that_is_totally_monotone_but_not_monge(workers, seed, rows, columns):
    rng = np.random.default_rng(seed)
    homes, shops = np.sort(rng.integers(0, 30, rows)), np.sort(rng.integers(0, 30, columns))
    monge = (homes[:, None] - shops) ** 2 + rng.integers(0, 20, columns)
    matrix = monge ** rng.integers(1, 4, (rows, 1)) - rng.integers(0, 999, (rows, 1))  # each row keeps its order
    with pardp.Team(workers) as team:
        least, best = team.row_minima(lambda row, column: matrix[row, column], rows, columns)
    assert least.tolist() == matrix.min(axis=1).tolist() and best.tolist() == matrix.argmin(axis=1).tolist()


def busy_solver(workers):
    n = 400_000
    with pardp.Team(workers) as team:
        values = team.array(np.random.default_rng(0).integers(0, 10**6, n))
        ascending, roots = team.scan(np.add, values), team.empty(n, float)

        def root(part):
            roots[part] = np.sqrt(np.sort(values[part]))
            team.count(3)
            return team.scan(np.maximum, roots[part])[-1]

        results = [team.for_each(root, n), team.nonzero(values % 3), team.searchsorted(ascending, values**2)]
        results.append(team.first_true(lambda s, x: x * x >= values[s], 0, values))
        results += team.row_minima(lambda row, column: np.abs(ascending[row] - 5 * ascending[column]), n, n // 4)
        results.append(team.map(lambda k: int(team.reduce(np.add, values[::k])), [1, 2, 3]))
        team.cordon([2, 1])
    return [np.asarray(each).tolist() for each in (*results, roots)], counters(team), team.stats().workers


def test_the_number_of_workers_changes_no_result_and_no_counter():
    one, two, three = map(busy_solver, (1, 2, 3))
    assert one[:2] == two[:2] == three[:2] and (one[2], two[2], three[2]) == (1, 2, 3)


def test_what_each_phase_counts():
    with pardp.Team(1) as team:
        assert counters(team) == ("sequential", 0, 0, 0, [])
        team.for_each(lambda part: None, 100_000)
        assert counters(team) == ("phases", 0, 1, 100_000, [])
        team.map(lambda steps: [team.nonzero([1] * 10) for _ in range(steps)], [2, 5])
        team.cordon(iter([4, 0, 1]))
    assert counters(team) == ("cordon", 3, 1 + 1 + 5, 100_000 + 2 + 70, [4, 0, 1])


@dataclasses.dataclass
class Scaler:
    factor: int

    def __call__(self, item):
        return self.apply(item)

    def apply(self, item):
        return item * self.factor * SCALE, os.getpid()


def scaled(factor, item):
    return item * factor * SCALE, os.getpid()


def test_any_function_is_a_task_and_sees_its_names_as_they_are_at_the_fork(monkeypatch):
    small, large = np.zeros(3, int), np.zeros(100_000, int)
    with pardp.Team(2) as team:
        for factor in (2, 3):
            monkeypatch.setitem(globals(), "SCALE", 10 * factor)
            small[0] = large[-1] = factor
            for task in (
                lambda item: (item * factor * SCALE, os.getpid()),  # noqa: B023
                lambda item: scaled(small[0], item),
                lambda item: scaled(large[-1], item),
                functools.partial(scaled, factor),
                Scaler(factor),
                Scaler(factor).apply,
            ):
                results, processes = zip(*team.map(task, [1, 2]), strict=True)
                assert results == (10 * factor**2, 20 * factor**2) and len(set(processes)) == 2


def test_results_come_back_as_the_users_own_classes():
    @dataclasses.dataclass
    class Local:
        item: int

    with pardp.Team(2) as team:
        results = team.map(lambda item: (Local(item), Scaler(item), lambda: item), [1, 2])
    assert [(local, scaler, function()) for local, scaler, function in results] == [
        (Local(item), Scaler(item), item) for item in (1, 2)
    ]
    assert Scaler.apply.__globals__ is globals()


def assign(array, item):
    array[item] = 1


WRITES = {
    "assignment": assign,
    "through a view": lambda array, item: assign(array[:2], item),
    "out": lambda array, item: np.add(array[:2], 1, out=array[:2]),
    "at": lambda array, item: np.add.at(array, [item], 1),
    "sort": lambda array, item: array.sort(),
}


@pytest.mark.parametrize("size", [3, 100_000])
@pytest.mark.parametrize("write", WRITES.values(), ids=WRITES)
def test_a_write_to_an_unshared_array_is_an_error_in_a_worker(write, size):
    with pardp.Team(2) as earlier:
        from_another_team = earlier.array(-np.arange(size))
    with pardp.Team(2) as team:
        for array in (-np.arange(size), np.ma.array(-np.arange(size)), from_another_team):
            with pytest.raises(ValueError, match=r"team\.array"):
                team.map(functools.partial(write, array), [0, 1])
        shared = team.full(size, 0)
        team.map(functools.partial(assign, shared), [0, 1])  # the team still works after those errors
    assert shared[:3].tolist() == [1, 1, 0] and team.stats().workers == 2


def test_a_change_to_any_other_object_is_an_error_too():
    found, table, total, scaler = [], {"rows": [[]]}, 0, Scaler(1)

    def add(item):
        nonlocal total
        total += item

    def set_global(item):
        global LAST
        LAST = item

    tasks = [found.append, lambda item: table["rows"][0].append(item), add, set_global]
    with pardp.Team(2) as team:
        for task in (*tasks, lambda item: setattr(scaler, "factor", item)):
            with pytest.raises(ValueError, match="would have been lost: return the value"):
                team.map(task, [5, 6])
        with pytest.raises(ValueError, match="would have been lost"):
            team.map(list.sort, [[2, 1], [4, 3]])


def test_an_exception_arrives_as_itself_and_a_dead_worker_is_an_error():
    caller = os.getpid()
    with pardp.Team(2) as team:
        with pytest.raises(ZeroDivisionError):
            team.map(lambda item: 1 / item, [1, 0])
        with pytest.raises(pardp.WorkerError):
            team.map(lambda item: os.getpid() == caller or os._exit(1), [1, 2])
        assert team.map(abs, [-1, -2]) == [1, 2]


def test_a_task_that_cannot_be_pickled_runs_in_the_caller():
    lock = threading.Lock()
    with pytest.warns(pardp.PardpWarning, match="cannot be pickled"), pardp.Team(2) as team:
        assert team.map(lambda item: lock and item, [1, 2]) == [1, 2]


def test_arrays_stay_valid_after_the_workers_have_gone():
    with pardp.Team(2) as team:
        arrays = team.array([[1, 2]]), team.full((), 2.5), team.full(2, "ab"), team.empty((0, 3), "M8[s]")
    pardp.shutdown()
    assert [each.tolist() for each in arrays] == [[[1, 2]], 2.5, ["ab", "ab"], []] and arrays[0].dtype == np.int64


def test_a_script_needs_no_guard_and_a_small_team_starts_no_process(tmp_path):
    (tmp_path / "script.py").write_text(
        "import psutil, pardp\n"
        "def fill(item):\n    out[item] = OFFSET + item\n"
        "with pardp.Team(2) as team:\n"
        "    out, OFFSET = team.full(2, 0), 7\n"
        "    team.for_each(lambda part: None, 10)\n"
        "    print(len(psutil.Process().children()))\n"
        "    team.map(fill, [0, 1])\n"
        "print(out.tolist(), team.stats().workers)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=100)
    assert (done.stdout, done.stderr) == ("0\n[7, 8] 2\n", "")


def test_mistakes_get_errors_that_name_them(capsys):
    team = pardp.Team(1, progress=True)
    with pytest.raises(RuntimeError, match="with block"):
        team.full(3, 0)
    with team:
        for error, text, call in (
            (TypeError, "cannot share Python objects", lambda: team.array([None])),
            (ValueError, "masked", lambda: team.array(np.ma.masked_equal([1, 2], 2))),
            (ValueError, "shape must be at least 0", lambda: team.empty((2, -1), int)),
            (pardp.TooLargeError, "shape", lambda: team.empty(10**15, int)),
            (TypeError, "ufunc", lambda: team.scan(min, [1])),
            (TypeError, r"pass rounds\(\)", lambda: team.cordon(lambda: [1])),
            (TypeError, "size of a frontier", lambda: team.cordon([2.5])),
            (TypeError, r"For a mask, yield team.nonzero", lambda: team.cordon([np.arange(2) > 0])),
            (ValueError, "grain must be at least 1", lambda: team.for_each(print, 5, grain=0)),
            (ValueError, "steps must be at least 0", lambda: team.count(1, -1)),
            (TypeError, "one bool for each", lambda: team.first_true(lambda s, x: True, [0, 0], 5)),
            (ValueError, "one for each search", lambda: team.first_true(np.less, [0, 0], [1, 2, 3])),
            (RuntimeError, "a task cannot", lambda: team.map(lambda item: team.stats(), [1])),
        ):
            with pytest.raises(error, match=text):
                call()
        team.cordon([3, 4])
    assert "7.00/7.00" in capsys.readouterr().err
    with pytest.raises(RuntimeError, match="make a new one"), team:
        pass


def test_compare_takes_a_users_own_solver():
    def total(values, method, error=0):
        with pardp.Team() as team:
            if method == "sequential":
                team.count(len(values))
                return sum(values), team.stats()
            return team.reduce(np.add, values) + error, team.stats()

    assert [each.method for each in pardp.compare(total, [1, 2]).stats.values()] == ["sequential", "phases", "phases"]
    with pytest.raises(RuntimeError, match="sequential gives 3, but cordon gives 4"):
        pardp.compare(total, [1, 2], error=1)
    with pytest.raises(TypeError, match=r"a pair \(optimum, team.stats\(\)\)"):
        pardp.compare(lambda method: 3)
    with pytest.raises(RuntimeError, match=r"state 1: sequential gives 5.0, but cordon gives 900"):
        pardp.compare(lambda method: ([1e17, 5.0 if method == "sequential" else 900.0], total([], method)[1]))


def test_a_sequential_solver_counts_its_steps_and_so_does_a_task():
    with pardp.Team(2) as team:
        team.count(7, steps=3)
        assert counters(team) == ("sequential", 0, 3, 7, [])
        team.map(lambda steps: team.count(10, steps), [2, 5])
    assert counters(team) == ("phases", 0, 3 + 1 + 5, 7 + 2 + 20, [])


@pytest.mark.parametrize(("n", "grain"), [(0, 3), (1, 1), (10, 4), (4000, 2000), (5, 9)])
def test_a_grain_bounds_the_slices_and_sends_them_to_the_workers(n, grain):
    with pardp.Team(2) as team:
        parts = team.for_each(lambda part: range(n)[part], n, grain=grain)
    assert [item for part in parts for item in part] == list(range(n)) and max(map(len, parts), default=0) <= grain
    assert len(parts) == -(-n // grain) and team.stats().workers == (2 if n > grain else 1)


def test_rounds_may_yield_their_states():
    with pardp.Team(1) as team:
        team.cordon([2, range(3), [7], np.zeros((4, 2), int), [], {1, 2}, np.int64(5)])
    assert team.stats().frontiers.tolist() == [2, 3, 1, 4, 0, 2, 5]


def test_threads_that_share_a_team_get_their_own_results():
    def work(number):
        def slow(item):
            time.sleep(0.002)
            out[item] = number
            team.count(1)
            return number, item

        out, found = team.full(4, -1), []
        for _ in range(8):
            found.append(team.map(slow, range(4)) == [(number, item) for item in range(4)])
            found.append(team.scan(np.add, np.full(50_000, number))[-1] == 50_000 * number)
        return all(found) and out.tolist() == [number] * 4

    with pardp.Team(2) as team, ThreadPoolExecutor(3) as threads:
        assert all(threads.map(work, range(3)))
    assert team.stats().work == 3 * 8 * (4 + 4 + 50_000) and team.stats().workers == 2


def test_a_task_may_wait_for_a_thread_that_uses_the_team():
    def through_a_thread(item):
        with ThreadPoolExecutor(1) as threads:
            return threads.submit(team.map, abs, [item, -2]).result()

    with pardp.Team(2) as team:
        assert team.map(through_a_thread, [-1]) == [[1, 2]]


@pytest.mark.parametrize("count", [1, 2])
def test_a_task_that_never_runs_is_an_error(count):
    def generator(item):
        yield item

    async def coroutine(item):
        return item

    with pardp.Team(count) as team:
        for task in (generator, coroutine):
            with pytest.raises(TypeError, match="has not run: write the task without yield and async"):
                team.map(task, [1, 2])


def test_phases_on_items_that_cannot_be_shared():
    numbers = np.random.default_rng(0).integers(0, 999, 70_000)
    kinds = [object, *([np.dtypes.StringDType()] if np.__version__ >= "2" else [])]
    with pardp.Team(2) as team:
        for values in (np.where(numbers % 9, numbers.astype(str), "").astype(kind) for kind in kinds):
            keys = np.sort(values[:100])
            assert np.array_equal(team.searchsorted(keys, values), keys.searchsorted(values))
            assert np.array_equal(team.nonzero(values), np.flatnonzero(values))


def test_row_minima_checks_its_answer():
    rng = np.random.default_rng(0)
    matrix, x = rng.random((500, 500)), np.arange(0, 500_000, 1000, dtype=np.int32)
    one_flaw = (np.arange(900)[:, None] - np.arange(900)) ** 2
    one_flaw[611, 103] = -1
    with pardp.Team(1) as team:
        with pytest.raises(pardp.NotMongeError, match="not totally monotone"):
            team.row_minima(lambda row, column: matrix[row, column], 500, 500)
        with pytest.raises(pardp.NotMongeError, match=r"entry\(611, 103\) = -1"):
            team.row_minima(lambda row, column: one_flaw[row, column], 900, 900)
        with pytest.raises(pardp.NotMongeError, match="not totally monotone"):
            team.row_minima(lambda row, column: matrix[row % 500, column % 499], 5000, 5000)
        with pytest.raises(OverflowError, match="int32"):
            team.row_minima(lambda row, column: (x[row] - x[column]) ** 2, 500, 500)
        assert len(team.row_minima(lambda row, column: matrix[row, column], 500, 500, check=False)[0]) == 500
        with pytest.warns(pardp.PardpWarning, match="one pair at a time"):
            least, _ = team.row_minima(lambda row, column: (row - column) ** 2 + (row in np.array([7])), 99, 99)
        assert least.nonzero()[0].tolist() == [7]
