"""Parallel dynamic programming, after Ding, Gu and Sun (SPAA 2024)."""

from pardp._errors import NotMongeError, PardpWarning, TooLargeError, WorkerError
from pardp._stats import Stats
from pardp.problems.glws import GLWSResult, glws
from pardp.runtime.team import shutdown
from pardp.problems.k_glws import KGLWSResult, k_glws
from pardp.applications.cluster import ClusterResult, cluster
from pardp.problems.dag import DAGResult, solve_dag
from pardp.problems.lis import LISResult, lis
from pardp.problems.lcs import LCSResult, MatchesResult, lcs, lcs_of_matches
from pardp.applications.diff import unified_diff
from pardp.problems.gap import GapResult, gap_distance
from pardp.applications.align import AlignResult, align
from pardp.problems.tree_glws import TreeGLWSResult, tree_glws
from pardp.problems.oat import OATResult, oat
from pardp.problems.obst import OBSTResult, obst
from pardp.applications.wrap import wrap
