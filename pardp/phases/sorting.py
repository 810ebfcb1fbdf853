"""Sorting on the pool, and a stable sort of indices several times as quick as NumPy's merge sort."""

import numpy as np

from pardp._types import INT_MAX, Array, arange
from pardp.phases.blockwise import allocate, blockwise, forks, gather, shared
from pardp.runtime.team import Team

# Fewer values than this go straight to the comparison sort.
RADIX_FROM = 1000
# Up to this many values fit the cache, and a 16-bit key tells most of them apart.
BLOCK = 1 << 15
# Values that one job sorts.
JOB = 1 << 19


def sort(team: Team, values: Array) -> None:
    """Sort an array from `allocate` in place: halve it around medians until each part is a job."""
    parts = [values]
    while forks(len(values)) and (len(parts) == 1 or len(parts[-1]) > JOB):
        team.map(_halve, [(part,) for part in parts], len(values))
        parts = [half for part in parts for half in (part[: len(part) // 2], part[len(part) // 2 :])]
    team.map(_sort, [(part,) for part in parts], len(values))


def _halve(team: Team, values: Array) -> None:
    team.steps += 1
    values.partition(len(values) // 2)


def _sort(team: Team, values: Array) -> None:
    team.steps += 1
    values.sort()


def stable_order(values: Array, team: Team | None = None) -> Array:
    """`values.argsort(kind="stable")`: a quick sort of rough keys, then a merge sort that finds little to do."""
    if len(values) <= RADIX_FROM or (values[1:] >= values[:-1]).all():
        return values.argsort(kind="stable")
    least, greatest = values.min(), values.max()
    if not 1e-280 < (width := float(greatest) - float(least)) < np.inf:
        return values.argsort(kind="stable")
    if len(values) <= BLOCK:
        order = _rough(values, least, 65535 / width).astype(np.uint16).argsort(kind="stable")
        nearly = values.take(order)
    else:
        # A key above each index makes one integer, and NumPy sorts plain integers with vector instructions.
        team, bits = team or Team(), len(values).bit_length()
        values, order, top = shared(team, values), allocate(team, len(values)), 1 << 62 - bits
        exact = values.dtype.kind == "i" and int(greatest) - int(least) <= top
        blockwise(team, _pack, len(values), values, least, None if exact else top / width, bits, order)
        sort(team, order)
        blockwise(team, _unpack, len(values), order, bits)
        if exact:
            return order
        nearly = gather(team, values, order)
    return order if (nearly[1:] >= nearly[:-1]).all() else order.take(nearly.argsort(kind="stable"))


def _rough(values: Array, least: np.generic, scale: float) -> Array:
    scaled: Array = np.subtract(values, float(least), dtype=float) * scale
    return scaled


def _pack(part: slice, values: Array, least: np.generic, scale: float | None, bits: int, out: Array) -> None:
    packed = out[part]
    packed[:] = (
        np.subtract(values[part], least, dtype=np.int64) if scale is None else _rough(values[part], least, scale)
    )
    packed <<= bits
    packed |= arange(part.start, part.stop)


def _unpack(part: slice, packed: Array, bits: int) -> None:
    packed[part] &= (1 << bits) - 1


def grouped_order(groups: Array, keys: Array, team: Team) -> Array:
    """The stable order of items by group, and then by key. Both are integers, and not negative."""
    span = int(keys.max(initial=0)) + 1
    if (int(groups.max(initial=0)) + 1) * span < INT_MAX:
        return stable_order(np.multiply(groups, span, dtype=np.int64) + keys, team)
    order = stable_order(keys, team)
    return order.take(stable_order(groups.take(order), team))
