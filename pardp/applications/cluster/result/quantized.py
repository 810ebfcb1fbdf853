"""Replaces each label by the center of its class, in memory or lazily."""

from functools import partial
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.core import containers
from pardp.runtime.critical import delaying_os_fork


def quantize(labels: Any, centers: Any, axis: int | None = None) -> Any:
    """Each slice along `axis` has its own centers. Without an axis, all the labels share one flat array of centers."""
    look_up = partial(_look_up, axis=axis)
    if not containers.is_dask(labels):
        return look_up(labels, centers)
    meta = np.zeros((0,) * labels.ndim, centers.dtype)
    if axis is None:
        return labels.map_blocks(partial(look_up, centers=centers), meta=meta)
    with delaying_os_fork():
        from dask.array import blockwise

    # The axis of the classes gets an index that the output lacks, so each block of labels receives all of its centers.
    label_axes = tuple(range(labels.ndim))
    center_axes = tuple(labels.ndim if each == axis else each for each in label_axes)
    return blockwise(look_up, label_axes, labels, label_axes, centers, center_axes, concatenate=True, meta=meta)


def _look_up(labels: Array, centers: Array, axis: int | None) -> Array:
    found = centers[labels] if axis is None else np.take_along_axis(centers, labels, axis)
    missing = np.array("NaT" if centers.dtype.kind in "mM" else "nan", centers.dtype)
    return np.where(labels < 0, missing, found)
