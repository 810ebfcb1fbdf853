"""The automatic route for concave costs: Cordon rounds while their frontiers are large, and speculation otherwise.

A bet that loses is followed by a stretch of rounds, or of the sequential stack, that is long enough to pay for it.
"""

from pardp.core.rounds import Run
from pardp.problems.glws import cordon
from pardp.problems.glws.auto import stacks, stretches
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.table import Table

# A round costs about as much as this many states of the sequential stack, and as this many of a bet.
STACK_STATES_PER_ROUND = 150
BET_STATES_PER_ROUND = 1500
# A state that a bet wins pays for this many that it loses.
BET_GAIN = 3
# Rounds may fall behind the other way by the cost of this many, or by this share of the states left. Frontiers vary
# widely, and a few small ones must not end rounds that gain on the whole.
PILOT_ROUNDS = 6
PILOT_SHARE = 1 / 64
# A lane warms up over this many frontiers and this many states at least, and is several times longer.
WARM_FRONTIERS = 4
SHORTEST_WARM_UP = 31
LANE_WARM_UPS = 5
# A step of the lanes costs as much as this many states of the sequential stack, so fewer lanes gain nothing.
FEWEST_LANES = 64
FIRST_LANES = 512


def solve(run: Run, table: Table, now: int) -> None:
    best = BestDecisions(run, table, now)
    if table.n < PILOT_ROUNDS * BET_STATES_PER_ROUND:
        stretches.in_order(run, best, table.n)
        run.route = "stretches"
        return
    finalized = dict.fromkeys(("rounds", "speculative", "stretches"), 0)
    most_lanes, caution, resume = FIRST_LANES, 1, 0
    while (now := best.now) < table.n:
        frontier = _rounds(run, best, resume)
        finalized["rounds"] += best.now - now
        now, warm_up = best.now, caution * max(WARM_FRONTIERS * frontier, SHORTEST_WARM_UP) | 1
        lanes = min((table.n - now - warm_up) // (LANE_WARM_UPS * warm_up), most_lanes)
        # With its healing, a step of the lanes costs half a round, so it must finalize half as many states.
        if now >= resume and lanes >= max(FEWEST_LANES, frontier / 2) and table.transform is None:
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
            stretches.in_order(run, best, stop)
            finalized["stretches"] += stop - now
    run.route = max(finalized, key=finalized.__getitem__)


def _rounds(run: Run, best: BestDecisions, resume: int) -> int:
    """Rounds, until they gain less than the other way would: a bet from state `resume` on. Returns their mean gain."""
    allowance = PILOT_SHARE * (best.table.n - best.now)
    behind = rounds = states = 0  # since the rounds were last ahead
    for frontier in cordon.concave(run, best):
        run.advance(frontier)
        least = BET_STATES_PER_ROUND if resume <= best.now else STACK_STATES_PER_ROUND
        if behind <= 0:
            behind = rounds = states = 0
        behind, rounds, states = behind + least - frontier, rounds + 1, states + frontier
        if rounds >= PILOT_ROUNDS and behind > allowance:
            break
    return states // rounds
