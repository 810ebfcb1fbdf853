"""The paper's sparse LCS: the rounds of LIS over the matches."""

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.lcs.matches import over_matches
from pardp.problems.lis import cordon


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    return over_matches(run, a, b, cordon.solve)
