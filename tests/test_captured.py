"""Whatever a task captures, reading it gives the caller's own bits, and changing it is an error in a worker."""

import array
import collections
import functools
import itertools
import random
import subprocess
import sys
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import pardp
from pardp.runtime.layout import BlockLayout


class Slotted:
    __slots__ = ("total",)

    def __init__(self):
        self.total = 0


def counter_class():
    class Counter:
        total = 0

    return Counter


def frame():
    return pytest.importorskip("pandas").DataFrame({"a": [1, 2], "b": [0.5, 1.5]})


def sparse_matrix():
    return pytest.importorskip("scipy.sparse").csr_array(np.eye(3))


def add_to_total(target):
    target.total += 1


def assign(key):
    return lambda target: target.__setitem__(key, 7)


# For each kind of object: how to make one, how to read it, and how to change it.
KINDS = {
    "deque": (collections.deque, len, lambda each: each.append(1)),
    "namespace": (lambda: types.SimpleNamespace(a=[]), lambda each: len(each.a), lambda each: each.a.append(1)),
    "bytearray": (lambda: bytearray(3), bytes, assign(0)),
    "array.array": (lambda: array.array("i", [1]), sum, assign(0)),
    "class": (counter_class, lambda each: each.total, add_to_total),
    "slots": (Slotted, lambda each: each.total, add_to_total),
    "data frame": (frame, lambda each: (each["a"].sum(), each.to_numpy().sum(), each.loc[1, "b"]), assign("c")),
    "sparse matrix": (sparse_matrix, lambda each: (each @ np.ones(3)).sum(), assign((0, 0))),
    "generator": (lambda: np.random.default_rng(0), lambda each: type(each).__name__, lambda each: each.random()),
    "Python's generator": (lambda: random.Random(0), lambda each: each.getstate()[0], lambda each: each.random()),
    "iterator": (lambda: iter([1, 2, 3]), lambda each: each.__length_hint__(), next),
    "set": (lambda: {"a", 2}, len, lambda each: each.add(3)),
    "array of objects": (lambda: np.array([[1], [1, 2]], object), len, lambda each: each[0].append(1)),
    "large array": (lambda: np.ones((400, 400))[::2, 1:], np.sum, assign((199, 398))),
    "records": (lambda: np.rec.array([(1, 2.0)]), lambda each: each.f0.sum(), lambda each: each.f0.fill(7)),
}
# For each holder: how to put an object into one, and how to get it out.
HOLDERS = {
    "list": (lambda each: [0, each], lambda held: held[1]),
    "dictionary": (lambda each: collections.OrderedDict(key=each), lambda held: held["key"]),
    "deque": (lambda each: collections.deque([each]), lambda held: held[0]),
    "namespace": (lambda each: types.SimpleNamespace(value=each), lambda held: held.value),
    "closure": (lambda each: lambda: each, lambda held: held()),
    "default": (lambda each: lambda *, value=each: value, lambda held: held()),
    "partial": (lambda each: functools.partial(print, each), lambda held: held.args[0]),
    "base class": (
        lambda each: type("Child", (type("Base", (), {"value": [each]}),), {})(),
        lambda held: held.value[0],
    ),
}


def task_on(kind, holders, use):
    held = KINDS[kind][0]()
    for holder in holders:
        held = HOLDERS[holder][0](held)
    ways_out = [HOLDERS[holder][1] for holder in reversed(holders)]
    return lambda item: use(functools.reduce(lambda inner, get: get(inner), ways_out, held))


@settings(max_examples=100)
@given(kind=st.sampled_from(list(KINDS)), holders=st.lists(st.sampled_from(list(HOLDERS)), max_size=3))
def test_reading_is_right_and_raises_no_alarm(kind, holders):
    task = task_on(kind, holders, KINDS[kind][1])
    with pardp.Team(2) as team:
        assert team.map(task, [0, 1]) == [task(0)] * 2
    assert team.stats().workers == 2


@pytest.mark.parametrize(("kind", "holder"), list(zip(KINDS, itertools.cycle(HOLDERS))))
def test_a_change_is_an_error(kind, holder):
    with pardp.Team(2) as team, pytest.raises(ValueError, match="would have been lost") as caught:
        team.map(task_on(kind, [holder], KINDS[kind][2]), [0, 1])
    assert "generator" not in kind or "give each part its own generator" in str(caught.value)


VIEWS = {
    "Fortran order": np.asfortranarray,
    "big-endian": lambda table: table.astype(">f8"),
    "transposed block": lambda table: table[1:, :7].T,
    "column": lambda table: table[:, 3],
    "reversed": lambda table: table[::-9, ::-1],
    "broadcast column": lambda table: np.broadcast_to(table[:, 0], (50, len(table))),
    "sliding window": lambda table: sliding_window_view(table.ravel(), 9),
}


@pytest.mark.parametrize("rows", [30, 20_000])
@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_an_array_keeps_its_type_and_its_bits(view, rows):
    values = view(np.random.default_rng(0).normal(size=(rows, 40)))

    def describe(item):
        sums = [np.sum(values, axis).tobytes() for axis in (None, 0, -1)]
        return values.dtype.str, values.flags.c_contiguous, values.flags.f_contiguous, sums

    with pardp.Team(2) as team:
        here, there = team.map(describe, [0, 1])
    assert here == there and team.stats().workers == 2
    assert BlockLayout([values]).size <= min(rows * 40 * 8, 2.3 * values.nbytes) + 128


def test_a_library_may_ask_for_a_writable_array():
    signal = pytest.importorskip("scipy.signal")
    sections, series = signal.butter(4, 0.2, output="sos"), np.random.default_rng(0).normal(size=(2, 20_000))
    with pardp.Team(2) as team:
        found = team.map(lambda row: signal.sosfilt(sections, series[row]), [0, 1])
    assert np.array_equal(found, signal.sosfilt(sections, series))


def test_the_copies_of_one_phase_make_room_for_the_next():
    values = np.zeros(500_000)
    with pardp.Team(2) as team:
        for step in range(30):
            values[-1] = step
            assert team.map(lambda item: values[-1], [0, 1]) == [step, step]
        assert len(team._run.session.segments.all) == 1


def test_a_script_may_fill_a_cache_and_load_a_library(tmp_path):
    (tmp_path / "script.py").write_text(
        "import functools, warnings, numpy as np, pardp\n"
        "@functools.cache\n"
        "def fibonacci(n):\n    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)\n"
        "def task(n):\n    warnings.warn('noted')\n    return fibonacci(n) + int(np.fft.fft([1])[0].real)\n"
        "with pardp.Team(2) as team:\n"
        "    print(team.map(task, [10, 90]), team.stats().workers)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=100)
    assert done.stdout == "[56, 2880067194370816121] 2\n", done.stderr
