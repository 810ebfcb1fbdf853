"""Parallel dynamic programming, after Ding, Gu and Sun (SPAA 2024).

The names below are the whole public interface. Every solver takes `method`, `workers` and `progress`,
and its result carries `stats`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pardp._errors import NotMongeError, PardpWarning, TooLargeError, WorkerError

if TYPE_CHECKING:
    from pardp._compare import Comparison, compare
    from pardp._stats import Stats
    from pardp.applications.align import AlignResult, align
    from pardp.applications.cluster import AxisClusterResult, ClusterResult, cluster
    from pardp.applications.diff import unified_diff
    from pardp.applications.wrap import wrap
    from pardp.problems.dag import DAGResult, solve_dag
    from pardp.problems.gap import GapResult, gap_distance
    from pardp.problems.glws import GLWSResult, glws
    from pardp.problems.k_glws import KGLWSResult, k_glws
    from pardp.problems.lcs import LCSResult, MatchesResult, lcs, lcs_of_matches
    from pardp.problems.lis import LISResult, lis
    from pardp.problems.oat import OATResult, oat
    from pardp.problems.obst import OBSTResult, obst
    from pardp.problems.tree_glws import TreeGLWSResult, tree_glws
    from pardp.runtime.team import shutdown

__version__ = "0.1.0"
__all__ = [
    "AlignResult", "AxisClusterResult", "ClusterResult", "Comparison", "DAGResult", "GLWSResult", "GapResult",
    "KGLWSResult", "LCSResult", "LISResult", "MatchesResult", "NotMongeError", "OATResult", "OBSTResult",
    "PardpWarning", "Stats", "TooLargeError", "TreeGLWSResult", "WorkerError", "align", "cluster", "compare",
    "gap_distance", "glws", "k_glws", "lcs", "lcs_of_matches", "lis", "oat", "obst", "shutdown", "solve_dag",
    "tree_glws", "unified_diff", "wrap",
]  # fmt: skip

# Each module loads on first use, so a program, and each worker, pays only for the solvers that it calls.
_MODULES = {
    "_compare": ("Comparison", "compare"),
    "_stats": ("Stats",),
    "applications.align": ("AlignResult", "align"),
    "applications.cluster": ("AxisClusterResult", "ClusterResult", "cluster"),
    "applications.diff": ("unified_diff",),
    "applications.wrap": ("wrap",),
    "problems.dag": ("DAGResult", "solve_dag"),
    "problems.gap": ("GapResult", "gap_distance"),
    "problems.glws": ("GLWSResult", "glws"),
    "problems.k_glws": ("KGLWSResult", "k_glws"),
    "problems.lcs": ("LCSResult", "MatchesResult", "lcs", "lcs_of_matches"),
    "problems.lis": ("LISResult", "lis"),
    "problems.oat": ("OATResult", "oat"),
    "problems.obst": ("OBSTResult", "obst"),
    "problems.tree_glws": ("TreeGLWSResult", "tree_glws"),
    "runtime.team": ("shutdown",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "sklearn":
            return import_module("pardp.sklearn")
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"pardp.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'pardp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
