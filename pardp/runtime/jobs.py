"""The one rule that cuts work for the workers at hand.

A phase is cut into *parts* by its size alone, so the workers change no result and no counter. Runs of parts then
make the *jobs* of a fork, by the number of workers. Sizes are in array elements, which take a few nanoseconds each.
"""

import math

# A NumPy call on a shorter array is mostly overhead, and the temporaries of a longer one leave the cache.
SHORTEST_PART = 3000
LONGEST_PART = 1 << 15
# Less work than this ends before a second process has heard of it.
FORK_GRAIN = 1 << 15
# The last job to end keeps the others waiting for half of its length, on average.
JOBS_PER_WORKER = 16
# The tickets of one fork must fit a pipe's buffer, which is one page at least.
MOST_JOBS = 2048


def count_parts(items: int, weight: float = 1) -> int:
    """In how many parts to cut `items`, each of which costs a typical NumPy call `weight` elements.

    Parts grow longer as they grow more, so their fixed cost is a falling share. A power of two divides evenly.
    """
    if items * weight <= 2 * SHORTEST_PART and items <= LONGEST_PART:  # small calls ask this often
        return 1
    parts = 2
    while items > parts * min(2 * SHORTEST_PART * math.sqrt(parts) / weight, LONGEST_PART):
        parts *= 2
    return max(min(parts, items), 1)


def count_workers(size: float, most: int, parts: int | None = None) -> int:
    """How many processes gain on `size` elements. Each costs the caller a message, so they grow as its root.

    Where more are free, that is rounded to a number among which the parts divide evenly.
    """
    if size < FORK_GRAIN:
        return 1
    wanted = max(math.isqrt(int(2 * size / FORK_GRAIN)), 2) if FORK_GRAIN else most
    if parts is not None:
        wanted = -(-parts // max(round(parts / wanted), 1)) if wanted < most else parts
    return min(wanted, most)


def cut_jobs(parts: range, workers: int) -> list[int]:
    """The first part of each job, and the end of the last."""
    jobs = min(len(parts), workers * JOBS_PER_WORKER, MOST_JOBS)
    return [parts.start + len(parts) * job // jobs for job in range(jobs + 1)]
