"""Sorting and counting on the pool, and a stable sort of indices several times as quick as NumPy's merge sort."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array
from pardp.phases.blockwise import allocate, blockwise, extremes, forks, gather, numbers, shared, tabulate
from pardp.phases.buckets import into_buckets
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# Fewer values than this go straight to the comparison sort.
RADIX_FROM = 1000
# Up to this many values fit the cache, and a 16-bit key tells most of them apart.
BLOCK = 1 << 15


def sort(scheduler: Scheduler, values: Array) -> Array:
    """Sort `values` in place, and return it. It comes from `allocate`, and holds no NaN."""
    scheduler.steps += 1 + forks(len(values))
    if scheduler.can_fork and forks(len(values)):
        scheduler.map(_sort_bucket, [(values, *bucket) for bucket in into_buckets(scheduler, values)], 5 * len(values))
    else:
        values.sort()
    return values


def _sort_bucket(scheduler: Scheduler, values: Array, start: int, stop: int) -> None:
    values[start:stop].sort()


def count_keys(scheduler: Scheduler, keys: Array, out: Array) -> None:
    """`out[:] = np.bincount(keys)`. Both are shared, and `out` has a place for every key."""
    steps = scheduler.steps + 1 + forks(len(keys))
    if scheduler.can_fork and forks(len(keys)):
        if not ascends(scheduler, keys):
            keys = sort(scheduler, scheduler.copy(scheduler.empty(len(keys), keys.dtype), keys))
        blockwise(scheduler, _count, len(out), keys, out, effort=2 * len(keys) / len(out))
    else:
        out[:] = np.bincount(keys, minlength=len(out))
    scheduler.steps = steps


def _count(part: slice, keys: Array, out: Array) -> None:
    start, stop = keys.searchsorted(np.array((part.start, part.stop), keys.dtype))
    out[part] = np.bincount(keys[start:stop] - part.start, minlength=part.stop - part.start)


def group_by_key(scheduler: Scheduler, keys: Array, order: Array, counts: Array) -> None:
    """Write the keys' `stable_order`, and their `count_keys`."""
    if len(keys) <= BLOCK or len(counts) << len(keys).bit_length() > INT_MAX or ascends(scheduler, keys):
        scheduler.copy(order, stable_order(keys, scheduler))
        return count_keys(scheduler, keys, counts)
    tagged, mask = tagged_order(scheduler, len(keys), lambda part: keys[part].astype(np.int64), len(counts))

    def separate(part: slice) -> None:
        order[part] = tagged[part] & mask
        tagged[part] >>= mask.bit_length()

    blockwise(scheduler, separate, len(keys))
    blockwise(scheduler, _count, len(counts), scheduler.share(tagged), counts, effort=2 * len(keys) / len(counts))


def stable_order(values: Array, scheduler: Scheduler | None = None) -> Array:
    """`values.argsort(kind="stable")`: a quick sort of rough keys, then a merge sort that finds little to do."""
    if len(values) <= RADIX_FROM:
        return values.argsort(kind="stable")
    scheduler, count = scheduler or Scheduler(), len(values)
    if ascends(scheduler, values):
        return tabulate(scheduler, count, numbers)
    least, greatest = extremes(scheduler, values)
    if not 1e-280 < (width := float(greatest) - float(least)) < np.inf:
        return values.argsort(kind="stable")
    values = shared(scheduler, values)
    if count <= BLOCK:
        order = _rough(values, least, 65535 / width).astype(np.uint16).argsort(kind="stable")
        order = shared(scheduler, order.astype(np.int64, copy=False))
    else:
        top = 1 << 62 - count.bit_length()
        exact = values.dtype.kind == "i" and greatest - least <= top

        def keys(part: slice) -> Array:
            if exact:
                return np.subtract(values[part], least, dtype=np.int64)  # type: ignore[no-any-return]
            return _rough(values[part], least, top / width).astype(np.int64)

        order, mask = tagged_order(scheduler, count, keys, top + 1)
        blockwise(scheduler, _untag, count, order, mask, effort=0.3)
        if exact:
            return order
    ends = np.array(blockwise(scheduler, _mend, count, values, order), values.dtype)
    if (ends[1:, 0] >= ends[:-1, 1]).all():
        return order
    order[:] = order.take(gather(scheduler, values, order).argsort(kind="stable"))
    return order


def tagged_order(scheduler: Scheduler, count: int, keys: Callable[[slice], Array], span: int) -> tuple[Array, int]:
    """The `stable_order` of keys in `range(span)`, in fewer passes. Only the bits of the mask returned hold it.

    A key above each index makes one integer, and NumPy sorts plain integers with vector instructions.
    """
    bits = count.bit_length()
    if span << bits > INT_MAX:
        return shared(scheduler, stable_order(tabulate(scheduler, count, keys), scheduler)), -1
    return sort(scheduler, tabulate(scheduler, count, lambda part: keys(part) << bits | numbers(part))), (1 << bits) - 1


def dense_ranks(scheduler: Scheduler, values: Array, keep: bool = True) -> tuple[Array, Array]:
    """How many distinct values lie below each. With `keep`, also the distinct values, ascending. None is NaN."""
    values, count = shared(scheduler, values), len(values)
    (least, greatest), bits = extremes(scheduler, values), count.bit_length()
    if values.dtype.kind == "i" and greatest - least + 1 << bits <= INT_MAX and not ascends(scheduler, values):
        order, mask = tagged_order(scheduler, count, lambda part: values[part] - least, greatest - least + 1)
        ascending = None  # the tags hold the values too
    else:
        order, mask = shared(scheduler, stable_order(values, scheduler)), -1
        ascending = gather(scheduler, values, order)

    def rises(part: slice) -> tuple[Array, Array]:
        """A part of the sorted values, and which of those differ from the one before."""
        near = slice(max(part.start - 1, 0), part.stop)
        own = (order[near] >> bits) + least if ascending is None else ascending[near]
        return own[part.start > 0 :], run_starts(own)[part.start > 0 :]

    stops, totals = zip(
        *blockwise(scheduler, lambda part: (part.stop, np.count_nonzero(rises(part)[1])), count), strict=True
    )
    before = dict(zip((0, *stops), accumulate(map(int, totals), initial=0), strict=True))  # each part
    ranks, distinct = allocate(scheduler, count), scheduler.empty(before[count] * keep, values.dtype)

    def write(part: slice) -> None:
        own, new = rises(part)
        ranks[order[part] & mask] = new.cumsum() + (before[part.start] - 1)
        if keep:
            own.compress(new, out=distinct[before[part.start] : before[part.stop]])

    blockwise(scheduler, write, count, effort=4)
    return ranks, distinct


def changes(scheduler: Scheduler, keys: Array) -> Array:
    """`run_starts`, on the pool."""
    keys = shared(scheduler, keys)
    return tabulate(
        scheduler, len(keys), lambda part: run_starts(keys[max(part.start - 1, 0) : part.stop])[part.start > 0 :], bool
    )


def ascends(scheduler: Scheduler, values: Array) -> bool:
    """Whether no value is below the one before."""
    return all(scheduler.map_in_threads(lambda part: (values[1:][part] >= values[part]).all(), max(len(values) - 1, 0)))


def _rough(values: Array, least: float, scale: float) -> Array:
    scaled: Array = np.subtract(values, float(least), dtype=float) * scale
    return scaled


def _untag(part: slice, tagged: Array, mask: int) -> None:
    tagged[part] &= mask


def _mend(part: slice, values: Array, order: Array) -> tuple[Any, Any]:
    """Finish one block of a rough order. Returns its least and its greatest value."""
    nearly = values.take(order[part])
    if not (nearly[1:] >= nearly[:-1]).all():
        order[part] = order[part].take(nearly.argsort(kind="stable"))
    return values.item(order.item(part.start)), values.item(order.item(part.stop - 1))


def grouped_order(groups: Array, keys: Array, scheduler: Scheduler) -> Array:
    """The stable order of items by group, and then by key. Both are integers, and not negative."""
    span = int(keys.max(initial=0)) + 1
    if (int(groups.max(initial=0)) + 1) * span < INT_MAX:
        groups, keys = shared(scheduler, groups), shared(scheduler, keys)
        packed = tabulate(
            scheduler, len(keys), lambda part: np.multiply(groups[part], span, dtype=np.int64) + keys[part]
        )
        return stable_order(packed, scheduler)
    order = stable_order(keys, scheduler)
    return gather(scheduler, order, stable_order(gather(scheduler, groups, order), scheduler))
