"""From classes in the frame to a result in the user's terms."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.clock import Clock
from pardp.applications.cluster.inputs.frame import EXACT_SPAN
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.sample import LIGHTEST_WEIGHT, Sample
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.solve.line.class_costs import TOLERANCE
from pardp.applications.cluster.solve.line.measures import greatest_members
from pardp.runtime.scheduler import Scheduler


def for_sample(scheduler: Scheduler, framed: ClusterResult, sample: Sample, job: Job) -> ClusterResult:
    """The result of values in memory, with the labels in their shape."""
    given, ends = sample.given, sample.ends
    if sample.added:
        _warn_if_weights_mattered(framed, job, sample.added, float(ends[1]) - float(ends[0]))
    greatest = partial(greatest_members, sample.present, framed.labels, len(framed.sizes), ends[0])
    answer = out_of_frame(framed, ends, given.clock, greatest, sample.mass * sample.weight_unit)
    if given.missing is None:
        labels = answer.labels if given.array.ndim == 1 else answer.labels.reshape(given.array.shape)
        labels = scheduler.keep(labels, np.int64)
        return answer if labels is answer.labels else replace(answer, labels=labels)
    labels = np.full(given.array.shape, -1, np.int64)
    labels[~given.missing] = answer.labels
    return replace(answer, labels=labels)


def out_of_frame(
    framed: ClusterResult, ends: Array, clock: Clock | None, greatest: Callable[[], Array], mass: float
) -> ClusterResult:
    """A result in the values' own terms. `ends` are the least and the greatest of them.

    `greatest()` finds each class's greatest value anew, where the frame has rounded it.
    """
    frame = framed._classifier.frame
    centers, breaks = frame.outward(framed.centers), frame.outward(framed.breaks)
    if ends.dtype.kind == "f":
        uppers = breaks[1:]
    elif (span := int(ends[1]) - int(ends[0])) <= EXACT_SPAN:
        uppers = np.array([frame.origin + int(each) for each in framed.breaks[1:]], ends.dtype)
    else:
        uppers = greatest()
        # Dates in nanoseconds are often so far apart, and their rounding matters only in very tight classes.
        if clock is None or 0 < framed.cost < mass * (span / EXACT_SPAN / TOLERANCE) ** 2:
            warn("values span more than 2^54, so these integers are rounded to float64")
    if clock is not None:
        centers = clock.refined(uppers, framed.centers - framed.breaks[1:]).view(clock.fine).copy()
        breaks = np.concatenate((ends[:1], uppers)).astype(clock.kind)
    classifier = replace(framed._classifier, uppers=uppers.copy(), clock=clock)
    return replace(framed, centers=centers, breaks=breaks, _classifier=classifier)


def _warn_if_weights_mattered(answer: ClusterResult, job: Job, added: float, width: float) -> None:
    """The `added` mass raises no solution's cost by more than if it lay a whole `width` from its center."""
    total = answer.cost + (job.penalty or 0) * len(answer.sizes)
    if total and added ** (1 / job.power) * width > (TOLERANCE * total) ** (1 / job.power):
        warn(
            f"weights under {LIGHTEST_WEIGHT} of the heaviest are rounded up to that, and here they affect the cost:"
            " set them to 0, or ask for fewer classes"
        )
