"""Exact clustering of one-dimensional data: k-means (Jenks natural breaks) and k-medians.

On a line, the best *classes* are ranges of the sorted values. So clustering is choosing the *cuts* between the classes,
which is GLWS with a convex cost: k-GLWS for a given k, and plain GLWS for a *penalty* on each class. The *cost* of a
class is the sum of its values' distances from its *center*, to the *power* 2 for means and 1 for medians. With `axis`,
each *slice* of an array is clustered by itself.

`api.py` holds the public function, which takes four steps:

1. `inputs/` checks the options and reads the values, whatever their container and type.
2. `routes.py` chooses the algorithms to try.
3. `solve/` finds the cuts, and measures the classes.
4. `result/` converts the answer back to the user's units, and holds the result classes.
"""

from pardp._migrations import restore_old_names
from pardp.applications.cluster.api import cluster
from pardp.applications.cluster.result import AxisClusterResult, ClusterResult

__all__ = ["AxisClusterResult", "ClusterResult", "cluster"]

restore_old_names(__name__)
