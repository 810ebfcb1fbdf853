"""List ranking: the position of every item in a linked list, in linear work.

Pointer jumping alone takes O(n log n) work. So a random sample of the items, the *splitters*, cuts the list into short
sublists. All the sublists are walked at once, one item in each step, and only the splitters are ranked by pointer
jumping. An item's position is that of its splitter plus its distance from there.
"""

from typing import NamedTuple

from numpy.random import default_rng

from pardp._types import Array, arange
from pardp.phases.blockwise import PASS_WEIGHT, blockwise, forks, in_parts
from pardp.phases.jumping import along_paths
from pardp.runtime.scheduler import Scheduler

# One item in this many is a splitter. With more splitters the jumping takes longer, and with fewer the longest walk.
SPACING = 16
# Two numbers below 2^32 are packed in one integer, the first above this many bits.
PACKED_BITS = 32


class _Sublists(NamedTuple):
    """For each sublist: its splitter, the splitter that follows it or -1, and its number of items."""

    splitters: Array
    next_splitters: Array
    lengths: Array


def list_ranks(scheduler: Scheduler, successors: Array, head: int) -> Array | None:
    """Return each item's position in the list that starts at `head`, or None if some items are not in that list.

    The last item's successor is -1, and no two items have the same successor. `successors` comes from `allocate`.
    """
    count = len(successors)
    if not forks(count):  # So short a list is ranked faster by pointer jumping alone.
        items_from_here, _ = along_paths(scheduler, successors, 1)
        return count - items_from_here if items_from_here[head] == count else None

    # Each run of `SPACING` items has one splitter, so a splitter's number is its index divided by `SPACING`.
    splitters = arange(0, count, SPACING)
    splitters += default_rng(0).integers(0, SPACING, len(splitters))
    splitters[-1] = count - 1
    splitters[head // SPACING] = head
    ends_a_walk = scheduler.full(count + 1, False, bool)
    ends_a_walk[splitters] = ends_a_walk[-1] = True
    marks = scheduler.empty(count)  # For each item: the number of its sublist, and its distance from the splitter.
    sublists = _Sublists(*scheduler.empty((3, len(splitters))))
    sublists.splitters[:] = splitters
    walk_arguments = successors, ends_a_walk, sublists, marks
    in_parts(scheduler, _walk, len(splitters), *walk_arguments, weight=PASS_WEIGHT, effort=4 * SPACING)

    items_from_splitter, _ = along_paths(scheduler, sublists.next_splitters // SPACING, sublists.lengths)
    if items_from_splitter[head // SPACING] != count:
        return None
    blockwise(scheduler, _marks_to_ranks, count, marks, scheduler.share(items_from_splitter))
    return marks


def _walk(
    scheduler: Scheduler, part: slice, successors: Array, ends_a_walk: Array, sublists: _Sublists, marks: Array
) -> None:
    """Walk some sublists side by side, mark their items, and record where each one ends."""
    items = sublists.splitters[part]
    packed_numbers = arange(part.start, part.stop) << PACKED_BITS
    distance = 0
    while len(items):
        marks[items] = packed_numbers + distance
        items = successors.take(items)
        distance += 1
        has_arrived = ends_a_walk.take(items)
        arrived = has_arrived.nonzero()[0]
        if len(arrived):
            numbers = packed_numbers.take(arrived) >> PACKED_BITS
            sublists.next_splitters[numbers] = items.take(arrived)
            sublists.lengths[numbers] = distance
            still_walking = (~has_arrived).nonzero()[0]
            items, packed_numbers = items.take(still_walking), packed_numbers.take(still_walking)
    scheduler.steps += distance


def _marks_to_ranks(part: slice, marks: Array, items_from_splitter: Array) -> None:
    numbers, distances = marks[part] >> PACKED_BITS, marks[part] & ((1 << PACKED_BITS) - 1)
    marks[part] = len(marks) - items_from_splitter.take(numbers) + distances
