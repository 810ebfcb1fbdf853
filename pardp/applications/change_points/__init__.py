"""Exact change points: cut a series into the segments that a model fits best.

A *model* says what stays the same within a *segment*, such as its mean. The *cost* of a segment is the error of the
model's best fit to it. A *change* is the position at which a segment begins, and each change pays a *penalty*. Two
separate fits are never worse than one, so the costs are superadditive, and the best *path* of cuts is a GLWS.

Files
-----
- `api.py`, `result.py`: the public function and its result. `report.py` fills the result in.
- `series.py`: reading the values and their times.
- `models.py`: the cost and the fit of each model. `sums.py` gives them the sums over any segment.
- `partition.py`: the best path for a given penalty.
- `default_penalty.py`: choosing the penalty from the data.
- `fixed_count.py`: the best path with a given number of changes.
"""

from pardp.applications.change_points.api import change_points
from pardp.applications.change_points.result import ChangePointResult

__all__ = ["ChangePointResult", "change_points"]
