"""What `tree_glws` returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.core import checks
from pardp.phases.tracing import trace


@public
@dataclass(frozen=True, eq=False, repr=False)
class TreeGLWSResult(Result):
    """A generalized least-weight subsequence (GLWS) for each node of a tree, as `tree_glws` returns it.

    Attributes
    ----------
    values : numpy.ndarray
        The value ``D`` of each node.
    decisions : numpy.ndarray
        The best ancestor of each node, and of any that tie the one nearest the root. The root has -1.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.tree_glws([-1, 0, 1, 1], lambda x, y: (y - x) ** 2 + 5, lengths=[0, 1, 1, 4])
    >>> result.values.tolist(), result.decisions.tolist()
    ([0, 6, 9, 27], [-1, 0, 0, 1])
    """

    values: Array
    decisions: Array = field(repr=False)
    stats: Stats

    def path(self, v: int) -> Array:
        """Follow the best decisions that lead to a node.

        Parameters
        ----------
        v : int
            The node at which the path ends.

        Returns
        -------
        numpy.ndarray
            The nodes at which the best segments begin and end, from the root to ``v``.

        Raises
        ------
        ValueError
            If the node does not exist.

        Examples
        --------
        >>> import pardp
        >>> pardp.tree_glws([-1, 0, 1, 2, 3], lambda x, y: (y - x) ** 2 + 4).path(4).tolist()
        [0, 2, 4]
        """
        return trace(self.decisions, checks.index("v", v, len(self.values)))
