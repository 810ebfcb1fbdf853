"""Exact change points: cut a series into the segments that a model fits best.

A *model* says what stays the same within a *segment*, such as its mean. The *cost* of a segment is the error of the
model's best fit to it. A *change* is the position at which a segment begins, and each change pays a *penalty*. Two
separate fits are never worse than one, so the costs are superadditive, and the best *path* of cuts is a GLWS.

Every step works on a *batch* of series, and a single series is a batch of one.

Files
-----
- `api.py`, `result.py`, `plots.py`: the public functions and their result.
- Reading: `options.py`, `series.py` and `times.py`, and `collection.py` for many series. `batch.py` checks the values.
- `many.py`: spreading many series over the workers, in batches.
- `solve.py`: one batch from its values to its findings. `report.py` turns those into results.
- `default_penalty.py`, `outliers.py`: choosing the penalty from the data.
- `partition.py`: the best paths for given penalties. `fixed_count.py`: those with a given number of changes.
- `dense.py`: both of those for short series.
- `models/`: the cost and the fit of each model. `sums.py` gives them the sums over any segment.
- `layout.py`: how the series of a batch share their arrays.
"""

from pardp.applications.change_points.api import change_points, change_points_many
from pardp.applications.change_points.result import ChangePointResult

__all__ = ["ChangePointResult", "change_points", "change_points_many"]
