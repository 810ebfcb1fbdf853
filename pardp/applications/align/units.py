"""Turns scores and affine penalties that are floats into whole numbers of one small unit.

The routes for affine gaps add the same terms as the other methods, but in another order. In floats the sums would round
differently, and the methods would break ties differently. In integers, every method finds the same alignment.

The unit is the last decimal place that a float as large as the largest total still holds. So a score such as 0.1 stays
exact, and one such as pi loses no more than it could lose when it is added to such a total.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pardp._types import Array
from pardp.applications.align.scoring import Affine, GapPenalty, PairScores, Scoring
from pardp.core.containers import EXACT_IN_FLOAT

# Floats hold the powers of ten exactly up to this exponent.
MOST_DECIMALS = 22
# If a score would lose more than this share of itself, the scores differ too much in size to have one unit.
MOST_ROUNDING = 1e-7


class Units(NamedTuple):
    """A scoring in integers. Each of them stands for `numerator / denominator` in the user's scores."""

    scoring: Scoring
    numerator: int
    denominator: float
    is_exact: bool  # Whether no score was rounded.

    def as_given(self, total: Any) -> Any:
        """Convert a total, or an array of them, to the user's scores."""
        return total * float(self.numerator) / self.denominator


def in_units(pairs: PairScores, deletion: GapPenalty, insertion: GapPenalty, largest_total: float) -> Units | None:
    """Return the scoring in integers, or None if a penalty is not affine or no unit suits all the scores."""
    if deletion.affine is None or insertion.affine is None or not largest_total < EXACT_IN_FLOAT / 2:
        return None
    # Half of the range is left spare, for the scores that are rounded up.
    decimals = math.floor(math.log10(EXACT_IN_FLOAT / 2) - math.log10(largest_total or 1))
    denominator = 10.0 ** min(decimals, MOST_DECIMALS)
    values = np.concatenate((deletion.affine, insertion.affine, pairs.scores))
    is_finite = np.isfinite(values)
    given = values[is_finite]
    rounded = np.rint(given * denominator)
    errors = np.abs(rounded / denominator - given)
    if (errors > MOST_ROUNDING * np.abs(given)).any() or np.abs(rounded).max() > EXACT_IN_FLOAT:
        return None

    # The largest possible unit gives the smallest integers, which may fit a narrow type.
    numerator = int(np.gcd.reduce(rounded.astype(np.int64))) or 1
    values[is_finite] = rounded / numerator
    whole_pairs = pairs.with_scores(values[4:])
    whole_pairs.are_integers = True
    scoring = Scoring(whole_pairs, _in_integers(deletion, values[0:2]), _in_integers(insertion, values[2:4]))
    return Units(scoring, numerator, denominator, is_exact=not errors.any())


def _in_integers(penalty: GapPenalty, terms: Array) -> GapPenalty:
    opening, extension = terms
    line = Affine(int(opening) if opening < math.inf else math.inf, int(extension))
    return GapPenalty(line.table(len(penalty.table) - 1), line)
