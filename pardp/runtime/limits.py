"""How many cores and how much memory this process may use.

The machine's totals are often too much. A container or a batch system can allow less, through CPU affinity, Linux's
control groups or resource limits, and inside another tool's pool the cores are already shared out. The functions here
take the least of all those limits. They are asked before a call starts workers or allocates its tables.

In this file, a *job* is the whole computation that the user asked for, such as one clustering.
"""

import errno
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from inspect import currentframe

from pardp._errors import TooLargeError
from pardp.runtime.critical import delaying_os_fork

# This environment variable is set in pardp's own workers.
WORKER_MARK = "PARDP_WORKER"
# Control groups exist on Linux alone. Elsewhere these files are absent, and set no limit.
CGROUP_ROOT = "/sys/fs/cgroup"
CGROUP_MEMBERSHIP = "/proc/self/cgroup"
# A job of up to this many bytes is not checked, because asking the system would take longer than the job does.
ALWAYS_FITS = 32 << 20
# The memory that a worker needs for itself, including the freed temporaries that it keeps for reuse.
WORKER_BYTES = 96 << 20
# Windows puts processors into groups of at most this many, and reports a process's affinity for one group only.
PROCESSOR_GROUP = 64
# If pardp is called from a task of another tool's pool, the cores are already in use, so by default it starts no
# workers. `_inside_worker` detects that by searching the call stack for modules whose names begin as listed here.
# These tools run tasks in threads. They count only outside the main thread, because their tasks run in other threads.
THREAD_POOLS = ("dask.", "distributed.", "joblib.", "multiprocessing.pool")
# These tools run tasks in processes that `multiprocessing` does not know about. They count in any thread.
PROCESS_POOLS = ("billiard.pool", "pyspark.worker")


def default_workers() -> int:
    """The number of processes that `workers=None` stands for."""
    return 1 if _inside_worker() else usable_cores()


def workers_that_fit() -> int:
    """How many new workers fit into half of the free memory. The other half is left for the call itself."""
    return usable_memory() // 2 // WORKER_BYTES


def usable_cores() -> int:
    """The least of this process's CPU affinity, Python's `cpu_count` option, and its CPU quota, rounded up."""
    cores = _affinity()
    told = str(sys._xoptions.get("cpu_count", os.environ.get("PYTHON_CPU_COUNT", "")))
    if told.isdecimal() and int(told) > 0:
        cores = min(cores, int(told))
    for group in _control_groups("cpu"):
        quota = _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us") + _words(group, "cpu.cfs_period_us")
        # A quota is the microseconds of CPU time that the group may use, and the period in which it may use them.
        if len(quota) == 2 and quota[0].isdigit() and quota[1].isdigit():
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return max(cores, 1)


def _affinity() -> int:
    """The number of processors on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    # psutil is imported only when it is needed. If another thread called `os.fork` during the import, the child would
    # inherit a half-imported module and a lock that nobody releases. So any such fork waits until the import is done.
    with delaying_os_fork():
        import psutil

    every = os.cpu_count() or 1
    with suppress(AttributeError, psutil.Error):  # macOS has no affinity
        allowed = len(psutil.Process().cpu_affinity())
        # On a Windows machine with several processor groups, an unrestricted process reports just one whole group.
        # Groups need not be full: 72 processors form two groups of 36. So an affinity of at least half the largest
        # possible group is taken to be a whole group, which means that the process may use every processor.
        is_a_whole_group = every > PROCESSOR_GROUP and 2 * allowed >= PROCESSOR_GROUP
        if allowed and not is_a_whole_group:
            return allowed
    return every


def usable_memory() -> int:
    """The number of bytes that this process can still allocate."""
    with delaying_os_fork():  # `_affinity` explains why the imports are guarded.
        import psutil

    free = min([int(psutil.virtual_memory().available), *_room_in_control_groups()])
    if sys.platform != "win32":
        with delaying_os_fork():
            import resource

        # A limit of 0 is treated as no limit. If the system enforced it, this process could not be running.
        for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) not in (resource.RLIM_INFINITY, 0):
                free = min(free, limit - getattr(psutil.Process().memory_info(), field, 0))
    return max(free, 0)


def _room_in_control_groups() -> Iterator[int]:
    """The bytes that are left under each memory limit of this process's control groups."""
    for group in _control_groups("memory"):
        # Beyond `memory.high` a process is not killed, but slowed to a crawl.
        names = ("memory.max", "memory.high", "memory.limit_in_bytes")
        if bounds := [int(word) for name in names for word in _words(group, name) if word.isdigit()]:
            usage = _words(group, "memory.current") or _words(group, "memory.usage_in_bytes") or ["0"]
            words = _words(group, "memory.stat")
            stat = dict(zip(words[::2], words[1::2], strict=False))
            # The usage includes cached files and folder entries, which the kernel gives up on demand.
            kinds = ("active_file", "inactive_file", "slab_reclaimable")
            cache = sum(int(stat.get(f"total_{kind}", stat.get(kind, 0))) for kind in kinds)
            yield min(bounds) - max(int(usage[0]) - cache, 0)


def require_memory(needed: int, job: str, advice: str) -> None:
    """Raise `TooLargeError` unless `needed` bytes are free.

    `job` and `advice` are phrases for its message, such as "clustering 1000 values" and "ask for fewer classes".
    """
    if needed > ALWAYS_FITS and needed > (free := usable_memory()):
        raise TooLargeError(
            f"{job} needs about {_in_units(needed)}, but this process may use {_in_units(free)}: {advice}"
        )


@contextmanager
def refusing_what_does_not_fit() -> Iterator[None]:
    """Raise `TooLargeError` in place of a failed allocation.

    A `Run`, the context manager in `core/rounds.py` within which each solver works, already does the same. So this is
    needed only for code that allocates outside a `Run`.
    """
    try:
        yield
    except MemoryError as error:
        raise too_large_error(error) or error  # noqa: B904  The original stays as the context.


def too_large_error(error: object) -> TooLargeError | None:
    """The `TooLargeError` to raise in place of a failed allocation, or None if `error` is anything else.

    This is the last resort, for a job whose estimate was too low.
    """
    if not isinstance(error, MemoryError) or type(error).__module__.partition(".")[0] not in ("builtins", "numpy"):
        return None
    detail = f" ({error})" if str(error) else ""
    return TooLargeError(f"the job needs more memory than this process may use{detail}: give it a smaller input")


def describe_shortage(error: OSError) -> str:
    """Say why a segment of shared memory could not be made or mapped."""
    if error.errno in (errno.EMFILE, errno.ENFILE):
        return f"the limit on open files is too low for shared memory ({error})"
    return f"shared memory is too small ({error})"


def _in_units(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"


def _inside_worker() -> bool:
    """Whether this code runs as a task of some pool, pardp's or another tool's, which already uses the cores."""
    if WORKER_MARK in os.environ:
        return True
    if (module := sys.modules.get("multiprocessing")) and module.parent_process() is not None:
        return True
    if module := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError):
            return module.get_worker() is not None
    # The remaining tools are recognized by a frame of theirs on the call stack.
    pools = PROCESS_POOLS if threading.current_thread() is threading.main_thread() else PROCESS_POOLS + THREAD_POOLS
    frame = currentframe()
    while frame is not None and not str(frame.f_globals.get("__name__")).startswith(pools):
        frame = frame.f_back
    return frame is not None


def _control_groups(controller: str) -> Iterator[str]:
    """The folders of this process's control group and of its ancestors, in version 1 or 2 of that interface."""
    try:
        with open(CGROUP_MEMBERSHIP) as membership:
            entries = [line.rstrip("\n").split(":", 2) for line in membership if line.count(":") >= 2]
    except OSError:
        return
    for _, controllers, path in entries:
        if not controllers or controller in controllers.split(","):
            names = [name for name in path.split("/") if name]
            for depth in range(len(names) + 1):
                yield os.path.join(CGROUP_ROOT, controller if controllers else "", *names[:depth])


def _words(folder: str, name: str) -> list[str]:
    """The words of a small file, or none if it cannot be read."""
    try:
        with open(os.path.join(folder, name)) as file:
            return file.read().split()
    except OSError:
        return []
