"""The automatic method: the paper's diagonals, unless the keys are so few that Knuth's plain loop is faster.

Both are exact and have a guaranteed bound of O(n^2) work, so no budget is needed.
"""

from typing import Any

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.obst import cordon, sequential
from pardp.problems.obst.roots import Roots

# With fewer keys, a diagonal is too short to pay for its NumPy calls.
FEWEST_VECTOR_KEYS = 160


def solve(run: Run, keys: Array, gaps: Array) -> tuple[Any, Roots]:
    method = sequential.knuth if len(keys) < FEWEST_VECTOR_KEYS else cordon.solve
    return method(run, keys, gaps)
