"""A worker's surroundings may drift from the caller's. The answer may not."""

import importlib
import os
import sys

import numpy as np
import pytest
from trials import CALLER, OPTIMUM, N, alone, posix, solve, squares, workers, works

import pardp
from pardp.core.costs import Cost
from pardp.core.totals import INT
from pardp.runtime import libraries
from pardp.runtime.scheduler import Scheduler

FEE = 0
RIGHT_FEE = (N // 10) ** 2


def unchecked(cost):
    result = solve(cost, check=False)
    return result.cost, result.stats.workers


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Writes a source file below a folder on the path, and imports it."""
    names = set()

    def write(name, source):
        file = tmp_path / f"{name.replace('.', '/')}.py"
        file.parent.mkdir(exist_ok=True)
        file.write_text(source)
        names.update((name, name.partition(".")[0]))
        importlib.invalidate_caches()
        return importlib.import_module(name)

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    yield write
    for name in names:
        del sys.modules[name]
    pardp.shutdown()


def test_workers_see_a_modules_current_globals(monkeypatch):
    monkeypatch.setitem(globals(), "FEE", RIGHT_FEE)
    assert unchecked(with_global_fee) == (OPTIMUM, 2)


def with_global_fee(j, i):
    return (i - j) ** 2 + FEE


def test_workers_follow_the_environment_and_the_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SURCHARGE", "5")
    works()
    before = workers()
    monkeypatch.delenv("SURCHARGE")
    monkeypatch.setenv("FEE", str(RIGHT_FEE - 1))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one").write_text("1")

    def cost(j, i):
        return (i - j) ** 2 + int(os.environ["FEE"]) + int(os.getenv("SURCHARGE", "0")) + os.path.getsize("one")

    assert unchecked(cost) == (OPTIMUM, 2) and workers() == before


def importing(j, i):
    import settings

    return (i - j) ** 2 + settings.FEE


def test_a_global_that_was_reassigned_out_of_sight(write_module):
    settings = write_module("settings", "import functools\nFEE = 10**9\n@functools.cache\ndef fee(): return FEE")
    assert unchecked(importing)[1] == 2
    settings.FEE, fee = RIGHT_FEE, settings.fee
    assert unchecked(lambda j, i: (i - j) ** 2 + fee()) == (OPTIMUM, 2)  # a cached helper travels with its globals
    with pytest.warns(pardp.PardpWarning, match="other values in a worker"):
        assert unchecked(importing) == (OPTIMUM, 1)


def test_stale_workers_are_replaced(write_module):
    write_module("settings", "FEE = 10**9")
    assert unchecked(importing)[1] == 2
    importlib.reload(write_module("settings", f"FEE = {RIGHT_FEE}"))
    assert unchecked(importing) == (OPTIMUM, 2)


@pytest.mark.parametrize("check", [True, False])
def test_a_cost_that_changes_far_from_the_start(check):
    def cost(j, i):
        return squares(j, i) + (i > 0.9 * N) * (os.getpid() != CALLER)

    alone("other values in a worker", cost, check=check)


def evaluate(scheduler, cost, start):
    return cost(np.arange(start, start + 50), np.arange(start, start + 50) + 1).tolist()


def evaluated_twice(cost):
    cost.dtype = INT
    with Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        values = scheduler.map(evaluate, [(cost, 100)] * 2, 1e9)
    assert scheduler.work == 0
    return values


@pytest.mark.parametrize("labels", [None, np.arange(200)])
def test_a_cost_that_was_never_called_must_agree_to_the_last_unit(labels):
    since = 0 if labels is None else 120
    cost = Cost("cost", lambda j, i: 2**60 + (i > since) * (os.getpid() != CALLER), labels)
    with pytest.warns(pardp.PardpWarning, match="other values in a worker"):
        assert evaluated_twice(cost) == [[2**60] * 50] * 2


def test_what_the_first_sample_misses_is_caught_before_the_call_returns():
    with pytest.raises(pardp.WorkerError, match="answer was discarded"):
        evaluated_twice(Cost("cost", lambda j, i: (i > 120) * (os.getpid() != CALLER)))
    works()


def test_a_cost_from_a_namespace_package(write_module):
    module = write_module("space.fees", "import space.fees\nFEE = 0\ndef cost(j, i): return (i-j)**2 + space.fees.FEE")
    module.FEE = RIGHT_FEE
    assert unchecked(module.cost) == (OPTIMUM, 2)


def test_a_library_installed_into_a_folder_of_the_users(write_module, tmp_path):
    (tmp_path / "vendored-1.dist-info").mkdir()
    (tmp_path / "vendored-1.dist-info" / "RECORD").write_text("vendored.py,,\n")
    library = write_module(
        "vendored", "import threading\nLOCK = threading.Lock()\ndef square(x): return LOCK and x * x"
    )
    mine = write_module("mine", "import vendored\nFEE = 0\ndef cost(j, i): return vendored.square(i - j) + FEE")
    mine.FEE = RIGHT_FEE
    assert libraries.users_module(library) is None and unchecked(mine.cost) == (OPTIMUM, 2)


@posix
def test_a_standard_library_behind_a_link(tmp_path, monkeypatch):
    import logging

    (tmp_path / "lib").symlink_to(os.path.dirname(os.__file__))
    monkeypatch.setattr(logging, "__file__", str(tmp_path / "lib" / "logging" / "__init__.py"))
    assert libraries.users_module(logging) is None
    works(lambda j, i: logging.getLogger() and squares(j, i))
