"""The one rule that cuts a phase into parts, and the parts into jobs.

The *parts* of a phase depend on its size alone, so the number of workers changes no result and no counter. A *job* is
a run of consecutive parts that one process takes, and the jobs do depend on the number of workers.

A size is a number of array elements, each of which stands for a few nanoseconds of NumPy's time.
"""

import math

# A NumPy call on fewer elements than this is mostly overhead.
SHORTEST_PART = 3000
# The temporaries of a part with more items than this no longer fit the processor's cache.
LONGEST_PART = 1 << 15
# A phase of fewer elements than this is over before a second process has heard of it.
FORK_GRAIN = 1 << 15
# The last job to end keeps all the other processes waiting, so each process gets several short jobs.
JOBS_PER_WORKER = 16
# The numbers of a fork's jobs wait in a pipe, whose buffer may be as small as one page.
MOST_JOBS = 2048


def count_parts(items: int, weight: float = 1) -> int:
    """The number of parts for `items` items, if each item adds `weight` elements to a typical NumPy call.

    Many parts let many workers share a phase, but each part has a fixed cost. As a compromise, the length of the
    parts grows with the square root of their number. That number is a power of two, which divides evenly among the
    usual numbers of workers.
    """

    def longest_allowed(parts: int) -> float:
        return min(2 * SHORTEST_PART * math.sqrt(parts) / weight, LONGEST_PART)

    parts = 1
    while items > parts * longest_allowed(parts):
        parts *= 2
    return max(min(parts, items), 1)


def count_workers(size: float, most: int, parts: int | None = None) -> int:
    """The number of processes, up to `most`, that should share a phase of `size` elements.

    With p processes the caller spends time in proportion to p on messages, and `size / p` on its share of the work.
    The sum is least where p is in proportion to the square root of the size. If the number of `parts` is given, p is
    rounded so that each process gets about equally many of them.
    """
    if size < FORK_GRAIN:
        return 1
    wanted = max(math.isqrt(int(2 * size / FORK_GRAIN)), 2) if FORK_GRAIN else most
    if parts is None:
        return min(wanted, most)
    if wanted >= most:
        return min(parts, most)
    parts_each = max(round(parts / wanted), 1)
    return min(math.ceil(parts / parts_each), most)


def cut_jobs(parts: range, workers: int) -> list[int]:
    """The boundaries of the jobs: job `k` runs the parts from boundary `k` up to boundary `k + 1`."""
    jobs = min(len(parts), workers * JOBS_PER_WORKER, MOST_JOBS)
    return [parts.start + len(parts) * job // jobs for job in range(jobs + 1)]
