"""From a result in the solver's frame to one in the user's own units, type and shape.

This is also where the user is warned if the rounding of the input may have changed the answer.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.prepared import PreparedValues
from pardp.applications.cluster.limits import TOLERANCE
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.solve.line.measures import greatest_members
from pardp.core.clock import Clock
from pardp.core.frame import EXACT_SPAN, SAFE_FACTOR
from pardp.runtime.scheduler import Scheduler


def for_user(
    scheduler: Scheduler, framed: ClusterResult, values: PreparedValues, options: ClusterOptions
) -> ClusterResult:
    """The final result for values in memory. `framed` has a flat label for each value that is present."""
    given, ends, weights = values.given, values.ends, values.weights
    if weights.added:
        _warn_if_raised_weights_matter(framed, options, weights.added, float(ends[1]) - float(ends[0]))
    find_greatest = partial(greatest_members, values.present, framed.labels, len(framed.sizes), ends[0])
    result = out_of_frame(framed, ends, given.clock, find_greatest, weights.total * weights.unit)
    if given.missing is None:
        # Reshaping makes a view, which `keep` would have to copy.
        labels = result.labels if given.array.ndim == 1 else result.labels.reshape(given.array.shape)
        return replace(result, labels=scheduler.keep(labels, np.int64))
    labels = np.full(given.array.shape, -1, np.int64)
    labels[~given.missing] = result.labels
    return replace(result, labels=labels)


def out_of_frame(
    framed: ClusterResult, ends: Array, clock: Clock | None, find_greatest: Callable[[], Array], mass: float
) -> ClusterResult:
    """Convert the centers and the breaks, for values with the least and greatest `ends` and the total weight `mass`.

    `find_greatest` reads each class's greatest value from the original values. It is needed if the frame rounds them.
    """
    frame = framed._classifier.frame
    centers, breaks = frame.outward(framed.centers), frame.outward(framed.breaks)
    # `uppers` holds each class's greatest value exactly, in the values' own type.
    if ends.dtype.kind == "f":
        uppers = breaks[1:]
    elif int(ends[1]) - int(ends[0]) <= EXACT_SPAN:
        uppers = np.array([frame.origin + int(each) for each in framed.breaks[1:]], ends.dtype)
    else:
        uppers = find_greatest()
        # Dates in nanoseconds often span this much, so for times the warning is given only if the classes are so tight
        # that the rounding could matter.
        rounding = (int(ends[1]) - int(ends[0])) / EXACT_SPAN
        if clock is None or 0 < framed.cost < mass * (rounding / TOLERANCE) ** 2:
            warn("values span more than 2^54, so these integers are rounded to float64")
    if clock is not None:
        centers = clock.refined(uppers, framed.centers - framed.breaks[1:]).view(clock.fine).copy()
        breaks = np.concatenate((ends[:1], uppers)).astype(clock.kind)
    classifier = replace(framed._classifier, uppers=uppers.copy(), clock=clock)
    return replace(framed, centers=centers, breaks=breaks, _classifier=classifier)


def _warn_if_raised_weights_matter(result: ClusterResult, options: ClusterOptions, added: float, width: float) -> None:
    """The `added` weight raises a cost at most as much as if it lay the values' whole `width` from its center."""
    total = result.cost + (options.penalty or 0) * len(result.sizes)
    root = 1 / options.power  # roots are compared, because the powers may overflow
    if total and added**root * width > (TOLERANCE * total) ** root:
        warn(
            f"weights under {1 / SAFE_FACTOR:g} of the heaviest are rounded up to that, and here they affect the cost:"
            " set them to 0, or ask for fewer classes"
        )
