"""One part of the slices, from their values to their rows of the result. Each part runs in a single process.

Lockstep works on prefix sums, so its cuts are accepted only for the slices where a bound on the rounding is small
beside their cost. The other slices get a second try in `longdouble`, and any that are still left are solved alone. So
lockstep takes a bounded number of passes, and never decides a slice that it cannot prove.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.prepared import prepare
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.limits import CACHED_VALUES, EPSILON, ROUNDINGS_OF_CLASS, ROUNDINGS_OF_SUMS, TOLERANCE
from pardp.applications.cluster.solve import in_memory
from pardp.applications.cluster.solve.by_slices.block_classes import write_classes
from pardp.applications.cluster.solve.by_slices.block_sums import BlockSums, sum_block
from pardp.applications.cluster.solve.by_slices.fields import AxisFields
from pardp.applications.cluster.solve.by_slices.search import FoundPaths, best_paths
from pardp.applications.cluster.solve.by_slices.sorted_block import SortedBlock
from pardp.applications.cluster.solve.by_slices.states import SliceStates
from pardp.core.rounds import Run
from pardp.phases.ranges import blocks
from pardp.runtime.scheduler import Scheduler


@dataclass(frozen=True)
class SlicesPart:
    """Some slices as rows, with their weights, and the rows of the result that they must fill."""

    values: Values
    weights: Array | None
    options: ClusterOptions
    out: AxisFields

    def rows(self, chosen: Array | slice) -> "SlicesPart":
        weights = None if self.weights is None else self.weights[chosen]
        return SlicesPart(self.values[chosen], weights, self.options, self.out.rows(chosen))

    @property
    def k(self) -> int:
        return int(self.out.sizes.shape[1])


class CountedRounds(NamedTuple):
    """The rounds of some single clusterings, and their frontiers if the method was the Cordon method."""

    rounds: int
    frontiers: list[int]


def solve_in_lockstep(scheduler: Scheduler, part: SlicesPart) -> int:
    """Fill the part's rows. Returns the rounds: one for each try in lockstep, and those of the slices that go alone."""
    unproved = _try_lockstep(scheduler, part, np.float64)
    rounds = 1
    # A few slices are quicker alone than by a second try.
    # But for weighted medians, solving even one slice alone costs as much as that try.
    has_weighted_medians = part.options.power == 1 and part.weights is not None
    fewest_retried = 1 if has_weighted_medians else routes.FEWEST_SLICES
    if len(unproved) >= fewest_retried and np.finfo(np.longdouble).eps < EPSILON:
        retried = part.rows(unproved)  # these are copies
        still_unproved = _try_lockstep(scheduler, retried, np.longdouble)
        for field, new_rows in zip(part.out, retried.out, strict=True):
            field[unproved] = new_rows
        unproved = unproved[still_unproved]
        rounds += 1
    return rounds + sum(_solve_alone(scheduler, part, row, "auto").rounds for row in unproved.tolist())


def solve_one_by_one(scheduler: Scheduler, part: SlicesPart, method: str) -> CountedRounds:
    """Fill the part's rows by a single clustering for each."""
    counts = [_solve_alone(scheduler, part, row, method) for row in range(len(part.values.array))]
    return CountedRounds(sum(each.rounds for each in counts), [size for each in counts for size in each.frontiers])


def _try_lockstep(scheduler: Scheduler, part: SlicesPart, precision: type) -> Array:
    """Fill all the rows, and return the numbers of those whose answer is not proved."""
    (slices, n), k, power = part.values.array.shape, part.k, part.options.power
    # Sorting and measuring take a few slices at a time, to stay within the cache. The search takes them all at once.
    ranges = [slice(start, stop) for start, stop in blocks(0, slices, max(CACHED_VALUES // n, 1))]
    sorted_blocks = [SortedBlock(each.values, each.weights, power, precision) for each in map(part.rows, ranges)]
    sums = BlockSums.joined([sum_block(block, k) for block in sorted_blocks])
    distinct = np.concatenate([block.distinct for block in sorted_blocks])
    states = SliceStates.of(distinct, sums, power)

    # These cuts are the answer for k = 1, and for a slice with no more than k distinct values.
    cuts = np.minimum(arange(k + 1), distinct[:, None])
    cuts[:, k] = distinct
    error = np.zeros(slices)
    searched = ((distinct > k) & (k > 1)).nonzero()[0]
    if len(searched):
        found = best_paths(scheduler, states, searched, k)
        is_found = found.passes < np.inf
        cuts[searched[is_found]] = (found.paths - states.first[searched, None])[is_found]
        error[searched] = _rounding_bound(states, sums, searched, found, k)

    for rows, block in zip(ranges, sorted_blocks, strict=True):
        # The sums hold the cost of a single class, but only for means, and only if no gap was narrowed.
        knows_total = power == 2 and not sums.is_narrowed[rows].any()
        write_classes(block, cuts[rows], sums.total_cost[rows] if knows_total else None, part.out.rows(rows))
    # If a class spans a narrowed gap, it costs more than the search saw. Then only the bound can vouch for the error.
    is_precise = ~(error > TOLERANCE * np.minimum(part.out.cost, sums.optimum_bound))
    return np.flatnonzero(~(is_precise & np.concatenate([block.is_safe for block in sorted_blocks])))


def _rounding_bound(states: SliceStates, sums: BlockSums, searched: Array, found: FoundPaths, k: int) -> Array:
    """The most by which rounding can have made each searched slice's path cost more than its best one."""
    epsilon = np.finfo(states.sums.dtype).eps
    largest_total = sums.total_cost[searched] + k * found.penalty
    sums_error = ROUNDINGS_OF_SUMS * sums.magnitude[searched]
    error_of_pass = epsilon * (ROUNDINGS_OF_CLASS * k * largest_total + sums_error)
    if states.power == 1:  # a median may also be misplaced, by the resolution of the search for it
        error_of_pass += sums_error * (states.median_resolution + epsilon)
    bound: Array = found.passes * error_of_pass
    return bound


def _solve_alone(scheduler: Scheduler, part: SlicesPart, row: int, method: str) -> CountedRounds:
    values, out, k = part.values[row], part.out, part.k
    if values.missing is not None and values.missing.all():
        out.labels[row], out.sizes[row], out.cost[row] = -1, 0, 0
        return CountedRounds(0, [])
    with Run(method, 1, False) as run:
        prepared = prepare(run, values, None if part.weights is None else part.weights[row])
        result = in_memory.cluster(run, prepared, part.options)
    scheduler.count(run.work, run.steps)

    out.labels[row], out.cost[row], out.explained[row] = result.labels, result.cost, result.explained
    # If there are fewer than k classes, the others have size 0, and repeat the last center and the last break.
    out.sizes[row] = 0
    out.sizes[row, : len(result.sizes)] = result.sizes
    out.centers[row] = result.centers.view(out.centers.dtype).take(arange(k), mode="clip")
    out.breaks[row] = result.breaks.view(out.breaks.dtype).take(arange(k + 1), mode="clip")
    return CountedRounds(run.rounds, run.frontiers)
