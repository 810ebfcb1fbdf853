"""The textbook algorithm, which `method="sequential"` runs: one online GLWS along each row, and one down each column.

Each online GLWS is a coroutine. It is sent the value of a cell, and answers with the best gap into the next cell of its
line, as the offer and the position at which that gap starts. The table is filled row by row, in O(nm log n) work.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pardp._types import Number, arange
from pardp.core.rounds import Run
from pardp.problems.gap.grid import Grid
from pardp.problems.gap.moves import NO_END, PAIR, Moves, PathEnd, Script
from pardp.problems.glws.online import concave_stack, convex_queue

Gap = tuple[Number, int]  # The best offer of a gap into a cell, and the position at which that gap starts.


def solve(run: Run, grid: Grid) -> Script:
    n, m = grid.n, grid.m
    moves = Moves(run, grid)
    costs = grid.scalar_costs()
    online_glws = convex_queue if grid.shape == "convex" else concave_stack
    columns = [online_glws(run, costs.delete, n) for _ in range(m + 1)]
    for column in columns:
        next(column)
    next_deletions = [column.send for column in columns]

    values: list[Number] = []  # The values of the latest row.
    # No deletion and no pair leads into row 0.
    deletions: list[Gap] = [(np.inf, 0)] * (m + 1)
    pairs: list[Number] = [np.inf] * m
    end = NO_END
    all_columns = arange(m + 1)
    for rows in run.in_order(0, n + 1, m + 1):
        for i in rows:
            if i:
                deletions = [send(value) for send, value in zip(next_deletions, values, strict=True)]
                pairs = [value + cost for value, cost in zip(values, costs.pairs_of_row(i - 1), strict=False)]
            row = online_glws(run, costs.insert, m)
            next(row)
            values, row_moves = _fill_row(grid, i, deletions, pairs, row.send)
            row.close()
            moves.store(i, all_columns, row_moves)
            if i == n or grid.finish:
                end = min(end, _best_end_in_row(grid, i, values))
    for column in columns:
        column.close()
    run.work += n * m  # The pairs. Each coroutine has added its gap costs on closing.
    return moves.script(grid, end)


def _fill_row(
    grid: Grid, i: int, deletions: list[Gap], pairs: list[Number], next_insertion: Callable[[Any], Gap]
) -> tuple[list[Number], list[int]]:
    """Return the values and the moves of row i, given the best deletion into each cell and the offer of each pair."""
    no_move = grid.no_move
    value, start = deletions[0]
    move = start + 1
    if value >= 0 and grid.start.allows(i, 0):
        value, move = 0, no_move
    values, moves = [value], [move]
    may_begin = grid.start.allows(i, 1)
    for (deletion, deletion_start), pair in zip(deletions[1:], pairs, strict=True):
        insertion, insertion_start = next_insertion(value)
        if pair <= insertion and pair <= deletion:
            value, move = pair, PAIR
        elif deletion <= insertion:
            value, move = deletion, deletion_start + 1
        else:
            value, move = insertion, ~insertion_start
        if may_begin and value >= 0:
            value, move = 0, no_move
        values.append(value)
        moves.append(move)
    return values, moves


def _best_end_in_row(grid: Grid, i: int, values: list[Number]) -> PathEnd:
    if grid.finish.allows(grid.n - i, 1):
        least = min(values)
        return PathEnd(least, i + values.index(least), i)
    if grid.finish.allows(grid.n - i, 0):
        return PathEnd(values[-1], i + grid.m, i)
    return NO_END
