"""Generated input for each solver, for the command `python -m pardp`, the benchmarks and the tests.

Each generator takes a size and a *depth*, and returns a call that lacks only `method` and `workers`. The depth is
roughly the number of Cordon rounds: segments, ranks, layers or edits, depending on the problem.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import pardp
from pardp._types import Array, PairFunction, arange

Call = partial[Any]


def _random() -> np.random.Generator:
    return np.random.default_rng(0)


def post_office(points: Array, fee: float) -> PairFunction:
    """The cost of serving the sorted `points[j:i]` from their median."""
    sums = np.concatenate(([0], points.cumsum()))

    def cost(j: Any, i: Any) -> Any:
        both = i + j  # half of this is the median's place, or the two places next to it
        return sums[i] + sums[j] - sums[both >> 1] - sums[(both + 1) >> 1] + fee

    return cost


def _villages(size: int) -> Array:
    return _random().integers(0, 200, size).cumsum()


def _letters(size: int, edits: int) -> tuple[str, str]:
    """Random letters, and the same with so many short runs rewritten."""
    rng = _random()
    a = rng.choice(list("ACGT"), size).tolist()
    b = a.copy()
    for place in rng.integers(0, size, edits).tolist():
        b[place : place + int(rng.integers(4))] = rng.choice(list("ACGT"), rng.integers(4)).tolist()
    return "".join(a), "".join(b)


def falling_runs(size: int, depth: int) -> Array:
    """Distinct numbers whose longest increasing subsequence has `depth` items, or `size` if that is less.

    They form `depth` falling runs, which are interleaved at random. The first numbers start the runs in rising order.
    """
    runs = _random().integers(0, depth, size)
    runs[:depth] = arange(min(depth, size))
    return runs * size + arange(size)[::-1]


def _glws(size: int, depth: int) -> Call:
    """The post-office problem, with the fee at which about `depth` offices are best."""
    return partial(pardp.glws, size, post_office(_villages(size), 25 * size**2 // depth**2))


def _k_glws(size: int, depth: int) -> Call:
    return partial(pardp.k_glws, size, depth, post_office(_villages(size), 0))


def _tree_glws(size: int, depth: int) -> Call:
    """A caterpillar, which is a path with a leaf at each node, with random lengths."""
    parents = np.maximum((arange(size) - 1) // 2 * 2, -1)
    fee = (5 * size // (2 * depth)) ** 2
    return partial(pardp.tree_glws, parents, lambda x, y: (y - x) ** 2 + fee, lengths=_random().integers(1, 10, size))


def _lis(size: int, depth: int) -> Call:
    return partial(pardp.lis, falling_runs(size, depth))


def _lcs(size: int, depth: int) -> Call:
    """A sequence against its sorted copy. Each item has exactly one match, whatever the depth."""
    items = falling_runs(size, depth)
    return partial(pardp.lcs, items, np.sort(items))


def _lcs_of_matches(size: int, depth: int) -> Call:
    return partial(pardp.lcs_of_matches, arange(size), falling_runs(size, depth))


def _gap_distance(size: int, depth: int) -> Call:
    def gap(start: Any, stop: Any) -> Any:
        return 3 + 2 * np.log(stop - start)

    # Unrelated sequences, over so many letters that about `depth` matches line up.
    a, b = _random().integers(0, (2 * size // depth) ** 2, (2, size))
    return partial(pardp.gap_distance, a, b, gap, gap)


def _align(size: int, depth: int) -> Call:
    return partial(pardp.align, *_letters(size, depth), gap=lambda length: 3 + 2 * np.log(length))


def _oat(size: int, depth: int) -> Call:
    """Weights over `depth` powers of two, or as many as an integer holds."""
    return partial(pardp.oat, (2 ** (_random().random(size) * min(depth, 28))).astype(np.int64))


def _obst(size: int, depth: int) -> Call:
    return partial(pardp.obst, *_oat(size, depth).args)


def _knuth_yao(size: int, depth: int) -> Call:
    """Merging neighbouring piles, whose sizes are the weights of `_oat`."""
    sums = np.append(0, _oat(size, depth).args[0].cumsum())
    return partial(pardp.knuth_yao, size, lambda j, i: sums[i] - sums[j])


def _solve_dag(size: int, depth: int) -> Call:
    """Layers of equal width, and three edges into each state from the layer before."""
    rng, width = _random(), -(-size // depth)
    targets = arange(width, size).repeat(3)
    sources = (targets // width - 1) * width + rng.integers(0, width, len(targets))
    initial = np.where(arange(size) < width, 0, np.inf)
    return partial(pardp.solve_dag, initial, sources, targets, rng.integers(0, 100, len(targets)))


def _cluster(size: int, depth: int) -> Call:
    return partial(pardp.cluster, _random().normal(size=size), depth)


class Workload(NamedTuple):
    make: Callable[[int, int], Call]
    size: int  # the default, at which the rounds pay and the sequential method takes about a second


WORKLOADS = {
    "glws": Workload(_glws, 50_000),
    "k_glws": Workload(_k_glws, 4000),
    "tree_glws": Workload(_tree_glws, 270_000),
    "lis": Workload(_lis, 1_000_000),
    "lcs": Workload(_lcs, 500_000),
    "lcs_of_matches": Workload(_lcs_of_matches, 1_000_000),
    "gap_distance": Workload(_gap_distance, 300),
    "oat": Workload(_oat, 100_000),
    "obst": Workload(_obst, 1500),
    "knuth_yao": Workload(_knuth_yao, 1500),
    "solve_dag": Workload(_solve_dag, 200_000),
    "cluster": Workload(_cluster, 4000),
    "align": Workload(_align, 900),
}
