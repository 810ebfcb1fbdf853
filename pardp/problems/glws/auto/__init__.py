"""The automatic routes of GLWS, one for each shape. A transform is first folded into the cost, where it can be."""

from pardp.core.rounds import Run
from pardp.problems.glws.auto import blocks, concave, folding, speculate
from pardp.problems.glws.table import Table


def solve(run: Run, table: Table, shape: str, now: int) -> None:
    if shape == "any":
        blocks.solve(run, table)
        return
    route = speculate.convex if shape == "convex" else concave.solve
    if table.transform is not None:
        now = folding.solve(run, table, now, route)
    if now < table.n or now == 0:
        route(run, table, now)
