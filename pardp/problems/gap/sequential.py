"""The textbook algorithm: one GLWS along each row, and one down each column."""

import numpy as np

from pardp.core.rounds import Run
from pardp.problems.gap.grid import PAIR, End, Grid, Moves
from pardp.problems.glws.online import concave_stack, convex_queue


def solve(run: Run, grid: Grid) -> tuple[Moves, End]:
    moves = Moves(run, grid)
    n, m, local, begin, never = grid.n, grid.m, grid.local, grid.begin, np.inf
    delete, insert, pair_costs = grid.scalars()
    online = convex_queue if grid.shape == "convex" else concave_stack
    columns = [online(run, delete, n) for _ in range(m + 1)]
    for column in columns:
        next(column)
    below = [column.send for column in columns]
    above: list[float] = []
    end: End = (0, 0, 0)
    for stretch in run.in_order(0, n + 1, m + 1):
        for i in stretch:
            row = online(run, insert, m)
            next(row)
            beside = row.send
            deletions = [send(value) for send, value in zip(below, above, strict=True)] if i else [(never, 0)] * (m + 1)
            pairs = [value + cost for value, cost in zip(above, pair_costs(i - 1), strict=False)] if i else [never] * m
            value, move = (deletions[0][0], deletions[0][1] + 1) if i else (0, begin)
            if local and value >= 0:
                value, move = 0, begin
            above, chosen = [value], [move]
            for (deleted, start), paired in zip(deletions[1:], pairs, strict=True):
                value, move = beside(value)
                if paired <= value and paired <= deleted:
                    value, move = paired, PAIR
                elif deleted <= value:
                    value, move = deleted, start + 1
                else:
                    move = ~move
                if local and value >= 0:
                    value, move = 0, begin
                above.append(value)
                chosen.append(move)
            row.close()
            moves.store(i, np.arange(m + 1), chosen)
            if local:
                end = min(end, (min(above), i + above.index(min(above)), i))
    for column in columns:
        column.close()
    run.work += n * m
    return moves, end if local else (above[m], n + m, n)
