"""The Cordon method for a superadditive cost, which `method="cordon"` runs.

Its rounds are those of `shape="any"`: the cordon is the first state that a tentative state strictly improves. Only the
search differs. A round takes batches of growing length. Each batch gets its best offers from all the states before it,
and has a sentinel wherever such an offer comes from a tentative state. Then the pairs within the batch are searched.
Both steps skip only the pairs that superadditivity rules out, so the frontiers are exact.
"""

from collections.abc import Iterator

from pardp.problems.glws.superadditive.offers import Offers
from pardp.problems.glws.superadditive.relaxation import Relaxed, relax
from pardp.problems.glws.superadditive.sentinels import Improvement, first_improved
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler


def rounds(scheduler: Scheduler, table: Table) -> Iterator[int]:
    """Finalize every state, and yield the size of each frontier."""
    now = oldest = 0
    cordon = Improvement(1)
    while now < table.n:
        cordon, oldest = find_cordon(scheduler, table, now, oldest, cordon.decision)
        yield cordon.state - 1 - now
        now = cordon.state - 1


def find_cordon(scheduler: Scheduler, table: Table, now: int, oldest: int, hint: int) -> tuple[Improvement, int]:
    """The paper's FindCordon, by prefix doubling. It also returns the oldest decision that is still live."""
    start = now + 1
    while start <= table.n:
        stop, oldest = relax_batch(scheduler, table, start, table.n, oldest, hint)
        sentinel = Improvement(stop)
        follows_tentative = table.best[start:stop] > now
        if follows_tentative.any():
            state = start + int(follows_tentative.argmax())
            sentinel = Improvement(state, table.best.item(state))
        if sentinel.state > start:
            within_batch = first_improved(scheduler, table, range(start, sentinel.state))
            sentinel = min(sentinel, within_batch, key=lambda each: each.state)
        if sentinel.state < stop:
            return sentinel, oldest
        start = stop
    return Improvement(start), oldest


def relax_batch(
    scheduler: Scheduler, table: Table, start: int, end: int, oldest: int, hint: int, fewest: int = 1
) -> Relaxed:
    """Relax the next batch, which may reach the state `end`. The states before `start` must have their true values.

    Each live decision takes one evaluation whatever the batch, so the batch has as many states as there are of those,
    or the `fewest` if that is more. Every state of a frontier stays live within its round, so the batches double.
    """
    stop = min(start + max(start - oldest, fewest), end + 1)
    return relax(scheduler, Offers.of(table), range(start, stop), range(oldest, start), table.values, table.best, hint)
