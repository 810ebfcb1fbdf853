"""The automatic route for concave costs. It always runs under `shape="concave"`, and changes among three ways:

- Cordon rounds, which are the quickest way while their frontiers are large.
- Speculation (`concave_chunks.py`), which is the quickest way for short segments, if its chunks converge.
- The sequential stack in batches (`concave_batches.py`), which takes the same time on any input.

Each way finalizes only what it has proved, and records it in the same `BestDecisions`, so the choice affects only the
speed. Rounds are always tried first, and stop once they fall behind what another way would have done. After a failed
speculation, the other two ways solve enough states to pay for it before the next try.
"""

from collections import Counter

from pardp.core.rounds import Run
from pardp.problems.glws import cordon
from pardp.problems.glws.auto import concave_batches, concave_chunks
from pardp.problems.glws.auto.concave_chunks import Layout
from pardp.problems.glws.auto.planning import GROWTH
from pardp.problems.glws.auto.speculation import WAIT_SHARE
from pardp.problems.glws.decisions import BestDecisions
from pardp.problems.glws.table import Table

# In the time of one round, the stack solves about the first number of states, and speculation about the second.
STACK_STATES_PER_ROUND = 150
SPECULATED_STATES_PER_ROUND = 1500
# Frontiers vary widely, and a few small ones must not end rounds that gain on the whole. So rounds stop only once they
# have been behind for this many rounds, and by this share of the states that were left.
FEWEST_SLOW_ROUNDS = 6
TOLERATED_LAG = 1 / 64
# A chunk warms up over at least this many states. It also warms up over WARM_UP_RATIO frontiers, and is itself that
# many times as long as its warm-up.
SHORTEST_WARM_UP = 31
WARM_UP_RATIO = 5
# A step of the chunks takes as long as this many states of the stack, so fewer chunks gain nothing.
FEWEST_CHUNKS = 64


def solve(run: Run, table: Table, now: int) -> None:
    """Finalize the states after `now`. The route is named after the way that finalized the most states."""
    best = BestDecisions(run, table, now)
    if table.n < FEWEST_SLOW_ROUNDS * SPECULATED_STATES_PER_ROUND:  # too few states to pay for a trial of the rounds
        concave_batches.solve(run, best, table.n)
        run.route = "batched stack"
        return
    finalized: Counter[str] = Counter()
    speculator = _ConcaveSpeculator(run, best)
    while best.now < table.n:
        before_rounds = best.now
        frontier = _run_rounds(run, best, speculator.next_try)
        after_rounds = best.now
        finalized["rounds"] += after_rounds - before_rounds
        if best.now >= speculator.next_try:
            speculator.try_batch(frontier)
            finalized["speculative"] += best.now - after_rounds
        else:
            # The input may change, so the rounds get another trial later. The trials become rarer as they keep failing.
            next_trial = best.now + max(2 * best.now, int(WAIT_SHARE * table.n), 1)
            concave_batches.solve(run, best, min(speculator.next_try, next_trial, table.n))
            finalized["batched stack"] += best.now - after_rounds
    run.route = max(finalized, key=finalized.__getitem__, default=run.route)


def _run_rounds(run: Run, best: BestDecisions, speculation_from: int) -> int:
    """Run Cordon rounds until they fall behind the other way. Returns the mean frontier since they were last ahead.

    The other way is the stack before the state `speculation_from`, and speculation after it.
    """
    tolerated_lag = TOLERATED_LAG * (best.table.n - best.now)
    lag = rounds = states = 0  # since the rounds were last ahead
    for frontier in cordon.concave(run, best):
        run.advance(frontier)
        if lag <= 0:
            lag = rounds = states = 0
        other_way = SPECULATED_STATES_PER_ROUND if best.now >= speculation_from else STACK_STATES_PER_ROUND
        lag += other_way - frontier
        rounds += 1
        states += frontier
        if rounds >= FEWEST_SLOW_ROUNDS and lag > tolerated_lag:
            break
    return states // rounds


class _ConcaveSpeculator:
    """Runs batches of chunks, and learns from each batch how to size the next. `next_try` is the state to wait for."""

    def __init__(self, run: Run, best: BestDecisions) -> None:
        self.run = run
        self.best = best
        # A transform need not preserve a constant difference, so under one the chunks cannot converge.
        self.next_try = best.now if best.table.transform is None else best.table.n
        self.batch_scale = GROWTH  # a batch has at most this many times the fewest chunks
        self.warm_up_scale = 1

    def try_batch(self, frontier: int) -> None:
        """Speculate after the final states, where rounds finalize about `frontier` states each."""
        start, n = self.best.now, self.best.table.n
        # An odd size keeps the states of one step from all falling on the same cache lines.
        warm_up = self.warm_up_scale * max(WARM_UP_RATIO * frontier, SHORTEST_WARM_UP) | 1
        chunk_size = WARM_UP_RATIO * warm_up
        count = min((n - start - warm_up) // chunk_size, self.batch_scale * FEWEST_CHUNKS)
        # With its fix-up, a step of the chunks costs half a round, so it must finalize half as many states.
        if count < max(FEWEST_CHUNKS, frontier / 2):
            self.next_try = n
            return
        concave_chunks.solve(self.run, self.best, Layout(count, chunk_size, warm_up))
        kept = self.best.now - start
        wasted = count * chunk_size - kept
        if kept >= wasted:
            self.batch_scale *= GROWTH
        else:
            self.batch_scale = GROWTH
            self.warm_up_scale *= GROWTH // 2  # less than for convex chunks, because many of these must still fit
            self.next_try = self.best.now + wasted - kept
