"""The runtime late in a program, around `os.fork`, under Ctrl-C, and with little address space."""

import signal

import psutil
import pytest
from trials import OPTIMUM, linux, posix, python, solve, works

import pardp
from pardp.runtime.system import native


def test_a_thread_that_outlives_the_main_thread():
    child = python(
        """
        import threading
        def solve():
            threading.main_thread().join()
            print(pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).cost)
            print(pardp.cluster(np.arange(3e6), 3, workers=2).sizes.tolist())
        threading.Thread(target=solve).start()
        """
    )
    assert child.communicate(timeout=100) == (f"{OPTIMUM}\n[1000000, 1000000, 1000000]\n", "")


@posix
@pytest.mark.parametrize("module", ["pardp.problems.glws.api", "pardp.runtime.shipping", "psutil"])
def test_a_fork_while_another_thread_is_importing_for_its_first_call(module):
    child = python(
        f"""
        import signal, threading, warnings
        warnings.simplefilter("ignore", DeprecationWarning)  # Python warns of any fork beside a thread
        is_importing = threading.Event()
        def slow_import(event, arguments):
            if event == "exec" and not is_importing.is_set() and {module!r} in sys.modules:
                is_importing.set()
                time.sleep(0.3)
        sys.addaudithook(slow_import)
        def solve():
            return pardp.glws(N, lambda j, i: (x[i] - x[j]) ** 2 + N * N // 100, workers=2).cost
        thread = threading.Thread(target=solve)
        thread.start()
        is_importing.wait()
        if (pid := os.fork()) == 0:
            signal.alarm(30)
            sys.exit(solve() != {OPTIMUM})
        thread.join()
        print(os.waitpid(pid, 0)[1])
        """
    )
    assert child.communicate(timeout=100) == ("0\n", "")


@posix
def test_no_solver_imports_anything_outside_the_guard_against_forks():
    child = python(
        """
        from pardp._workloads import WORKLOADS
        from pardp.runtime import critical, scheduler
        scheduler.CALL_GRAIN = 0
        is_solving, unguarded = False, set()
        def note(event, arguments):
            if event == "import" and is_solving and not critical._guarded_threads:
                unguarded.add(arguments[0])
        sys.addaudithook(note)
        calls = [each.make(300 if each.size < 2000 else 20_000, 3) for each in WORKLOADS.values()]
        is_solving = True
        for call in calls:
            call(workers=2), call(method="cordon", workers=2, progress=True)
        pardp.oat([1, 2, 3], method="sequential"), pardp.lcs([1.5, "a"], [None]), pardp.cluster([1, 2, 9], range(1, 3))
        pardp.wrap("long words", 3, break_long_words=True), list(pardp.unified_diff(["a\\n"], ["b\\n"]))
        with pardp.Team(2) as team:
            team.map(abs, [1, 2])
        print(sorted(unguarded))
        """
    )
    assert child.communicate(timeout=100)[0] == "[]\n"


@posix
def test_an_interrupt_just_after_a_worker_is_launched_leaves_nothing(monkeypatch):
    pardp.shutdown()
    launch, launched = native.launch, []

    def interrupted(*arguments):
        launched.append(launch(*arguments))
        signal.raise_signal(signal.SIGINT)
        return launched[-1]

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(native, "launch", interrupted)
            solve()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert [psutil.pid_exists(process.pid) for process in launched] == [False]  # a zombie would still exist
    works()


@posix
def test_ctrl_c_in_a_team_leaves_no_worker_and_no_segment():
    child = python(
        """
        import psutil, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def interrupt_the_caller(item, caller=os.getpid()):
            if os.getpid() != caller:
                os.kill(caller, signal.SIGINT)
            time.sleep(60)
        try:
            with pardp.Team(2) as team:
                team.full(10**6, 0)
                team.map(interrupt_the_caller, [0, 1])
        except KeyboardInterrupt:
            print(psutil.Process().children(), [each for each in psutil.Process().open_files() if "shm" in each.path])
        with pardp.Team(2) as team:
            print(team.map(abs, [-1, -2]), team.stats().workers)
        """
    )
    assert child.communicate(timeout=30) == ("[] []\n[1, 2] 2\n", "")


CAPPED = """
    import psutil, resource, warnings
    warnings.simplefilter("ignore", pardp.PardpWarning)
    def under_a_cap(megabytes, call):
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (megabytes << 20), hard))
        try:
            return call()
        except pardp.TooLargeError:
            return "refused"
        finally:
            resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
"""


@linux
@pytest.mark.parametrize("megabytes", [70, 120, 200])
def test_clustering_under_a_cap_on_the_address_space(megabytes):
    child = python(
        f"""{CAPPED}
    values = np.random.default_rng(0).normal(size=3_000_000)
    capped = under_a_cap({megabytes}, lambda: pardp.cluster(values, 8, workers=2).cost)
    print(capped in ("refused", pardp.cluster(values, 8, workers=1).cost))
    """
    )
    assert child.communicate(timeout=100) == ("True\n", "")


@linux
def test_every_solver_refuses_what_does_not_fit():
    child = python(
        f"""{CAPPED}
    n = 6_000_000
    numbers, small = np.arange(n)[::-1].copy(), np.ones(n, np.int8)
    parents, text, lines = np.arange(-1, n - 1), "ACGT" * (n // 4), ["a\\n", "b\\n"] * (n // 2)
    cost = lambda j, i: (i - j) ** 2
    calls = dict(
        lis=[small], lcs=[numbers, small], lcs_of_matches=[small, numbers],
        solve_dag=[small, numbers[1:], numbers[:-1]],
        glws=[n, cost], k_glws=[n, 2, cost], tree_glws=[parents, cost], oat=[small], obst=[small],
        knuth_yao=[n, cost], cluster=[small, 2],
        gap_distance=[text, text, cost, cost], wrap=["a b " * (n // 4)], unified_diff=[lines, lines[::-1]],
    )
    solvers = {{name: getattr(pardp, name) for name in calls}}
    solvers["unified_diff"] = lambda *files, solve=pardp.unified_diff: list(solve(*files))
    solvers["align"], calls["align"] = lambda *pair, solve=pardp.align: solve(*pair, gap=np.sqrt), [text, text[::-1]]
    for name, solver in solvers.items():
        try:
            assert under_a_cap(20, lambda: solver(*calls[name])) == "refused"
        except Exception as error:
            print(name, type(error).__name__)
    """
    )
    assert child.communicate(timeout=100) == ("", "")
