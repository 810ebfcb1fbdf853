"""Step 2: which algorithms the automatic method tries. The choice follows from sizes alone, and affects only the speed.

For a given k there are three, in this order. Each of the first two gives way to the next if rounding prevents its
proof, or if it spends its budget.

1. Pruning (`solve/by_pruning/`), if the classes are few, or there are many values for each.
2. Lagrangian relaxation (`solve/by_glws.py`), unless k is very small.
3. The layers of k-GLWS, which always succeed.

Without a k, the problem is plain GLWS, which chooses its own route. With `axis`, short slices go in lockstep
(`solve/by_slices/`).
"""

from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.limits import CACHED_VALUES
from pardp.problems.glws.table import ELEMENTS_PER_STATE

# Up to this many classes, pruning is as quick as the other routes even on a few values, and quicker on more.
ALWAYS_PRUNED_CLASSES = 16
# Pruning takes time in proportion to k squared, and the other routes in proportion to n. They meet at this ratio.
VALUES_PER_SQUARED_CLASS = 70
# Pruning's layers do not fork, so below k cubed values Lagrangian relaxation, which does fork, is preferred. But it
# needs far more memory, so it is preferred only up to this many values.
MOST_RELAXED_VALUES = 1 << 24
# Up to this many classes, the layers are quicker than Lagrangian relaxation.
FEW_CLASSES = 6
# Fewer slices than this do not repay the NumPy calls of a pass in lockstep.
FEWEST_SLICES = 8


def tries_pruning(method: str, n: int, options: ClusterOptions) -> bool:
    k = options.k
    if method != "auto" or k is None or options.min_size > 1:
        return False
    if k <= ALWAYS_PRUNED_CLASSES:
        return k < n
    return n >= max(VALUES_PER_SQUARED_CLASS * k**2, min(k**3, MOST_RELAXED_VALUES))


def tries_lagrangian_relaxation(method: str, k: int) -> bool:
    return method == "auto" and k > FEW_CLASSES


def goes_in_lockstep(method: str, slices: int, n: int, options: ClusterOptions) -> bool:
    """Whether slices of n values are solved together. A slice that outgrows the cache is quicker to prune alone."""
    if method != "auto" or slices < FEWEST_SLICES:
        return False
    return n < CACHED_VALUES or not tries_pruning(method, n, options)


def array_elements(method: str, n: int, options: ClusterOptions) -> int:
    """Roughly the array elements that clustering n values takes. The scheduler decides from that whether to fork."""
    if method == "sequential":
        return 0
    if method == "cordon":
        return ELEMENTS_PER_STATE * n * (options.k or 1)
    if options.candidates or tries_pruning(method, n, options):
        return n  # little but the sort
    return ELEMENTS_PER_STATE * n
