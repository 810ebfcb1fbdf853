"""The automatic route: the paper's diagonals, unless they are too short to vectorize."""

from typing import Any

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.obst import cordon, sequential
from pardp.problems.obst.roots import Roots

# With fewer keys, a diagonal is too short for a vectorized step to pay.
FEWEST_VECTOR_KEYS = 160


def solve(run: Run, keys: Array, gaps: Array) -> tuple[Any, Roots]:
    return (sequential.knuth if len(keys) < FEWEST_VECTOR_KEYS else cordon.solve)(run, keys, gaps)
