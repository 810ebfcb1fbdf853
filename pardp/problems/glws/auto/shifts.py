"""The last step of every speculation: adding to each chunk the constant that its values lack.

A chunk that has converged has the true decisions, but its values are off by a constant. The fix-up finds each chunk's
*shift*, which is that constant relative to the chunk before. The running totals of the shifts are the true *offsets*,
because the first chunk started from true values. `fix_up.py` and `concave_chunks.py` prove convergence, and then call
this file.
"""

import numpy as np

from pardp._types import Array
from pardp.core.totals import add
from pardp.phases.blockwise import blockwise, shared
from pardp.phases.ranges import spread_part
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# Differences between float values count as one constant if they agree within this share of the values. A value is a sum
# of costs along a chain of best decisions. Two solutions that have converged add the same costs to different starting
# values, so they round differently. This allows for a few dozen such additions.
SHIFT_ROUNDING = 2.0**-47


def running_totals(shifts: Array) -> Array:
    """`shifts.cumsum()`, except that an integer total which wraps around raises `OverflowError`."""
    totals_before: Array = np.append(np.zeros(1, shifts.dtype), shifts).cumsum()[:-1]
    return add(totals_before, shifts)


def add_offsets(scheduler: Scheduler, table: Table, edges: Array, offsets: Array) -> None:
    """Add `offsets[r]` to the values of chunk `r`, which is the states after `edges[r]` up to `edges[r + 1]`."""
    origin = int(edges[0])
    count = int(edges[-1]) - origin
    if count:
        ends, offsets = shared(scheduler, edges[1:] - origin), shared(scheduler, offsets)
        blockwise(scheduler, _add_to_part, count, table.values[origin + 1 :], ends, offsets, effort=1)


def _add_to_part(part: slice, values: Array, ends: Array, offsets: Array) -> None:
    # A part is a slice of the states. `chunks_met` are the chunks that it overlaps, and `sizes` says by how much.
    # The second argument of `spread_part` affects only its first result, which is not needed, so `ends` fills in.
    _, chunks_met, sizes = spread_part(part, ends, ends)
    values[part] = add(values[part], offsets[chunks_met].repeat(sizes))
