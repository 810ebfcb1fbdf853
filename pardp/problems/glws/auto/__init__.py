"""The automatic routes of GLWS. Convex costs speculate or sweep; concave ones take rounds while those pay."""

from pardp.core.rounds import Run
from pardp.problems.glws import cordon, sequential
from pardp.problems.glws.auto import speculate
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.table import Table

# A concave round costs about as much as this many states of the sequential stack.
STATES_PER_CONCAVE_ROUND = 1500


def solve(run: Run, table: Table, shape: str, now: int) -> None:
    if shape == "convex":
        speculate.convex(run, table, now)
    else:
        _rounds_while_they_pay(run, table)


def _rounds_while_they_pay(run: Run, table: Table) -> None:
    """Concave rounds, until they have cost a small share of the stack's time and gained too little."""
    if table.n < 4 * STATES_PER_CONCAVE_ROUND:
        sequential.concave(run, table)
        return
    run.route = "rounds"
    decisions = BestDecisions(run, table)
    for rounds, frontier in enumerate(cordon.concave(run, decisions), 1):
        run.advance(frontier)
        if rounds * STATES_PER_CONCAVE_ROUND > decisions.now + table.n // 16 and decisions.now < table.n:
            sequential.concave(run, table, decisions.now, decisions.stack())
            return
