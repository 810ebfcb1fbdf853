"""What `k_glws` returns."""

from dataclasses import dataclass, field

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class KGLWSResult(Result):
    """The answer of ``k_glws``, the generalized least-weight subsequence problem with exactly ``k`` segments.

    It holds the best cuts and their cost.

    Attributes
    ----------
    cost : int or float
        The least total cost of ``k`` segments.
    path : numpy.ndarray
        The ``k + 1`` cuts, from 0 to ``n``. Among tied paths it is the one with the smallest cuts.
    costs : numpy.ndarray or None
        With ``all_costs=True``, the least cost of each number of segments from 1 to ``k``. Otherwise None. A
        number that ``max_length`` rules out has infinity, or the greatest int64 if the costs are integers.
    stats : Stats
        The algorithm that ran, and its counters.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.k_glws(10, 3, lambda j, i: (i - j) ** 2, all_costs=True)
    >>> result.path.tolist(), result.costs.tolist()
    ([0, 3, 6, 10], [100, 50, 34])
    """

    cost: Number
    path: Array
    costs: Array | None = field(repr=False)
    stats: Stats

    @property
    def segments(self) -> Array:
        """The segments of the solution, as rows of a start and a stop.

        A segment holds the items from its start up to, but not including, its stop.

        Returns
        -------
        numpy.ndarray
            One row for each segment, in order.

        Examples
        --------
        >>> import pardp
        >>> pardp.k_glws(10, 3, lambda j, i: (i - j) ** 2).segments.tolist()
        [[0, 3], [3, 6], [6, 10]]
        """
        return np.column_stack((self.path[:-1], self.path[1:]))
