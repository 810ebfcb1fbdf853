"""The public function: it checks the input, runs one method and builds the result."""

from typing import Any

import numpy as np

from pardp._types import Method, PairFunction, Shape
from pardp.core import checks
from pardp.core.costs import Cost, as_table, require_finite, settle_dtype
from pardp.core.monge import MongeCheck
from pardp.core.rounds import Run
from pardp.core.sequences import encode
from pardp.problems.gap import auto, cordon, sequential
from pardp.problems.gap.grid import Grid, Script
from pardp.problems.gap.result import GapResult


def gap_distance(
    a: Any,
    b: Any,
    delete: PairFunction,
    insert: PairFunction,
    *,
    shape: Shape = "concave",
    substitute: PairFunction | None = None,
    check: bool = True,
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> GapResult:
    """The least cost of turning `a` into `b`.

    `delete(l, r)` prices dropping `a[l:r]`, and `insert(l, r)` adding `b[l:r]`. `substitute(i, j)` prices
    pairing `a[i]` with `b[j]`; without it only equal items pair, at no cost.

    Constraints: `a` and `b` are as for `lcs`. Both gap costs have the stated `shape`, as for `glws`.

    Complexity: O(nm log n) work, counted in gap costs and pairs evaluated, and O(nm) memory. The Cordon
    method takes as many rounds as the effective depth. For concave gaps, the automatic route keeps
    O((nm)^(2/3)) memory once a table would be large.

    >>> def gap(start, stop):
    ...     return 3 + np.minimum(stop - start, 2)
    >>> result = gap_distance("abcdefg", "abg", gap, gap)
    >>> result.cost, result.opcodes()
    (5, [('equal', 0, 2, 0, 2), ('delete', 2, 6, 2, 2), ('equal', 6, 7, 2, 3)])
    """
    checks.choice("shape", shape, "convex", "concave")
    with Run(method, workers, progress) as run:
        a, b = encode(a, b)
        advice = "use a large finite cost of the same shape"
        gaps = [Cost("delete", delete, advice=advice), Cost("insert", insert, advice=advice)]
        pair = None if substitute is None else Cost("substitute", substitute, advice="use a large finite cost")
        zero, one = np.array([0]), np.array([1])
        probed = [cost.probe(zero, one) for cost, items in zip(gaps, (a, b), strict=True) if len(items)]
        if pair is not None and len(a) and len(b):
            probed.append(pair.probe(zero, zero))
        run.work += 2 * len(probed)
        settle_dtype(gaps if pair is None else [*gaps, pair], probed)
        for gap, items in zip(gaps, (a, b), strict=True):
            monge = MongeCheck(gap, shape, len(items))
            monge.remember_pairs()
            if check:
                monge.sample()
                monge.every_state(run)
        cost, opcodes = solve(run, Grid(a, b, gaps[0], gaps[1], pair, shape))
        return GapResult(cost, run.stats(), tuple(opcodes))


def solve(run: Run, grid: Grid) -> Script:
    """The optimum and its script, by the run's method."""
    grid.require_memory(1000 * (grid.n + grid.m))
    run.expect(grid.cells)
    value, opcodes = {"sequential": sequential.solve, "cordon": cordon.solve, "auto": auto.solve}[run.method](run, grid)
    total = as_table([value], grid.dtype)
    require_finite(total)
    return total.item(), opcodes
