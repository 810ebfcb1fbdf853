"""The sequential stack for concave costs, with its most frequent costs evaluated beforehand in arrays.

The states are solved in batches. Within a batch, all the final decisions are replaced by one stand-in, which offers
each state the best of their offers. That is exact: a newer decision beats each older one on a first range of the
states, so it also beats the best of them on a first range, and the stack needs nothing more.

The stack then asks only for pairs within the batch. For each new decision it first asks for the segment to the next
state, and often for the segment to the end of the batch. Those are evaluated by two vectorized calls, and the others
one at a time. The work stays O(n log n).

`concave.py` uses this for small tables, and wherever neither Cordon rounds nor speculation pay.
"""

from pardp._types import Array, Number, PairFunction, arange
from pardp.core.rounds import Run
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.online import concave_stack
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# A batch has enough states to hide the time of merging their decisions with the final ones.
BATCH_STATES = 2048


def solve(run: Run, best: BestDecisions, last: int) -> None:
    """Finalize the states up to `last`."""
    table = best.table
    scalar_cost, transform = table.cost.scalar(), table.scalar_transform()  # making these may take a pass over n labels
    while best.now < last:
        states = arange(best.now + 1, min(best.now + BATCH_STATES, last) + 1)
        final_decisions = best.of(run, states)
        cost = _cost_within_batch(run, table, states, final_decisions, scalar_cost)
        _run_stack(table, states, final_decisions, cost, transform)
        run.advance(len(states))
        best.extend(run, int(states[-1]))


def _cost_within_batch(
    scheduler: Scheduler, table: Table, states: Array, final_decisions: Array, scalar_cost: PairFunction
) -> PairFunction:
    """The cost as the stack sees it. The batch's states are numbered from 1, and decision 0 is the stand-in."""
    count, now = len(states), int(states[0]) - 1
    final_offers = table.entries(final_decisions, states).tolist()
    costs_to_next, costs_to_end = [], []
    if count > 1:
        costs_to_next = table.cost(states[:-1], states[1:]).tolist()
        costs_to_end = table.cost(states[:-1], states[-1:]).tolist()
    scheduler.count(count + len(costs_to_next) + len(costs_to_end), count)

    def cost(j: int, i: int) -> Number:
        if j == 0:
            value: Number = final_offers[i - 1]
        elif i == j + 1:
            value = costs_to_next[j - 1]
        elif i == count:
            value = costs_to_end[j - 1]
        else:
            scheduler.work += 1
            value = scalar_cost(now + j, now + i)
        return value

    return cost


def _run_stack(
    table: Table, states: Array, final_decisions: Array, cost: PairFunction, transform: PairFunction | None
) -> None:
    now = int(states[0]) - 1
    stack = concave_stack(Scheduler(), cost, len(states))  # its count is dropped, since `cost` counts for itself
    next(stack)
    values, offers, decisions = [], [], []
    offer = 0  # the stand-in's costs are already whole offers
    for state, final_decision in zip(states.tolist(), final_decisions.tolist(), strict=True):
        value, j = stack.send(offer)
        offer = value if transform is None else transform(value, state)
        values.append(value)
        offers.append(offer)
        decisions.append(now + j if j else final_decision)
    table.store_lists(now + 1, values, offers, decisions)
