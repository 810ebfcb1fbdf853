"""What the solver returns."""

from dataclasses import dataclass, field

from pardp._stats import Result, Stats
from pardp._types import Array, public
from pardp.core import checks
from pardp.phases.tracing import trace


@public
@dataclass(frozen=True, eq=False, repr=False)
class TreeGLWSResult(Result):
    """The answer of `tree_glws`.

    Attributes:
        values: `D` of each node.
        decisions: Each node's best ancestor, the nearest the root of any that tie; -1 for the root.
    """

    values: Array
    decisions: Array = field(repr=False)
    stats: Stats

    def path(self, v: int) -> Array:
        """The chain of best decisions from the root to node `v`."""
        return trace(self.decisions, checks.index("v", v, len(self.values)))
