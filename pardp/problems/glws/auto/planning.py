"""Whether to speculate, and where to put the chunk boundaries.

A chunk must be long enough to converge well before its end, and that distance grows with the length of the segments.
But chunks must also be many, because lockstep gains only by sharing its NumPy calls among them. `speculation.py` asks
this file before each batch of chunks. The answers affect only the speed, since the fix-up proves all that is kept.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import run_starts
from pardp.problems.glws.auto.chunks import ChunkSolver, LengthEstimates
from pardp.problems.glws.table import Table

# A chunk is this many times as long as the distance in which it is expected to converge.
CHUNK_FACTOR = 8
SHORTEST_CHUNK = 200
# If there is no room for this many chunks, they are shortened, at the price of a larger share of fix-up.
AMPLE_CHUNKS = 8
# A pass over the chunks of a first batch finalizes about this many states, which is enough to hide its NumPy calls.
FIRST_PASS_STATES = 1 << 14
# If a pass would finalize fewer states than this, solving them in order is as fast.
FEWEST_PASS_STATES = 600
# A pass over short segments makes far fewer NumPy calls, so there a chunk counts for at least this many states.
FEWEST_COUNTED = 12
# A batch has this many times the chunks after a success, and its chunks are this many times as long after a failure.
GROWTH = 8
# The near future is judged from this many of the latest segments.
RECENT_SEGMENTS = 8
# Evenly spaced input never converges. It shows in segments whose lengths differ by no more than this.
REGULAR_SPREAD = 2
# Of the paths to L live decisions, random input leaves under sqrt(L) unmerged. Beyond this many times that, an input is
# taken not to converge.
MOST_UNMERGED = 2


def has_history(table: Table, now: int) -> bool:
    """Whether the path to `now` has enough segments for `converges` to judge."""
    return start_of_recent_segments(table, now) > 0


def converges(table: Table, now: int) -> bool:
    """Whether chunks of a convex cost are likely to converge after `now`, judged from the latest segments."""
    # The lengths are sampled at about as many states as one segment has.
    states = arange(start_of_recent_segments(table, now), now + 1, min(RECENT_SEGMENTS, table.segment_length(now)))
    lengths = states - table.best.take(states)
    if np.ptp(lengths) <= REGULAR_SPREAD < lengths.min() - 1:
        return False
    # Follow the paths back from all the live decisions, and count how many are still apart.
    ancestors = arange(table.best.item(now), now) + 1
    for _ in range(RECENT_SEGMENTS - 1):
        ancestors = table.best.take(ancestors)
    unmerged = np.count_nonzero(run_starts(ancestors))
    return bool(unmerged <= MOST_UNMERGED * len(ancestors) ** 0.5)


def start_of_recent_segments(table: Table, now: int) -> int:
    """The state that lies `RECENT_SEGMENTS` decisions before `now`, or 0 if the path is shorter."""
    state = now
    for _ in range(RECENT_SEGMENTS):
        state = max(table.best.item(state), 0)
    return state


class Plan(NamedTuple):
    """A batch of chunks. Chunk `p` has the states after `bounds[p]` up to `bounds[p + 1]`.

    Its segments are expected to hold about `lengths[p]` states.
    """

    bounds: Array
    lengths: Array

    @property
    def size(self) -> int:
        return int(self.bounds[-1] - self.bounds[0])


def plan_batch(
    table: Table, solver: ChunkSolver, estimates: LengthEstimates, now: int, batch_scale: int, chunk_scale: int
) -> Plan:
    """The next batch of chunks after `now`. It has no chunk if there is no room for two."""
    edges, lengths = _estimates_after(estimates, now)
    least, usual = _chunk_sizes(table, solver, lengths, chunk_scale)
    # The batch ends before the first range with segments so long that they are better solved in order.
    ranges = int(np.append(_has_room(table, now, least), False).argmin())
    edges = edges[: ranges + 1]
    sizes = np.clip((edges[-1] - now) // AMPLE_CHUNKS, least[:ranges], usual[:ranges])

    chunks_before = np.append(0, np.diff(edges) / sizes).cumsum()  # how many chunks fit before each edge
    count = int(np.round(chunks_before[-1], 2))  # rounded first, so that an exact fit loses no chunk to float error
    if count < 2:
        return Plan(edges[:1], lengths[:0])
    if count < AMPLE_CHUNKS:
        count = 1 << (count.bit_length() - 1)  # a power of two divides evenly among the workers
    bounds = np.interp(np.linspace(0, chunks_before[-1], count + 1), chunks_before, edges).astype(np.int64)
    middles = (bounds[:-1] + bounds[1:]) // 2
    chunk_lengths = lengths.take(edges.searchsorted(middles, "right") - 1)

    # A failed batch is wasted, so take only enough chunks to fill a pass, unless few others would be left.
    enough = int(solver.states_per_pass(chunk_lengths).cumsum().searchsorted(batch_scale * FIRST_PASS_STATES)) + 1
    enough = max(enough, AMPLE_CHUNKS)
    if 2 * enough <= count:
        count = enough
    return Plan(bounds[: count + 1], chunk_lengths[:count])


def is_worth_running(solver: ChunkSolver, plan: Plan, chunk_scale: int) -> bool:
    """Whether a pass over the chunks would finalize enough states. After a failure, a batch must promise more."""
    states_per_pass = np.maximum(solver.states_per_pass(plan.lengths), FEWEST_COUNTED).sum()
    return len(plan.lengths) > 1 and bool(states_per_pass >= FEWEST_PASS_STATES * chunk_scale**0.5)


def next_place_with_room(
    table: Table, solver: ChunkSolver, estimates: LengthEstimates, now: int, chunk_scale: int
) -> int:
    """Where to plan again if no batch pays at `now`: after the next run of long segments, or else at the end."""
    edges, lengths = _estimates_after(estimates, now)
    least, _ = _chunk_sizes(table, solver, lengths, chunk_scale)
    has_room = _has_room(table, now, least)
    regains_room = (has_room[1:] & ~has_room[:-1]).nonzero()[0] + 1
    return int(edges[regains_room[0]]) if len(regains_room) else table.n


def _estimates_after(estimates: LengthEstimates, now: int) -> LengthEstimates:
    first = int(estimates.edges.searchsorted(now, "right")) - 1
    return LengthEstimates(np.maximum(estimates.edges[first:], now), estimates.lengths[first:])


def _chunk_sizes(table: Table, solver: ChunkSolver, lengths: Array, chunk_scale: int) -> tuple[Array, Array]:
    """The least and the usual number of states in a chunk, for each of the segment `lengths`."""
    # A minimum length leaves the paths less freedom to merge, as if the segments were that much longer.
    convergence = solver.states_to_converge(lengths + (table.windows.shortest - 1))
    least = np.maximum(2 * convergence * chunk_scale, SHORTEST_CHUNK)
    usual = np.maximum(CHUNK_FACTOR * convergence, SHORTEST_CHUNK) * chunk_scale
    return least, usual


def _has_room(table: Table, now: int, least_sizes: Array) -> Array:
    """Whether two chunks of each size would fit in the rest of the table."""
    return 2 * least_sizes <= table.n - now
