"""Sorting and counting on the pool, and a stable sort of indices several times as quick as NumPy's merge sort."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import allocate, blockwise, extremes, forks, gather, numbers, scatter, shared, tabulate
from pardp.phases.ranges import blocks, run_starts
from pardp.phases.scan import running_sums, select
from pardp.runtime.team import Team

# Fewer values than this go straight to the comparison sort.
RADIX_FROM = 1000
# Up to this many values fit the cache, and a 16-bit key tells most of them apart.
BLOCK = 1 << 15
# Values sampled for each bucket, which makes buckets equal to within a tenth or so.
SAMPLED = 100
# Its multiples spread evenly, and keep in step with no pattern.
GOLDEN = (5**0.5 - 1) / 2


def sort(team: Team, values: Array) -> Array:
    """The values, ascending. `values` comes from `allocate`, and is used up. It holds no NaN."""
    team.steps += 1 + forks(len(values))
    if not (team.pooled and forks(len(values))):
        values.sort()
        return values
    out = team.empty(len(values), values.dtype)
    _by_buckets(team, values, _sort_bucket, out)
    return out


def count_keys(team: Team, keys: Array, out: Array) -> None:
    """`out[:] = np.bincount(keys)`, where `out` is from `team.empty`, and has a place for every key."""
    team.steps += 1 + forks(len(keys))
    if team.pooled and forks(len(keys)):
        _by_buckets(team, team.copy(team.empty(len(keys)), keys), _count_bucket, out)
    else:
        out[:] = np.bincount(keys, minlength=len(out))


def _by_buckets(team: Team, values: Array, finish: Callable[..., None], out: Array) -> None:
    """A sample sort. Each block is partitioned in place, and `finish` then gets one bucket's runs from all of them.

    There is a run for each block and bucket. So both are as few as the workers allow, which changes no result.
    """
    ways = 2 * team.width(len(values) / 2)
    sample = np.sort(values.take((arange(SAMPLED * ways) * GOLDEN % 1 * len(values)).astype(np.int64)))
    splitters = sample[SAMPLED::SAMPLED].tolist()
    parts = [(values, *block, splitters) for block in blocks(0, len(values), -(-len(values) // ways))]
    cuts = np.array(team.map(_partition, parts, 2 * len(values))).T  # [bucket, block]
    firsts = (cuts - cuts[0]).sum(axis=1).tolist()
    bounds = zip(firsts, pairwise([None, *splitters, None]), pairwise(cuts.tolist()), strict=False)
    team.map(finish, [(values, runs, first, keys, out) for first, keys, runs in bounds], 5 * len(values))


def _partition(team: Team, values: Array, start: int, stop: int, splitters: list[Any]) -> list[int]:
    """Returns where each bucket starts, and where the last ends. A bucket starts at its splitter."""
    if not splitters or start == stop:
        return [start] * (len(splitters) + 1) + [stop]
    middle = len(splitters) // 2
    below = int(np.count_nonzero(values[start:stop] < splitters[middle]))
    if 0 < below < stop - start:
        values[start:stop].partition(below)
    lower = _partition(team, values, start, start + below, splitters[:middle])
    return lower[:-1] + _partition(team, values, start + below, stop, splitters[middle + 1 :])


def _sort_bucket(team: Team, values: Array, runs: tuple[list[int], ...], first: int, keys: object, out: Array) -> None:
    pieces = [values[start:stop] for start, stop in zip(*runs, strict=True)]
    np.concatenate(pieces, out=out[first : first + sum(map(len, pieces))]).sort()


def _count_bucket(
    team: Team, values: Array, runs: tuple[list[int], ...], first: int, keys: tuple[Any, Any], out: Array
) -> None:
    counts = out[slice(*keys)]
    counts[:] = 0
    for start, stop in zip(*runs, strict=True):
        np.add.at(out, values[start:stop], 1)


def stable_order(values: Array, team: Team | None = None) -> Array:
    """`values.argsort(kind="stable")`: a quick sort of rough keys, then a merge sort that finds little to do."""
    if len(values) <= RADIX_FROM:
        return values.argsort(kind="stable")
    team, count = team or Team(), len(values)
    if ascends(team, values):
        return tabulate(team, count, numbers)
    least, greatest = extremes(team, values)
    if not 1e-280 < (width := float(greatest) - float(least)) < np.inf:
        return values.argsort(kind="stable")
    values = shared(team, values)
    if count <= BLOCK:
        order = _rough(values, least, 65535 / width).astype(np.uint16).argsort(kind="stable")
        order = shared(team, order.astype(np.int64, copy=False))
    else:
        # A key above each index makes one integer, and NumPy sorts plain integers with vector instructions.
        bits = count.bit_length()
        order, top = allocate(team, count), 1 << 62 - bits
        exact = values.dtype.kind == "i" and greatest - least <= top
        blockwise(team, _pack, count, values, least, None if exact else top / width, bits, order)
        order = sort(team, order)
        blockwise(team, _unpack, count, order, bits, effort=0.3)
        if exact:
            return order
    ends = np.array(blockwise(team, _mend, count, values, order), values.dtype)
    if (ends[1:, 0] >= ends[:-1, 1]).all():
        return order
    order[:] = order.take(gather(team, values, order).argsort(kind="stable"))
    return order


def tagged_order(team: Team, count: int, keys: Callable[[slice], Array], span: int) -> tuple[Array, int]:
    """The `stable_order` of keys in `range(span)`, in fewer passes. Only the bits of the mask returned hold it."""
    bits = count.bit_length()
    if span << bits > INT_MAX:
        return shared(team, stable_order(tabulate(team, count, keys), team)), -1
    return sort(team, tabulate(team, count, lambda part: keys(part) << bits | numbers(part))), (1 << bits) - 1


def dense_ranks(team: Team, values: Array) -> tuple[Array, Array]:
    """How many distinct values lie below each, and the distinct values, ascending. They hold no NaN."""
    values, count = shared(team, values), len(values)
    order = shared(team, stable_order(values, team))
    ascending, ranks = gather(team, values, order), allocate(team, count)
    new = changes(team, ascending)
    passed = running_sums(team, count, lambda part: new[part])
    scatter(team, ranks, order, lambda part: passed[part] - 1)
    return ranks, select(team, ascending, new)


def changes(team: Team, keys: Array) -> Array:
    """`run_starts`, on the pool."""
    keys = shared(team, keys)
    return tabulate(
        team, len(keys), lambda part: run_starts(keys[max(part.start - 1, 0) : part.stop])[part.start > 0 :], bool
    )


def ascends(team: Team, values: Array) -> bool:
    """Whether no value is below the one before."""
    return all(team.survey(lambda part: (values[1:][part] >= values[part]).all(), max(len(values) - 1, 0)))


def _rough(values: Array, least: float, scale: float) -> Array:
    scaled: Array = np.subtract(values, float(least), dtype=float) * scale
    return scaled


def _pack(part: slice, values: Array, least: Any, scale: float | None, bits: int, out: Array) -> None:
    packed = out[part]
    packed[:] = (
        np.subtract(values[part], least, dtype=np.int64) if scale is None else _rough(values[part], least, scale)
    )
    packed <<= bits
    packed |= arange(part.start, part.stop)


def _unpack(part: slice, packed: Array, bits: int) -> None:
    packed[part] &= (1 << bits) - 1


def _mend(part: slice, values: Array, order: Array) -> tuple[Any, Any]:
    """Finish one block of a rough order. Returns its least and its greatest value."""
    nearly = values.take(order[part])
    if not (nearly[1:] >= nearly[:-1]).all():
        order[part] = order[part].take(nearly.argsort(kind="stable"))
    return values.item(order.item(part.start)), values.item(order.item(part.stop - 1))


def grouped_order(groups: Array, keys: Array, team: Team) -> Array:
    """The stable order of items by group, and then by key. Both are integers, and not negative."""
    span = int(keys.max(initial=0)) + 1
    if (int(groups.max(initial=0)) + 1) * span < INT_MAX:
        groups, keys = shared(team, groups), shared(team, keys)
        packed = tabulate(team, len(keys), lambda part: np.multiply(groups[part], span, dtype=np.int64) + keys[part])
        return stable_order(packed, team)
    order = stable_order(keys, team)
    return gather(team, order, stable_order(gather(team, groups, order), team))
