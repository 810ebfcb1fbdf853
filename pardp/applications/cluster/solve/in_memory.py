"""One clustering of values in memory: sort them, find the cuts, and measure the classes.

This is the usual path of `cluster`. `api.py` comes here when there is no `axis` and the values are not a Dask array.
`choose_k.py` also comes here for each k that it tries, and `by_slices/parts.py` for each slice that it solves alone.

The values arrive in their *frame*, the form in which `core/frame.py` prepares them for arithmetic in floats. Once
they are sorted, each class is a range of them, and `cuts.py` finds the *cuts*, the places where those ranges begin.
At the end, `result/build.py` converts the result back from the frame.

The centers and the cost are measured afresh from the values of each class. So they are accurate to their last digits,
whatever shortcuts found the cuts.
"""

import numpy as np

from pardp._types import Array
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.prepared import PreparedValues
from pardp.applications.cluster.result import ClusterResult, build
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.cuts import Goal, find_cuts
from pardp.applications.cluster.solve.line import measures
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues
from pardp.core.rounds import Run
from pardp.phases.blockwise import allocate, gather, numbers, scatter, shared
from pardp.phases.ranges import spread_part
from pardp.phases.sorting import sort, stable_order


def cluster(run: Run, values: PreparedValues, options: ClusterOptions) -> ClusterResult:
    n, min_size = len(values.framed), options.min_size
    needed = min_size * (options.k or 1)
    if min_size > 1 and needed > n:
        raise ValueError(f"no feasible solution: min_size={min_size} needs {needed} values here, but there are {n}")
    return build.for_user(run, _cluster_in_frame(run, values, options), values, options)


def _cluster_in_frame(run: Run, values: PreparedValues, options: ClusterOptions) -> ClusterResult:
    """The result with flat labels, and with its centers and breaks still in the frame."""
    power = options.power
    # Equal values normally share a class. But a class may reach `min_size` only by taking some of them from its
    # neighbour. No threshold can then tell them apart, so their labels must come from their places in the sorted order.
    may_split_equal_values = options.min_size > 1
    ascending, order = _sort(run, values, needs_order=may_split_equal_values)
    tries_pruning = routes.tries_pruning(run.method, len(values.framed), options)
    cuts = find_cuts(run, ascending, _goal(values, options), tries_pruning)

    # An atom summarizes a range of the sorted values by its ends, weight and moment. Here each range is a class.
    classes = ascending.atoms(cuts[:-1], cuts[1:])
    centers = measures.means(classes) if power == 2 else measures.medians(ascending, cuts)
    cost = measures.cost_of(ascending, cuts, centers, power, measures.widest(classes))
    explained = _share_explained(ascending, classes, cost)
    # `keep_members` adjusts each threshold so that every value falls on the side of its own class. That is impossible
    # if equal values lie in two classes.
    thresholds = measures.thresholds(classes, centers, keep_members=not may_split_equal_values)
    classifier = Classifier(thresholds, values.frame, options.nan_policy)
    del ascending  # its memory can now serve the labels

    if may_split_equal_values:
        assert order is not None
        labels = _labels_by_rank(run, order, cuts)
    else:
        labels = classifier.label(values.framed, run)
    sizes = np.diff(cuts)
    breaks = np.concatenate((classes.least[:1], classes.greatest))
    if values.weights.has_zeros:  # those values were not sorted, but the labels have now put them in classes
        sizes = np.bincount(labels)
        breaks[0] = values.framed.min()
        np.maximum.at(breaks[1:], labels, values.framed)
    # The weights were divided by `weights.unit` and the values were scaled, so both are undone in the cost.
    real_cost = cost._replace(value=cost.value * values.weights.unit).in_units_of(values.frame.scale)
    return ClusterResult(labels, centers.rounded(), sizes, breaks, real_cost, explained, run.stats(), classifier)


def _goal(values: PreparedValues, options: ClusterOptions) -> Goal:
    """Describe the classes to find, with the user's penalty converted to the frame.

    A cost is a weight times a distance to the `power`. The weights have been divided by `weights.unit`, so the penalty
    is too. Its `power`-th root is then a distance, which scales like the values, and fits a float where the scaled
    penalty itself might not.
    """
    penalty_root = 0.0
    if options.penalty is not None:
        root = 1 / options.power
        penalty_root = options.penalty**root / values.weights.unit**root * values.frame.scale
    return Goal(options.power, options.k, penalty_root, options.min_size)


def _sort(run: Run, values: PreparedValues, needs_order: bool) -> tuple[SortedValues, Array | None]:
    """The values of positive weight in ascending order, and their places, if those are needed or come for free."""
    floats = run.copy(allocate(run, len(values.framed), float), values.framed)
    weights = values.weights.array
    if weights is None and not needs_order:
        return SortedValues(run, sort(run, floats)), None
    order = stable_order(floats, run)
    if weights is None:
        return SortedValues(run, gather(run, floats, order)), order
    if values.weights.has_zeros:
        order = order[weights[order] > 0]
    return SortedValues(run, gather(run, floats, order), gather(run, weights, order)), order


def _share_explained(ascending: SortedValues, classes: Atoms, cost: measures.ScaledCost) -> float:
    """The share of the cost of a single class that the classes save."""
    width = float(ascending.values[-1] - ascending.values[0])
    if width == 0:
        return 1.0
    within = cost.in_units_of(width)
    if cost.power == 2:
        total = within + measures.cost_between_means(classes, width)
    else:
        one_class = np.array([0, len(ascending.values)])
        total = measures.cost_of(ascending, one_class, measures.medians(ascending, one_class), 1, width).value
    return max(1 - within / total, 0.0) if len(classes) > 1 else 0.0


def _labels_by_rank(run: Run, order: Array, cuts: Array) -> Array:
    """Labels from each value's place in the sorted order, which tells equal values apart."""
    labels = allocate(run, len(order))
    ends = shared(run, cuts[1:])

    def classes_of(ranks: slice) -> Array:
        _, classes_met, sizes = spread_part(ranks, ends, ends)
        return numbers(classes_met).repeat(sizes)

    scatter(run, labels, order, classes_of)
    return labels
