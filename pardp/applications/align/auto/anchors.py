"""Proves which cells of the guide are anchors, which means that every best alignment passes them.

A *rival* of a guide's cell is a path that crosses the cell's row anywhere else, or goes through the cell inside a gap.
One pass from the top gives an upper bound on the score up to each cell, and one pass from the bottom gives one on the
score from each cell on. Their sum bounds every rival that makes a single detour from the guide, and `bounds.py` shows
that no others need be tested. If the sum is below the guide's score all along a row, no rival is a best alignment, and
the guide's cell in that row is an anchor.

The two passes are independent, so they can run on two cores.
"""

import numpy as np

from pardp._types import Array
from pardp.applications.align.auto import views
from pardp.applications.align.auto.bounds import PassBounds, bound_scores
from pardp.applications.align.auto.guide import Guide
from pardp.applications.align.auto.views import View, both_views
from pardp.applications.align.scoring import AlignmentProblem
from pardp.core.rounds import Run

# The NumPy calls of one row of a pass take as long as this many of its cells.
CELLS_PER_ROW = 3000


def find_cuts(run: Run, problem: AlignmentProblem, guide: Guide) -> Array:
    """Return the cells at which the table can be cut, as rows of (i, j).

    No best alignment starts above or left of the first cell, and none ends below or right of the last. The cells in
    between are anchors.
    """
    from_top, from_bottom = both_views(problem, guide)
    n, m = len(from_top.row_letters), len(from_top.column_letters)
    cells = n * (CELLS_PER_ROW + band_width(problem, guide.score))
    run.acquire_pool(cells / 8)  # A cell takes a few passes over integers, far less than a typical element.
    run.expect(cells)
    before, after = run.map(bound_scores, [(from_top,), (from_bottom,)], cells)
    run.advance(cells, rounds=0)

    # Where the pass from the bottom may end, an alignment may start.
    last_start, first_start = np.array([n, m]) - after.first_end, np.array([n, m]) - after.last_end
    rows = from_top.samples.rows
    is_anchor = ~_has_rival(from_top, before, after) & (rows > last_start[0]) & (rows < before.first_end[0])
    anchors = np.stack((rows, from_top.guide_columns[rows]), axis=1)[is_anchor]
    cuts = np.vstack((first_start, anchors, before.last_end))
    return cuts[:, ::-1] if from_top.transposed else cuts


def band_width(problem: AlignmentProblem, guide_score: float) -> int:
    """Estimate the number of columns that a pass covers in a typical row.

    A path stays in the band until it has lost as much as the guide loses in all. With each column that it strays from
    the guide, it loses about the score of one pair, and one letter's share of a long gap.
    """
    shorter, longer = sorted((len(problem.a), len(problem.b)))
    highest = problem.highest_score()
    loss_per_column = highest / shorter + min(table[-1] / (len(table) - 1) for table in problem.gap_tables())
    strayed = (highest - guide_score) / loss_per_column if loss_per_column else longer
    # A path that may begin in any column is not ruled out before the band has been chosen a second time.
    whole_rows = views.BAND_ROWS + strayed if problem.start else 0
    return int(min(strayed + longer * whole_rows / shorter, longer))


def _has_rival(view: View, before: PassBounds, after: PassBounds) -> Array:
    """Mark the sampled rows in which a rival may score as much as the guide."""
    samples, scale = view.samples, view.scale
    n, m = len(view.row_letters), len(view.column_letters)
    # The two bounds together have the slopes of the whole table added. Both charge the opening of a gap that runs down
    # through the row, so one opening is allowed for.
    threshold = view.goal + scale.row_slope * n + scale.column_slope * m - scale.gap_opening
    near_rivals = np.add(before.near, after.near[::-1, ::-1], dtype=np.int64) >= threshold
    far_rivals = np.add(before.far, after.far[::-1, ::-1], dtype=np.int64) >= threshold

    # A block that lies wholly near the guide is covered cell by cell, so its coarse bound is ignored.
    guide_columns = view.guide_columns[samples.rows][:, None]
    block_stops = np.append(samples.block_starts[1:], m + 1)
    reaches_far = (samples.block_starts < guide_columns - samples.radius) | (
        block_stops > guide_columns + samples.radius + 1
    )
    has_rival: Array = near_rivals.any(axis=1) | (far_rivals & reaches_far).any(axis=1)
    return has_rival
