"""The automatic route for concave costs: Cordon rounds while their frontiers are large, and speculation otherwise.

A bet that loses is followed by a stretch of rounds, or of the sequential stack, that is long enough to pay for it.
"""

from collections import deque

from pardp.core.rounds import Run
from pardp.problems.glws import cordon, sequential
from pardp.problems.glws.auto import stacks
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.table import Table

# A round costs about as much as this many states of the sequential stack, and as this many of a bet.
STACK_STATES_PER_ROUND = 500
BET_STATES_PER_ROUND = 1500
# A state that a bet wins pays for this many that it loses.
BET_GAIN = BET_STATES_PER_ROUND // STACK_STATES_PER_ROUND
# Rounds over which the frontier is averaged.
PILOT_ROUNDS = 6
# A lane warms up over this many frontiers and this many states at least, and is several times longer.
WARM_FRONTIERS = 4
SHORTEST_WARM_UP = 31
LANE_WARM_UPS = 5
# A step of the lanes costs as much as this many states of the sequential stack, so fewer lanes gain nothing.
FEWEST_LANES = 64
FIRST_LANES = 512


def solve(run: Run, table: Table, now: int) -> None:
    if now == 0 and table.n < 3 * PILOT_ROUNDS * STACK_STATES_PER_ROUND:
        sequential.concave(run, table)
        return
    best = BestDecisions(run, table, now)
    finalized = dict.fromkeys(("rounds", "speculative", "sequential"), 0)
    most_lanes, caution, resume = FIRST_LANES, 1, 0
    while (now := best.now) < table.n:
        frontier = _rounds(run, best, resume)
        finalized["rounds"] += best.now - now
        now, warm_up = best.now, caution * max(WARM_FRONTIERS * frontier, SHORTEST_WARM_UP) | 1
        lanes = min((table.n - now - warm_up) // (LANE_WARM_UPS * warm_up), most_lanes)
        if now >= resume and lanes >= FEWEST_LANES and table.transform is None:
            stacks.bet(run, best, lanes, warm_up, LANE_WARM_UPS * warm_up)
            finalized["speculative"] += (won := best.now - now)
            if 2 * won >= (stake := lanes * LANE_WARM_UPS * warm_up):
                most_lanes *= 16
            else:
                most_lanes, caution, resume = FIRST_LANES, 4 * caution, best.now + stake - won * BET_GAIN
        elif now >= resume:
            resume = table.n
        elif now < table.n:
            stop = min(resume, now + max(2 * now, table.n // 4), table.n)
            sequential.concave(run, table, range(now + 1, stop + 1), best.stack())
            best.extend(run, stop)
            finalized["sequential"] += stop - now
    run.route = max(finalized, key=finalized.__getitem__)


def _rounds(run: Run, best: BestDecisions, resume: int) -> int:
    """Rounds, until they gain less than the other way would: a bet from state `resume` on. Returns their mean gain."""
    recent: deque[int] = deque(maxlen=PILOT_ROUNDS)
    for frontier in cordon.concave(run, best):
        run.advance(frontier)
        recent.append(frontier)
        least = BET_STATES_PER_ROUND if resume <= best.now else STACK_STATES_PER_ROUND
        if len(recent) == PILOT_ROUNDS and sum(recent) < least * PILOT_ROUNDS:
            break
    return sum(recent) // len(recent)
