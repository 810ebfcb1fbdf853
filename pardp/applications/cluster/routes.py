"""Step 2: which ways to the cuts suit a job. It follows from sizes and options alone."""

from enum import Flag, auto

from pardp.applications.cluster.inputs.options import Job

# Pruning takes time in proportion to k squared, and the other routes in proportion to n.
VALUES_PER_SQUARED_CLASS = 70
# Pruning's layers do not fork, so below k cubed values a search for a penalty, which does, is the better buy. But that
# takes 150 bytes for each value, and is preferred only up to this many.
MOST_SEARCHED = 1 << 24
# With fewer values than this for each class, pruning has too little to drop.
VALUES_PER_CLASS = 400
# With a `min_size`, and up to this many classes or states in all, layers are quicker than a search for a penalty.
FEW_LAYERS = 6
FEW_STATES = 5000
# From this length on, pruning one slice is quicker than a pass over all its values.
LONG_SLICE = 1 << 15
# Fewer slices than this do not repay the calls of a pass in lockstep.
FEWEST_SLICES = 8


class Route(Flag):
    """The shortcuts to try, in this order. Each gives way if it cannot prove its answer.

    After them comes the plain problem: the layers of k-GLWS, or GLWS under the user's penalty.
    """

    PLAIN = 0
    PRUNING = auto()
    SEARCH = auto()


def choose(method: str, n: int, job: Job) -> Route:
    """For one clustering of n values in memory."""
    if method != "auto" or (k := job.k) is None:
        return Route.PLAIN
    if job.min_size > 1:
        return Route.PLAIN if k <= FEW_LAYERS or k * n <= FEW_STATES else Route.SEARCH
    route = Route.SEARCH
    return route | Route.PRUNING if _worth_pruning(n, k) else route


def effort(method: str, n: int, job: Job) -> int:
    """The array elements that one clustering takes, roughly. It decides whether the pool is worth taking."""
    if method != "auto":
        return 8 * n * (job.k or 1) if method == "cordon" else 0
    route = choose(method, n, job)
    if Route.PRUNING in route or job.candidates:
        return n
    return 8 * n


def in_lockstep(method: str, slices: int, n: int, k: int) -> bool:
    """Whether slices of n values go together. Otherwise each is one clustering."""
    return method == "auto" and slices >= FEWEST_SLICES and not (n >= LONG_SLICE and _worth_pruning(n, k))


def _worth_pruning(n: int, k: int) -> bool:
    return n >= max(VALUES_PER_CLASS * k, VALUES_PER_SQUARED_CLASS * k**2, min(k**3, MOST_SEARCHED))
