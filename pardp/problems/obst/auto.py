"""The automatic method: the paper's diagonals, unless the keys are so few that Knuth's plain loop is faster.

Both are exact and have a guaranteed bound of O(n^2) work, so no budget is needed.
"""

from typing import Any

from pardp.core.rounds import Run
from pardp.problems.obst import cordon, sequential
from pardp.problems.obst.roots import Roots
from pardp.problems.obst.weights import RangeWeights

# With fewer keys, a diagonal is too short to pay for its NumPy calls.
FEWEST_VECTOR_KEYS = 160


def solve(run: Run, range_weights: RangeWeights) -> tuple[Any, Roots]:
    method = sequential.knuth if len(range_weights.of_empty) <= FEWEST_VECTOR_KEYS else cordon.solve
    return method(run, range_weights)
