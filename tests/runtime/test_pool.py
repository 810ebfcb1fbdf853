"""The pool under failure, and in the places that programs really run."""

import errno
import gc
import itertools
import os
import pickle
import pkgutil
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import mishaps
import numpy as np
import psutil
import pytest
from trials import (
    OPTIMUM,
    N,
    alone,
    eventually,
    gone,
    in_worker,
    linux,
    mapped,
    posix,
    python,
    solve,
    squares,
    workers,
    works,
)

import pardp
from pardp.runtime import limits, pool
from pardp.runtime.pool import POOL, Pool
from pardp.runtime.reports import ErrorReport
from pardp.runtime.scheduler import Scheduler
from pardp.runtime.system import native


def test_workers_start_on_need_are_reused_and_sleep():
    pardp.shutdown()
    assert solve(workers=1).stats.workers == pardp.glws(100, lambda j, i: 1, workers=2).stats.workers == 1
    assert not workers()
    works()
    (first,) = workers()
    works()
    assert workers() == [first]
    eventually(lambda: sys.platform == "win32" or (first.status() == psutil.STATUS_SLEEPING and not mapped(first)))
    pardp.shutdown()
    assert gone(first)


@pytest.mark.parametrize("death", [lambda: os.kill(os.getpid(), 9), lambda: os._exit(3)])
def test_a_dead_worker_is_an_error_once(death):
    with pytest.raises(pardp.WorkerError, match=r"signal 9|status [39]"):
        solve(in_worker(death))
    works()


def test_a_worker_killed_while_idle_is_replaced():
    works()
    (worker,) = workers()
    worker.kill()
    eventually(lambda: gone(worker) and POOL.workers[0].process.poll() is not None)
    works()


@pytest.mark.parametrize("with_cost", [True, False])
def test_a_worker_that_is_still_dying_as_a_call_begins_is_replaced(with_cost, monkeypatch):
    works()
    acquire = POOL.acquire
    monkeypatch.setattr(POOL, "acquire", lambda owner: acquire(owner) and workers()[0].kill() is None)
    if with_cost:
        return works()
    with Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        scheduler.map(Scheduler.count, [(4,)] * 5, 1e9)
    assert (scheduler.work, scheduler.used) == (20, 2)


class Awkward(Exception):
    def __init__(self, code, place):
        super().__init__(f"{code} at {place}")
        self.code = code


def test_an_exception_arrives_as_itself():
    def fail():
        raise Awkward(7, "home")

    with pytest.raises(Awkward, match="7 at home") as caught:
        solve(in_worker(fail))
    assert caught.value.code == 7 and "in fail" in str(caught.value.__cause__)
    works()


def test_an_exception_keeps_its_slots():
    with pytest.raises(np.exceptions.AxisError, match="axis 3 is out of bounds for array of dimension 1") as caught:
        solve(in_worker(lambda: np.zeros(2).sum(axis=3)))
    assert (caught.value.axis, caught.value.ndim) == (3, 1)


class Locked(Exception):
    def __init__(self):
        self.lock, self.code = threading.Lock(), 7

    def __str__(self):
        return f"held: {self.lock.locked()}"


@pytest.mark.parametrize(
    "error",
    [
        Locked(),
        FileNotFoundError(2, "No such file", "data.npy"),
        UnicodeDecodeError("ascii", b"\xff", 0, 1, "too high"),
        ExceptionGroup("two", [KeyError(1), ValueError(2)]),
        ModuleNotFoundError("no spam", name="spam"),
        SyntaxError("bad", ("file.py", 1, 2, "text")),
        KeyError("key"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_every_exception_prints_as_it_did(error):
    rebuilt = pickle.loads(pickle.dumps(ErrorReport(error))).rebuild()
    assert isinstance(rebuilt, type(error)) and str(rebuilt) == str(error)
    assert all(getattr(rebuilt, name, None) == getattr(error, name, None) for name in ("code", "name", "filename"))


class Doubt(UserWarning):
    pass


def test_a_warning_in_a_worker_meets_the_callers_filters():
    cost = in_worker(lambda: warnings.warn("really?", Doubt, stacklevel=1))
    for _ in range(2):
        with pytest.warns(Doubt, match="really") as caught:
            works(cost)
        assert [each.filename for each in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", module=__name__)
        works(cost)


def test_floating_point_settings_hold_in_workers():
    cost = in_worker(lambda: np.log(np.zeros(1)))
    with pytest.warns(RuntimeWarning, match="divide by zero"):
        works(cost)
    with np.errstate(divide="ignore"):
        works(cost)
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        solve(cost)


def test_ctrl_c_then_another_call():
    child = python(
        """
        import signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=lambda: sys.stdin.readline() and signal.raise_signal(signal.SIGINT)).start()
        caller = os.getpid()
        def slow(j, i):
            if os.getpid() != caller and np.size(j) > 5000:
                print("busy", flush=True)
                time.sleep(60)
            return (x[i] - x[j]) ** 2 + N * N // 100
        try:
            pardp.glws(N, slow, workers=2)
        except KeyboardInterrupt:
            print(pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).stats.workers)
        """,
        start_new_session=True,
        stdin=subprocess.PIPE,
    )
    assert child.stdout.readline() == "busy\n"
    if os.name == "posix":
        os.killpg(child.pid, signal.SIGINT)
    # Without a console, Windows has no Ctrl-C to send. There the child raises the signal itself.
    assert child.communicate("" if os.name == "posix" else "now\n", timeout=20) == ("2\n", "")


@pytest.mark.parametrize(
    "step",
    ["pool.POOL.acquire", "pool.POOL.queue_jobs", "session.Session._release_workers", "scheduler.Scheduler.__exit__"],
)
def test_an_interrupt_inside_the_runtime_leaves_the_pool_usable(monkeypatch, step):
    works()
    path, name = f"pardp.runtime.{step}".rsplit(".", 1)
    holder = pkgutil.resolve_name(path)
    original = getattr(holder, name)

    def interrupted(*arguments):
        if name in ("acquire", "queue_jobs"):
            original(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(holder, name, interrupted)
        solve()
    gc.collect()
    works()


def test_nothing_outlives_a_killed_caller():
    before = mishaps.named_segments()
    child = python(
        """
        caller = os.getpid()
        def slow(j, i):
            if os.getpid() != caller and np.size(j) > 5000:
                print(os.getpid(), flush=True)
                time.sleep(60)
            return (x[i] - x[j]) ** 2 + N * N // 100
        pardp.glws(N, slow, workers=2)
        """
    )
    worker = psutil.Process(int(child.stdout.readline()))
    assert (mapped(worker) or sys.platform != "linux") and not mishaps.lasting_names(before)
    child.kill()
    eventually(lambda: gone(worker))
    child.communicate()


@linux
def test_a_few_kills_and_interrupts_at_random_moments():
    counts = mishaps.count_outcomes(3)
    assert not counts["faults"] and counts["outcomes"].total() == 3


def test_an_unguarded_script_runs_once_and_exits_quietly(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import pardp\nprint(pardp.glws({N}, lambda j, i: (i - j) ** 2 + 10**9, workers=2).stats.workers)"
    )
    done = subprocess.run([sys.executable, "-X", "dev", script], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n", "")


def test_several_threads_at_once():
    with ThreadPoolExecutor(4) as threads:
        assert [result.cost for result in threads.map(lambda _: solve(), range(8))] == [OPTIMUM] * 8


def test_a_solver_inside_a_cost_function(tiny):
    def cost(j, i):
        return (i - j) ** 2 + pardp.glws(6, lambda j, i: (i - j) ** 2 + 4, method="cordon", workers=None).cost + 1

    result = pardp.glws(60, cost, method="cordon", workers=2)
    assert (result.cost, result.stats.workers) == (600, 2)


@posix
def test_a_fork_after_the_pool_has_started():
    child = python(
        """
        solve = lambda: pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).cost
        expected = solve()
        if (pid := os.fork()) == 0:
            sys.exit(solve() != expected)
        print(solve() == expected, os.waitpid(pid, 0)[1], solve() == expected)
        """
    )
    assert child.communicate(timeout=60)[0] == "True 0 True\n"


def test_a_jupyter_kernel(tmp_path, monkeypatch):
    manager = pytest.importorskip("jupyter_client.manager")
    pytest.importorskip("ipykernel")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    kernel = manager.KernelManager(ip="127.0.0.1", connection_file=str(tmp_path / "kernel.json"))
    kernel.start_kernel()
    client, shown = kernel.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(60)
        for cell in (
            f"import numpy as np, pardp\nx = np.arange({N + 1})",
            f"def cost(j, i): return (x[i] - x[j]) ** 2 + {(N // 10) ** 2}",
            f"result = pardp.glws({N}, cost, workers=2)\nresult.cost, result.stats.workers",
            "pardp.compare(pardp.lis, [1, 2])",
        ):
            client.execute_interactive(
                cell, timeout=60, output_hook=lambda message: shown.append(message["content"].get("data"))
            )
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    answer, table = filter(None, shown)
    assert answer["text/plain"] == f"({OPTIMUM}, 2)" and "<td>cordon</td>" in table["text/html"]


@pytest.mark.parametrize("room", [0, 10 * N, 20 * N])
@pytest.mark.parametrize("step", ["create_segment", "reserve_pages"])
def test_too_little_shared_memory(monkeypatch, step, room):
    original, used = getattr(native, step), [0]

    def scarce(*arguments, **options):
        if used[0] + (size := options.get("size") or arguments[0]) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        used[0] += size
        return original(*arguments, **options)

    monkeypatch.setattr(native, step, scarce)
    alone("shared memory is too small")


@linux
def test_a_real_limit_on_segments():
    child = python(
        """
        import resource, signal
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (64 << 20, 64 << 20))
        x = np.arange(10**7)
        print(pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).cost)
        """
    )
    output, errors = child.communicate(timeout=60)
    assert int(output) == OPTIMUM and errors.count("PardpWarning") == 1


@pytest.mark.parametrize("executable", ["/nonexistent/python", pytest.param("/bin/false", marks=posix)])
def test_no_process_can_be_started(monkeypatch, executable):
    pardp.shutdown()
    monkeypatch.setattr(sys, "executable", executable)
    alone("no worker process can be started")


@posix
@pytest.mark.parametrize(("name", "starts"), [("uwsgi", 0), ("python3", 1)])
def test_a_program_that_is_not_python_and_stays_up(tmp_path, monkeypatch, name, starts):
    program, log = tmp_path / name, tmp_path / "log"
    program.write_text(f"#!/bin/sh\necho $$ >> {log}\nsleep 60\n")
    program.chmod(0o755)
    log.touch()
    pardp.shutdown()
    monkeypatch.setattr(sys, "executable", str(program))
    monkeypatch.setattr(pool, "GREETING_SECONDS", 0.3)
    for _ in range(3):
        alone("Python.*set_executable", workers=8)
    pardp.shutdown()
    assert [psutil.pid_exists(int(pid)) for pid in log.read_text().split()] == [False] * starts


def test_one_slow_start_does_not_turn_the_pool_off(tmp_path, monkeypatch):
    gate = tmp_path / "gate"
    script = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.01)"
    (tmp_path / "sitecustomize.py").write_text(script)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    pardp.shutdown()
    with monkeypatch.context() as patch:
        patch.setattr(pool, "GREETING_SECONDS", 0.3)
        alone("has not answered in . s. It is used once it does")
    before = workers()
    # A call with the default workers waits for none.
    monkeypatch.setattr(limits, "default_workers", lambda: 2)
    monkeypatch.setattr(pool, "GREETING_SECONDS", 100)
    assert solve(workers=None).stats.workers == 1
    gate.touch()
    works()
    assert workers() == before and solve(workers=None).stats.workers == 2


def pid_after(scheduler, seconds):
    time.sleep(seconds)
    return os.getpid()


def test_a_worker_joins_a_fork_that_began_without_it(monkeypatch):
    pardp.shutdown()
    monkeypatch.setattr(limits, "default_workers", lambda: 2)
    monkeypatch.setattr(
        POOL, "ready_workers", lambda count, _: Pool.ready_workers(POOL, count, time.monotonic()) if next(ready) else []
    )
    ready = itertools.chain([False] * 3, itertools.repeat(True))
    with Scheduler(None) as scheduler:
        scheduler.acquire_pool(1e9)
        pids = scheduler.map(pid_after, [(0,)] * 6, 1e9)
    assert pids[:5] == [os.getpid()] * 4 + [workers()[0].pid] and len(pids) == 6


def test_a_scripts_short_calls_load_no_pool_until_they_add_up():
    child = python(
        """
        from pardp.runtime import limits, scheduler
        limits.default_workers, scheduler.START_SECONDS = lambda: 2, 1000
        def loaded():
            pardp.glws(N, lambda j, i: (i - j) ** 2 + N * N // 100)
            return "pardp.runtime.pool" in sys.modules
        first = loaded()
        scheduler.START_SECONDS = scheduler.Scheduler._seconds_without_pool + 8 * N * scheduler.SECONDS_PER_ELEMENT
        print(first, loaded())
        """
    )
    assert child.communicate(timeout=60) == ("False True\n", "")


def test_the_default_workers_fit_the_memory(monkeypatch):
    asked = []
    pardp.shutdown()
    monkeypatch.setattr(limits, "default_workers", lambda: 192)
    monkeypatch.setattr(limits, "usable_memory", lambda: 2 << 30)
    monkeypatch.setattr(POOL, "ready_workers", lambda count, _: asked.append(count) or [])
    with Scheduler(None) as scheduler:
        scheduler.acquire_pool(1e9)
        scheduler.map(Scheduler.count, [(1,)] * 200, 1e9)
    assert scheduler.work == 200 and set(asked) == {10}


def test_workers_keep_numerical_libraries_to_one_thread():
    names = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS")
    works(in_worker(lambda: 1 / all(os.environ[name] == "1" for name in names)))


@linux
def test_a_descriptor_waits_for_room_in_flight(monkeypatch):
    sendmsg, attempts = socket.socket.sendmsg, itertools.count()

    def crowded(*arguments):
        if next(attempts) % 3 < 2:
            raise OSError(errno.ETOOMANYREFS, "Too many references")
        return sendmsg(*arguments)

    monkeypatch.setattr(socket.socket, "sendmsg", crowded)
    works()
    monkeypatch.setattr(native, "SEND_SECONDS", -1)
    alone("cannot be passed to a worker")


@posix
def test_a_host_can_name_its_python(tmp_path, monkeypatch):
    wrapper = tmp_path / "launcher"
    wrapper.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    wrapper.chmod(0o755)
    pardp.shutdown()
    monkeypatch.setattr("multiprocessing.spawn._python_exe", str(wrapper))
    monkeypatch.setattr(sys, "executable", "/usr/bin/uwsgi")
    works()


@linux
def test_a_worker_out_of_descriptors_leaves_its_jobs_to_the_caller():
    works()
    workers()[0].rlimit(psutil.RLIMIT_NOFILE, (3, 3))
    with pytest.warns(pardp.PardpWarning, match="open files"), Scheduler(2) as scheduler:
        scheduler.acquire_pool(1e9)
        out = scheduler.full(4, 0)
        scheduler.map(Scheduler.count, [(len(out),)] * 5, 1e9)
    assert scheduler.work == 20
    works()


def test_a_cost_that_cannot_be_pickled():
    lock = threading.Lock()
    alone("cannot be pickled", lambda j, i: lock and squares(j, i))
    works()


@linux
def test_many_calls_leak_nothing():
    child = python(
        """
        import pardp.runtime.scheduler
        pardp.runtime.scheduler.CALL_GRAIN = 0
        for call in range(151):
            x = np.arange(13_001)
            assert pardp.k_glws(13_000, 2, lambda j, i: (x[i] - x[j]) ** 2, check=False, workers=2).stats.workers == 2
            if call in (30, 150):
                print(flush=True)
                input()
        """,
        stdin=subprocess.PIPE,
    )
    held = []
    for _ in range(2):
        child.stdout.readline()
        processes = [psutil.Process(child.pid), *psutil.Process(child.pid).children()]
        eventually(lambda processes=processes: not any(map(mapped, processes)))
        held.append(([each.num_fds() for each in processes], sum(each.memory_info().rss for each in processes)))
        print(file=child.stdin, flush=True)
    assert child.communicate(timeout=60) == ("", "")
    assert len(held[0][0]) == 2 and held[1][0] == held[0][0] and held[1][1] < held[0][1] + (2 << 20)
