"""One clustering of values in memory: sort them, find the cuts, and measure the classes."""

from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.sample import Sample
from pardp.applications.cluster.result import ClusterResult, build
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.cuts import find_cuts
from pardp.applications.cluster.solve.line import measures
from pardp.applications.cluster.solve.line.atoms import SortedValues
from pardp.core.rounds import Run
from pardp.phases.blockwise import allocate, gather, numbers, scatter, shared
from pardp.phases.ranges import spread_part
from pardp.phases.sorting import sort, stable_order


def cluster(run: Run, sample: Sample, job: Job) -> ClusterResult:
    n = len(sample.framed)
    if job.min_size > 1 and (needed := job.min_size * (job.k or 1)) > n:
        raise ValueError(f"no feasible solution: min_size={job.min_size} needs {needed} values here, but there are {n}")
    route = routes.choose(run.method, n, job)
    return build.for_sample(run, _in_the_frame(run, route, sample, job), sample, job)


def _sorted(run: Run, sample: Sample, ranked: bool) -> tuple[SortedValues, Array | None]:
    """The values of positive weight, ascending. Also their places, if there are weights or they must be `ranked`."""
    values, weights = run.copy(allocate(run, len(sample.framed), float), sample.framed), sample.weights
    if weights is None and not ranked:
        return SortedValues(run, sort(run, values)), None
    order = stable_order(values, run)
    if weights is not None and sample.weightless:
        order = order[weights[order] > 0]
    return SortedValues(
        run, gather(run, values, order), None if weights is None else gather(run, weights, order)
    ), order


def _in_the_frame(run: Run, route: routes.Route, sample: Sample, job: Job) -> ClusterResult:
    """The result, with its centers and breaks still in the frame."""
    values, frame, power = sample.framed, sample.frame, job.power
    source, order = _sorted(run, sample, job.min_size > 1)
    root = None
    if job.penalty is not None:
        root = job.penalty ** (1 / power) / sample.weight_unit ** (1 / power) * frame.scale
    cuts = find_cuts(run, route, source, power, job.k, root, job.min_size)

    classes = source.atoms(cuts[:-1], cuts[1:])
    base, offsets = (classes.least, classes.moment / classes.mass) if power == 2 else measures.medians(source, cuts)
    unit = float((classes.greatest - classes.least).max()) or 1.0
    cost = measures.spread_in_units(source, cuts, base, offsets, power, unit)
    explained = 1.0
    if width := float(source.values[-1] - source.values[0]):
        within, ends = measures.real_cost(cost, unit / width, power), cuts[[0, -1]]
        if power == 2:
            total = within + measures.between_means(classes, width)
        else:
            total = measures.spread_in_units(source, ends, *measures.medians(source, ends), 1, width)
        explained = max(1 - within / total, 0.0) if len(classes) > 1 else 0.0

    thresholds = measures.thresholds(classes, base, offsets, job.min_size == 1)
    classifier = Classifier(thresholds, frame, job.nan_policy)
    sizes, breaks = cuts[1:] - cuts[:-1], np.concatenate((classes.least[:1], classes.greatest))
    del source  # its memory serves the labels
    labels = _by_rank(run, order, cuts) if job.min_size > 1 else classifier.label(values, run)
    if sample.weightless:  # they have joined
        sizes, breaks[0] = np.bincount(labels), values.min()
        np.maximum.at(breaks[1:], labels, values)
    cost = measures.real_cost(cost * sample.weight_unit, unit / frame.scale, power)
    return ClusterResult(labels, base + offsets, sizes, breaks, cost, explained, run.stats(), classifier)


def _by_rank(run: Run, order: Any, cuts: Array) -> Array:
    """Labels where equal values may fall in different classes."""
    labels, ends = allocate(run, len(order)), shared(run, cuts[1:])

    def classes(part: slice) -> Array:
        _, met, sizes = spread_part(part, ends, ends)
        return numbers(met).repeat(sizes)

    scatter(run, labels, order, classes)
    return labels
