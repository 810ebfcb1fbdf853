"""Sorting, stable ordering, ranking and counting, on the pool.

NumPy sorts plain numbers with vector instructions, several times as fast as it sorts indices by their values. So a
stable order is found here by *tagging*: each key is shifted left, its index is put into the low bits, and these
integers are sorted. Values that are not small integers are first scaled to rough integer keys. The rough order is then
nearly right, and a merge sort, which is quick on such input, finishes it.

Where one process takes a shorter way than the pool does, both count the same steps.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.blockwise import allocate, blockwise, extremes, forks, gather, numbers, shared, tabulate
from pardp.phases.buckets import into_buckets
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# For up to this many values, NumPy's own stable sort is the quickest.
RADIX_FROM = 1000
# Up to this many values fit the cache, and a key of 16 bits tells most of them apart. NumPy radix-sorts such keys.
BLOCK = 1 << 15


def sort(scheduler: Scheduler, values: Array) -> Array:
    """Sort `values` in place, and return it. It must come from `allocate`, and must hold no NaN."""
    scheduler.steps += 2 if forks(len(values)) else 1
    if scheduler.can_fork and forks(len(values)):
        scheduler.map(_sort_bucket, [(values, *bucket) for bucket in into_buckets(scheduler, values)], 5 * len(values))
    else:
        values.sort()
    return values


def _sort_bucket(scheduler: Scheduler, values: Array, start: int, stop: int) -> None:
    values[start:stop].sort()


def count_keys(scheduler: Scheduler, keys: Array, out: Array) -> None:
    """Set `out[:] = np.bincount(keys)`. Both arrays are shared, and `out` has a place for every key."""
    steps_afterwards = scheduler.steps + (2 if forks(len(keys)) else 1)
    if scheduler.can_fork and forks(len(keys)):
        if not ascends(scheduler, keys):
            keys = sort(scheduler, scheduler.copy(scheduler.empty(len(keys), keys.dtype), keys))
        blockwise(scheduler, _count_sorted_keys, len(out), keys, out, effort=2 * len(keys) / len(out))
    else:
        out[:] = np.bincount(keys, minlength=len(out))
    scheduler.steps = steps_afterwards


def _count_sorted_keys(part: slice, keys: Array, out: Array) -> None:
    start, stop = keys.searchsorted(np.array((part.start, part.stop), keys.dtype))
    out[part] = np.bincount(keys[start:stop] - part.start, minlength=part.stop - part.start)


def group_by_key(scheduler: Scheduler, keys: Array, order: Array, counts: Array) -> None:
    """Write the `stable_order` of the keys into `order`, and their `count_keys` into `counts`, with a single sort."""
    if len(keys) <= BLOCK or not _can_tag(len(counts), len(keys)) or ascends(scheduler, keys):
        scheduler.copy(order, stable_order(keys, scheduler))
        count_keys(scheduler, keys, counts)
        return
    tagged, index_mask = tagged_order(scheduler, len(keys), lambda part: keys[part].astype(np.int64), len(counts))

    def separate(part: slice) -> None:
        order[part] = tagged[part] & index_mask
        tagged[part] >>= index_mask.bit_length()

    blockwise(scheduler, separate, len(keys))
    sorted_keys = scheduler.share(tagged)
    blockwise(scheduler, _count_sorted_keys, len(counts), sorted_keys, counts, effort=2 * len(keys) / len(counts))


def stable_order(values: Array, scheduler: Scheduler | None = None) -> Array:
    """`values.argsort(kind="stable")`."""
    count = len(values)
    if count <= RADIX_FROM:
        return values.argsort(kind="stable")
    scheduler = scheduler or Scheduler()
    if ascends(scheduler, values):
        return tabulate(scheduler, count, numbers)
    least, greatest = extremes(scheduler, values)
    width = float(greatest) - float(least)
    if not INT_MAX / np.finfo(float).max < width < np.inf:  # scaling such values would overflow
        return values.argsort(kind="stable")
    values = shared(scheduler, values)

    def rough_keys(part: slice, largest: int) -> Array:
        """Floats from 0 to `largest`, whose order never contradicts that of the values."""
        scaled: Array = np.subtract(values[part], float(least), dtype=float) * (largest / width)
        return scaled

    if count <= BLOCK:
        order = rough_keys(slice(None), np.iinfo(np.uint16).max).astype(np.uint16).argsort(kind="stable")
        return _finish_order(scheduler, values, shared(scheduler, order.astype(np.int64, copy=False)))

    largest_key = 1 << (62 - count.bit_length())
    keys_are_exact = values.dtype.kind == "i" and greatest - least <= largest_key

    def keys(part: slice) -> Array:
        if keys_are_exact:
            return np.subtract(values[part], least, dtype=np.int64)  # type: ignore[no-any-return]
        return rough_keys(part, largest_key).astype(np.int64)

    order, index_mask = tagged_order(scheduler, count, keys, largest_key + 1)
    blockwise(scheduler, _keep_bits, count, order, index_mask, effort=0.3)
    return order if keys_are_exact else _finish_order(scheduler, values, order)


def _keep_bits(part: slice, tagged: Array, mask: int) -> None:
    tagged[part] &= mask


def _finish_order(scheduler: Scheduler, values: Array, order: Array) -> Array:
    """Correct a rough order in place. Each part is sorted by itself, and the whole only if two parts then overlap."""
    ends = np.array(blockwise(scheduler, _finish_part, len(order), values, order), values.dtype)
    if (ends[1:, 0] < ends[:-1, 1]).any():
        order[:] = order.take(gather(scheduler, values, order).argsort(kind="stable"))
    return order


def _finish_part(part: slice, values: Array, order: Array) -> tuple[Any, Any]:
    """Returns the part's least and greatest value."""
    nearly_sorted = values.take(order[part])
    if not (nearly_sorted[1:] >= nearly_sorted[:-1]).all():
        order[part] = order[part].take(nearly_sorted.argsort(kind="stable"))
    return values.item(order.item(part.start)), values.item(order.item(part.stop - 1))


def _can_tag(key_count: int, count: int) -> bool:
    """Whether a key in `range(key_count)` and an index in `range(count)` fit one int64 together."""
    return key_count << count.bit_length() <= INT_MAX


def tagged_order(scheduler: Scheduler, count: int, keys: Callable[[slice], Array], span: int) -> tuple[Array, int]:
    """The `stable_order` of `count` keys in `range(span)`, each part of which is `keys(part)`, still with its tags.

    Returns an array and a mask, and `array & mask` is the order. Leaving that to the caller saves it a pass.
    """
    if not _can_tag(span, count):
        return shared(scheduler, stable_order(tabulate(scheduler, count, keys), scheduler)), -1
    index_bits = count.bit_length()
    tagged = tabulate(scheduler, count, lambda part: (keys(part) << index_bits) | numbers(part))
    return sort(scheduler, tagged), (1 << index_bits) - 1


def dense_ranks(scheduler: Scheduler, values: Array, keep: bool = True) -> tuple[Array, Array]:
    """The number of distinct values below each value, and the distinct values in order. No value may be NaN.

    Without `keep`, the second array is empty.
    """
    values, count = shared(scheduler, values), len(values)
    least, greatest = extremes(scheduler, values)
    if values.dtype.kind == "i" and _can_tag(greatest - least + 1, count) and not ascends(scheduler, values):
        order, index_mask = tagged_order(scheduler, count, lambda part: values[part] - least, greatest - least + 1)
        ascending = None  # the tags hold the values, so they need not be gathered
    else:
        order, index_mask = shared(scheduler, stable_order(values, scheduler)), -1
        ascending = gather(scheduler, values, order)

    def sorted_part(part: slice) -> tuple[Array, Array]:
        """A part of the sorted values, and a mask of those that differ from the value before them."""
        overlap = min(part.start, 1)
        wider = slice(part.start - overlap, part.stop)
        own = (order[wider] >> count.bit_length()) + least if ascending is None else ascending[wider]
        return own[overlap:], run_starts(own)[overlap:]

    def count_distinct(part: slice) -> tuple[int, int]:
        return part.stop, int(np.count_nonzero(sorted_part(part)[1]))

    stops, distinct_counts = zip(*blockwise(scheduler, count_distinct, count), strict=True)
    distinct_before = dict(zip((0, *stops), accumulate(distinct_counts, initial=0), strict=True))  # by place
    ranks = allocate(scheduler, count)
    distinct = scheduler.empty(distinct_before[count] if keep else 0, values.dtype)

    def write(part: slice) -> None:
        own, is_new = sorted_part(part)
        ranks[order[part] & index_mask] = is_new.cumsum() + (distinct_before[part.start] - 1)
        if keep:
            own.compress(is_new, out=distinct[distinct_before[part.start] : distinct_before[part.stop]])

    blockwise(scheduler, write, count, effort=4)
    return ranks, distinct


def changes(scheduler: Scheduler, keys: Array) -> Array:
    """A mask of the items that begin a run of equal keys. This is `run_starts`, on the pool."""
    keys = shared(scheduler, keys)

    def of_part(part: slice) -> Array:
        overlap = min(part.start, 1)  # the key before the part shows whether its first item begins a run
        return run_starts(keys[part.start - overlap : part.stop])[overlap:]

    return tabulate(scheduler, len(keys), of_part, bool)


def ascends(scheduler: Scheduler, values: Array) -> bool:
    """Whether no value is below the one before it."""
    return all(scheduler.map_in_threads(lambda part: (values[1:][part] >= values[part]).all(), max(len(values) - 1, 0)))


def grouped_order(groups: Array, keys: Array, scheduler: Scheduler) -> Array:
    """The stable order of items by group, and then by key. Both are integers that are not negative."""
    key_count = int(keys.max(initial=0)) + 1
    group_count = int(groups.max(initial=0)) + 1
    if group_count * key_count >= INT_MAX:  # the two do not fit one integer, so sort by each in turn
        by_key = stable_order(keys, scheduler)
        return gather(scheduler, by_key, stable_order(gather(scheduler, groups, by_key), scheduler))
    groups, keys = shared(scheduler, groups), shared(scheduler, keys)

    def combined(part: slice) -> Array:
        return np.multiply(groups[part], key_count, dtype=np.int64) + keys[part]

    return stable_order(tabulate(scheduler, len(keys), combined), scheduler)
