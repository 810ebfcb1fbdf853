"""The second stage of lockstep: the prefix sums of a sorted block, and bounds on how much they round.

A far outlier, such as a sentinel value of -9999, would swamp the sums of its slice. So a gap that no best class can
span is first narrowed, to a width that still no best class can span. That leaves the best cuts as they are.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.solve.by_slices.sorted_block import SortedBlock, as_divisors, difference
from pardp.applications.cluster.solve.line.sums import prefix_sums


class BlockSums(NamedTuple):
    """The first three arrays have an item for each state, end to end. The others have one for each slice."""

    masses: Array  # the mass before the state
    sums: Array  # the weighted sum of the positions before the state, where positions are measured from the mean
    positions: Array  # the position of the value after the state. Only medians need it, so for means it is empty
    total_cost: Array  # the cost of a single class. For medians it is taken about the mean, so it may be twice too high
    magnitude: Array  # the rounding of the sums moves the cost of a whole path by a few roundings of this
    optimum_bound: Array  # no less than the cost of the best k classes
    is_narrowed: Array

    @classmethod
    def joined(cls, blocks: "list[BlockSums]") -> "BlockSums":
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))


def sum_block(block: SortedBlock, k: int) -> BlockSums:
    (rows, n), precision = block.values.shape, block.precision
    middle_values = block.values[arange(rows), block.counts // 2, None]
    positions = difference(block.values, middle_values, precision)
    gaps = difference(block.values[:, 1:], block.values[:, :-1], precision)
    optimum_bound, widest = _bound_optimum_and_gaps(block, gaps, k)
    is_narrowed = (gaps > widest).any(axis=1) & (optimum_bound > 0)
    if is_narrowed.any():
        positions[is_narrowed] = prefix_sums(np.minimum(gaps[is_narrowed], widest[is_narrowed]))

    weights: Array | None = None if block.weights is None else block.weights.astype(precision, copy=False)
    if weights is None:
        masses = np.broadcast_to(arange(n + 1, dtype=precision), (rows, n + 1))
        moment = positions.sum(axis=1)
    else:
        masses = prefix_sums(weights)
        moment = np.einsum("ij,ij->i", positions, weights)
    mass = masses[:, -1]
    positions -= (moment / as_divisors(mass))[:, None]
    moments = positions if weights is None else positions * weights
    sums = prefix_sums(moments)

    # The sums fall until the mean and then rise to 0, so their least is minus half of the total distance from the mean.
    total_distance = -2 * sums.min(axis=1)
    farthest = np.maximum(-positions[:, 0], positions[:, -1])
    if block.power == 2:
        total_cost = np.einsum("ij,ij->i", moments, positions)
        magnitude = farthest * (total_distance if weights is None else total_distance + mass * farthest)
        positions_after: Array = np.zeros(0, precision)
    else:
        total_cost = total_distance
        magnitude = mass * farthest
        positions_after = np.concatenate((positions, positions[:, -1:]), axis=1)[block.is_state]
    state_masses, state_sums = masses[block.is_state], sums[block.is_state]
    return BlockSums(state_masses, state_sums, positions_after, total_cost, magnitude, optimum_bound, is_narrowed)


def _bound_optimum_and_gaps(block: SortedBlock, gaps: Array, k: int) -> tuple[Array, Array]:
    """An upper bound on each row's optimum, and the width at which a class across each gap would cost twice that."""
    rows, n = block.values.shape
    if n <= k:  # each value can have its own class
        return np.zeros(rows), np.zeros((rows, 1))
    radius = _covering_radius(gaps, k)
    mass: Array | float = n
    lighter_share: Array | float = 1 / n  # the share of the mass that the lighter end of each gap has
    if block.weights is not None:
        mass = as_divisors(block.weights.sum(axis=1, dtype=float, keepdims=True))
        lighter_share = as_divisors(np.minimum(block.weights[:, 1:], block.weights[:, :-1]) / mass)
    # Across a gap, a class costs at least `lighter * gap ** 2 / 2` for means, and `lighter * gap` for medians.
    widest = 2 * radius / (np.sqrt(lighter_share) if block.power == 2 else lighter_share)
    return (mass * radius**block.power)[:, 0], widest


def _covering_radius(gaps: Array, k: int) -> Array:
    """For each row, a distance such that some k centers have every value within it, as a column.

    It is the best of k simple solutions, each of which cuts at some of the widest gaps and then evenly along the rest.
    """
    narrow_count = gaps.shape[1] - (k - 1)
    ranked = np.partition(gaps, narrow_count - 1, axis=1)
    ranked[:, narrow_count:].sort(axis=1)
    ranked[:, narrow_count - 1] = ranked[:, :narrow_count].sum(axis=1)
    # Column c is the length that is left once the `k - 1 - c` widest gaps are cut. Then `c + 1` classes share it.
    lengths_left = ranked[:, narrow_count - 1 :].cumsum(axis=1)
    radius: Array = (lengths_left / arange(1, k + 1)).min(axis=1, keepdims=True) / 2
    return radius
