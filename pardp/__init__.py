"""Exact dynamic programming in NumPy, on many cores, with the algorithms of Ding, Gu and Sun (SPAA 2024).

For everyday jobs there are `cluster`, `change_points`, `unified_diff`, `align` and `wrap`, and for many inputs at once
`change_points_many` and `align_scores`. The paper's problems are `lis`, `lcs`, `lcs_of_matches`, `glws`, `k_glws`,
`tree_glws`, `gap_distance`, `oat`, `obst`, `knuth_yao` and `solve_dag`. All but `unified_diff` and `wrap` take
`method`, `workers` and `progress`, and their result objects have counters in `stats`.
`compare` shows the counters of the three methods side by side, `trace` shows the states of each round, and `Team` is
the scheduler on which you can write a solver of your own.

The names in `__all__`, and `pardp.sklearn`, are the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pardp._errors import NotMongeError, PardpWarning, TooLargeError, WorkerError
from pardp.runtime.critical import delaying_os_fork

if TYPE_CHECKING:
    from pardp._compare import Comparison, compare
    from pardp._stats import Stats
    from pardp._team import Team
    from pardp._trace import Trace, trace
    from pardp.applications.align import AlignResult, align, align_scores
    from pardp.applications.change_points import ChangePointResult, change_points, change_points_many
    from pardp.applications.cluster import AxisClusterResult, ClusterResult, cluster
    from pardp.applications.diff import unified_diff
    from pardp.applications.wrap import wrap
    from pardp.problems.dag.api import solve_dag
    from pardp.problems.dag.result import DAGResult
    from pardp.problems.gap.api import gap_distance
    from pardp.problems.gap.result import GapResult
    from pardp.problems.glws.api import glws
    from pardp.problems.glws.result import GLWSResult
    from pardp.problems.k_glws.api import k_glws
    from pardp.problems.k_glws.result import KGLWSResult
    from pardp.problems.lcs.api import lcs, lcs_of_matches
    from pardp.problems.lcs.result import LCSResult, MatchesResult
    from pardp.problems.lis.api import lis
    from pardp.problems.lis.result import LISResult
    from pardp.problems.oat.api import oat
    from pardp.problems.oat.result import OATResult
    from pardp.problems.obst.api import obst
    from pardp.problems.obst.result import KnuthYaoResult, OBSTResult
    from pardp.problems.obst.yao import knuth_yao
    from pardp.problems.tree_glws.api import tree_glws
    from pardp.problems.tree_glws.result import TreeGLWSResult
    from pardp.runtime.scheduler import shutdown

__version__ = "0.1.0"
__all__ = [
    "AlignResult", "AxisClusterResult", "ChangePointResult", "ClusterResult", "Comparison", "DAGResult", "GLWSResult",
    "GapResult", "KGLWSResult", "KnuthYaoResult", "LCSResult", "LISResult", "MatchesResult", "NotMongeError",
    "OATResult", "OBSTResult", "PardpWarning", "Stats", "Team", "TooLargeError", "Trace", "TreeGLWSResult",
    "WorkerError", "align", "align_scores", "change_points", "change_points_many", "cluster", "compare", "gap_distance",
    "glws", "k_glws", "knuth_yao", "lcs", "lcs_of_matches", "lis", "oat", "obst", "shutdown", "solve_dag", "trace",
    "tree_glws", "unified_diff", "wrap",
]  # fmt: skip

# Each module loads on first use, so a program, and each worker, pays only for the solvers that it calls.
_MODULES = {
    "_compare": ("Comparison", "compare"),
    "_stats": ("Stats",),
    "_team": ("Team",),
    "_trace": ("Trace", "trace"),
    "applications.align": ("AlignResult", "align", "align_scores"),
    "applications.change_points": ("ChangePointResult", "change_points", "change_points_many"),
    "applications.cluster": ("AxisClusterResult", "ClusterResult", "cluster"),
    "applications.diff": ("unified_diff",),
    "applications.wrap": ("wrap",),
    "problems.dag.api": ("DAGResult", "solve_dag"),
    "problems.gap.api": ("GapResult", "gap_distance"),
    "problems.glws.api": ("GLWSResult", "glws"),
    "problems.k_glws.api": ("KGLWSResult", "k_glws"),
    "problems.lcs.api": ("LCSResult", "MatchesResult", "lcs", "lcs_of_matches"),
    "problems.lis.api": ("LISResult", "lis"),
    "problems.oat.api": ("OATResult", "oat"),
    "problems.obst.api": ("OBSTResult", "obst"),
    "problems.obst.yao": ("KnuthYaoResult", "knuth_yao"),
    "problems.tree_glws.api": ("TreeGLWSResult", "tree_glws"),
    "runtime.scheduler": ("shutdown",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        with delaying_os_fork():
            if name == "sklearn":
                return import_module("pardp.sklearn")
            for module, names in _MODULES.items():
                if name in names:
                    globals()[name] = getattr(import_module(f"pardp.{module}"), name)
                    return globals()[name]
        raise AttributeError(f"module 'pardp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
