"""How many cores and how much memory this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from pardp._errors import TooLargeError

WORKER_MARK = "PARDP_WORKER"
# Control groups exist on Linux alone. Elsewhere these files are absent, and set no limit.
CGROUP_ROOT = "/sys/fs/cgroup"
CGROUP_MEMBERSHIP = "/proc/self/cgroup"
# Asking the system takes longer than a job of this size does.
ALWAYS_FITS = 32 << 20


def default_workers() -> int:
    return 1 if _inside_worker() else usable_cores()


def usable_cores() -> int:
    """The least of the machine's cores, this process's affinity and its CPU quota, rounded up."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        quota = _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us") + _words(group, "cpu.cfs_period_us")
        if len(quota) == 2 and quota[0].isdigit() and quota[1].isdigit():
            cores = min(cores, math.ceil(int(quota[0]) / int(quota[1])))
    return max(cores, 1)


def usable_memory() -> int:
    """Bytes that this process can still allocate."""
    import psutil

    free = int(psutil.virtual_memory().available)
    for group in _control_groups("memory"):
        limit = _words(group, "memory.max") or _words(group, "memory.limit_in_bytes")
        if limit and limit[0].isdigit():
            usage = _words(group, "memory.current") or _words(group, "memory.usage_in_bytes") or ["0"]
            words = _words(group, "memory.stat")
            stat = dict(zip(words[::2], words[1::2], strict=False))
            # The usage includes cached files, which the kernel gives up on demand.
            cache = sum(int(stat.get(f"total_{kind}", stat.get(kind, 0))) for kind in ("active_file", "inactive_file"))
            free = min(free, int(limit[0]) - max(int(usage[0]) - cache, 0))
    if sys.platform != "win32":
        import resource

        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            free = min(free, address_space - psutil.Process().memory_info().vms)
    return max(free, 0)


def require_memory(needed: int, job: str, advice: str) -> None:
    """Raise `TooLargeError` unless `needed` bytes are to be had."""
    if needed > ALWAYS_FITS and needed > (free := usable_memory()):
        raise TooLargeError(
            f"{job} needs about {_in_units(needed)}, but this process may use {_in_units(free)}: {advice}"
        )


def _in_units(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"


def _inside_worker() -> bool:
    """Whether another pool, ours included, has already divided the cores."""
    if WORKER_MARK in os.environ:
        return True
    if (module := sys.modules.get("multiprocessing")) and module.parent_process() is not None:
        return True
    if module := sys.modules.get("distributed"):
        with suppress(ValueError, AttributeError):
            return module.get_worker() is not None
    return False


def _control_groups(controller: str) -> Iterator[str]:
    """The folders of this process's group and of its ancestors, in version 1 or 2."""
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
    try:
        with open(os.path.join(folder, name)) as file:
            return file.read().split()
    except OSError:
        return []
