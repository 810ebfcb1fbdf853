"""The textbook algorithm: one GLWS along each row, and one down each column."""

import numpy as np

from pardp._types import arange
from pardp.core.rounds import Run
from pardp.problems.gap.grid import NO_END, PAIR, Free, Grid, Moves, Script
from pardp.problems.glws.online import concave_stack, convex_queue


def solve(run: Run, grid: Grid) -> Script:
    moves = Moves(run, grid)
    n, m, begin, never = grid.n, grid.m, grid.begin, np.inf
    delete, insert, pair_costs = grid.scalars()
    online = convex_queue if grid.shape == "convex" else concave_stack
    columns = [online(run, delete, n) for _ in range(m + 1)]
    for column in columns:
        next(column)
    below = [column.send for column in columns]
    above: list[float] = []
    end, across = NO_END, arange(m + 1)
    for stretch in run.in_order(0, n + 1, m + 1):
        for i in stretch:
            row = online(run, insert, m)
            next(row)
            beside = row.send
            deletions = [send(value) for send, value in zip(below, above, strict=True)] if i else [(never, 0)] * (m + 1)
            pairs = [value + cost for value, cost in zip(above, pair_costs(i - 1), strict=False)] if i else [never] * m
            value, move = (deletions[0][0], deletions[0][1] + 1) if i else (0, begin)
            if Free.A in grid.start and value >= 0:
                value, move = 0, begin
            above, chosen, fresh = [value], [move], grid.start.allows(i, 1)
            for (deleted, start), paired in zip(deletions[1:], pairs, strict=True):
                value, move = beside(value)
                if paired <= value and paired <= deleted:
                    value, move = paired, PAIR
                elif deleted <= value:
                    value, move = deleted, start + 1
                else:
                    move = ~move
                if fresh and value >= 0:
                    value, move = 0, begin
                above.append(value)
                chosen.append(move)
            row.close()
            moves.store(i, across, chosen)
            if i < n and not grid.finish:
                continue
            if grid.finish.allows(n - i, 1):
                end = min(end, (min(above), i + above.index(min(above)), i))
            elif grid.finish.allows(n - i, 0):
                end = min(end, (above[m], i + m, i))
    for column in columns:
        column.close()
    run.work += n * m
    return moves.script(grid, end)
