"""Unweighted k-means of values that are never sorted as a whole, in memory or in chunks."""

from typing import Any, Protocol

import numpy as np

from pardp._types import Array, arange
from pardp.applications.cluster.inputs.frame import Frame
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.by_pruning import prune_means
from pardp.applications.cluster.solve.line import measures
from pardp.applications.cluster.solve.line.atoms import Atoms, Source
from pardp.core.rounds import Run


class Unsorted(Source, Protocol):
    whole: Atoms

    def measure(self, classifier: Classifier, base: Array, offsets: Array, unit: float) -> tuple[Any, float]:
        """The labels, and the sum of squares about the centers `base + offsets`, over `unit ** 2`."""


def k_means(run: Run, source: Unsorted, job: Job, frame: Frame) -> ClusterResult | None:
    """The result, with its centers and breaks still in the frame. None if rounding prevents the proof."""
    whole, k = source.whole, job.k
    assert k is not None
    width = float(whole.greatest[0] - whole.least[0])
    classes: Atoms | None
    if k == 1 or width == 0:
        parts = source.split(whole, np.array([2])) if width else whole
        classes = parts.merged(arange(len(parts)) == 0)
    elif (classes := prune_means(run, source, whole, k)) is None:
        return None
    offsets = classes.moment / classes.mass
    unit = float((classes.greatest - classes.least).max()) or 1.0
    classifier = Classifier(measures.thresholds(classes, classes.least, offsets, True), frame, job.nan_policy)
    labels, cost = source.measure(classifier, classes.least, offsets, unit)
    within = measures.real_cost(cost, unit / (width or 1), 2)
    return ClusterResult(
        labels,
        classes.least + offsets,
        classes.mass.astype(np.int64),
        np.concatenate((classes.least[:1], classes.greatest)),
        measures.real_cost(cost, unit / frame.scale, 2),
        1 - within / (within + measures.between_means(classes, width)) if width else 1.0,
        run.stats(),
        classifier,
    )
