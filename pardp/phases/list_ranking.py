"""List ranking in linear work: walk from random splitters in lockstep, and jump pointers among those alone."""

import numpy as np

from pardp._types import Array, arange
from pardp.phases.blockwise import blockwise, in_parts
from pardp.phases.jumping import along_paths
from pardp.runtime.scheduler import Scheduler

# One item in this many is a splitter. More make the jumping dearer, and fewer the last, long walks.
SPACING = 16
# A shorter list is ranked by jumping alone.
SHORTEST_WALKED = 1 << 14
# An item's mark holds the number of its splitter above this many bits, and its distance from there below.
BITS = 32


def list_ranks(scheduler: Scheduler, successors: Array, head: int) -> Array | None:
    """Each item's place in the list from `head`, whose last successor is -1. None if some are not on it.

    No two items have the same successor. The array comes from `allocate`.
    """
    count = len(successors)
    if count < SHORTEST_WALKED:
        remaining, _ = along_paths(scheduler, successors, 1)
        return count - remaining if remaining[head] == count else None
    splitters = arange(0, count, SPACING)
    splitters += np.random.default_rng(0).integers(0, SPACING, len(splitters))
    splitters[-1], splitters[head // SPACING] = count - 1, head
    stops, marks = scheduler.full(count + 1, False, bool), scheduler.empty(count)
    stops[splitters] = stops[-1] = True
    starts, ends, lengths = scheduler.empty((3, len(splitters)))
    starts[:] = splitters
    in_parts(
        scheduler, _walk, len(starts), successors, stops, starts, ends, lengths, marks, weight=0.25, effort=4 * SPACING
    )
    remaining, _ = along_paths(scheduler, ends // SPACING, lengths)
    if remaining[head // SPACING] != count:
        return None
    blockwise(scheduler, _rank, count, marks, scheduler.share(remaining))
    return marks


def _walk(
    scheduler: Scheduler,
    part: slice,
    successors: Array,
    stops: Array,
    starts: Array,
    ends: Array,
    lengths: Array,
    marks: Array,
) -> None:
    """Mark the items from each splitter up to the next, which is the walk's end."""
    items, mark, length = starts[part], arange(part.start, part.stop) << BITS, 0
    while len(items):
        marks[items] = mark + length
        items, length = successors.take(items), length + 1
        stopped = stops.take(items)
        if len(arrived := stopped.nonzero()[0]):
            walks, going = mark.take(arrived) >> BITS, (~stopped).nonzero()[0]
            ends[walks], lengths[walks] = items.take(arrived), length
            items, mark = items.take(going), mark.take(going)
    scheduler.steps += length


def _rank(part: slice, marks: Array, remaining: Array) -> None:
    marks[part] = len(marks) - remaining.take(marks[part] >> BITS) + (marks[part] & (1 << BITS) - 1)
