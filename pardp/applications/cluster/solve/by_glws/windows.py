"""k classes by layers that each visit only a window of states, and a proof that no other state was needed.

Cut t is sought near where smooth data would put it. The windows overlap a few times, so all the layers together
cost a few passes over the points, whatever k is. They also show what one more class would save. Charge that for
each class, and give each state the least total that any layer found for it. If no decision at all improves any
of those totals, they solve GLWS under that penalty, and so bound every solution of k classes from below.

It is chosen where there are too few values a class for pruning. Its layers are too short to repay a fork.
"""

import math
from dataclasses import dataclass

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.cluster.solve.line.class_costs import TOLERANCE, OnGrid
from pardp.applications.cluster.solve.line.smooth import Smooth
from pardp.core.rounds import Run
from pardp.phases.guessing import prove
from pardp.phases.levels import Levels
from pardp.phases.ranges import blocks
from pardp.phases.row_minima import row_minima

# A window reaches this many classes to either side of its guess,
SLACK = 1.25
# and this times `sqrt(k)` more, since the guess drifts as classes vary in size.
DRIFT = 0.25
# Where classes hold few points they vary more, and a window reaches so many average points further.
SLACK_POINTS = 12
# In a sparse tail, cuts stray by whole classes, which are cheap to cover: add this share of an average class.
PAD = 1 / 16
# From this many points a class, a first solution on a grid takes out most of the drift.
GRID_FROM = 24
# A class has at least this many cells of that grid, or the root of its points: a finer grid misleads less often.
CELLS_PER_CLASS = 10
# What drift is then left, in classes, over `k / sqrt(n)`.
DRIFT_AFTER_GRID = 0.4
# Each further try centers the windows on the last one's path, and makes them this many times as wide as at first.
WIDENINGS = (1, 1, 2, 4)
# A layer of at most this many cells is evaluated whole.
DENSE_CELLS = 30_000
# Such layers overlap, so they share a table of costs with up to this many cells.
SHARED_CELLS = 12_000
# The proof takes so many states at a time, which keeps it within the cache.
PROVED_AT_ONCE = 12_000


def solve(run: Run, cost: PairFunction, smooth: Smooth) -> Array | None:
    """The best path of as many classes as `smooth` has. None if it lies too far from there."""
    run.route, guess = "windows", smooth.cuts
    k, n = len(guess) - 1, int(guess[-1])
    if n * n <= SHARED_CELLS:  # one table holds every class
        low, high = arange(k + 1), arange(n - k, n + 1)
        high[0], low[k] = 0, n
        return _Layers(run, cost, low, high).path()
    slack = SLACK + DRIFT * k**0.5 + SLACK_POINTS * k / n
    if n >= GRID_FROM * k and len(grid := smooth.grid(max(CELLS_PER_CLASS * k, math.isqrt(n * k)))) > k:
        places = np.minimum(grid.searchsorted(guess), len(grid) - 1)
        guess = grid[_Layers(run, OnGrid(cost, grid), *_windows(places, slack + 1)).path()]
        slack = SLACK + DRIFT_AFTER_GRID * k / n**0.5
    for widening in WIDENINGS:
        low, high = _windows(guess, slack * widening)
        everywhere = bool((high - low == n - k)[1:k].all())
        low[k] = n if everywhere else low[k]
        layers = _Layers(run, cost, low, high)
        guess = layers.path()
        if everywhere or layers.are_enough():
            return guess
    return None


def _windows(guess: Array, slack: float) -> tuple[Array, Array]:
    """The first and the last state of each layer. They ascend, cover every state, and leave room for k + 1 classes."""
    cuts, spare = arange(len(guess)), guess[-1] + 1 - len(guess)
    # The proof charges a penalty under which k and k + 1 classes tie, so by the end it is half a class ahead.
    middle = cuts * (1 - 0.5 / cuts[-1])
    pad = int(PAD * guess[-1] / cuts[-1])
    ends = np.interp([middle - slack, middle + slack], cuts, guess).astype(np.int64) + np.array([[-pad], [pad + 1]])
    low, high = np.maximum.accumulate(np.minimum(np.maximum(ends - cuts, 0), [[spare - 1], [spare]]), axis=1) + cuts
    high[0], low[1], high[-1] = 0, 1, guess[-1]
    return low, high


@dataclass
class _Offers:
    """`totals[j - low] + cost(j, i)`, whose row minima go to `least` and `best`, from row `start` on."""

    cost: PairFunction
    totals: Array
    low: int
    start: int
    least: Array
    best: Array

    def entries(self, columns: Array, rows: Array) -> Array:
        offers: Array = self.cost(columns, rows)
        offers += self.totals.take(columns - self.low)
        return offers

    def window(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array]:
        return low, np.minimum(high, rows - 1)

    def store(self, rows: Array | slice, values: Array, columns: Array) -> None:
        start = self.start
        places = slice(rows.start - start, rows.stop - start) if isinstance(rows, slice) else rows - start
        self.least[places], self.best[places] = values, columns - self.low


class _Layers:
    """Layer t holds the states `low[t]..high[t]`, from place `starts[t]` of the flat arrays.

    `totals` is the least cost of t classes up to a state, and `best` its decision, counted from `low[t - 1]`.
    """

    def __init__(self, run: Run, cost: PairFunction, low: Array, high: Array) -> None:
        self.run, self.cost = run, cost
        self.low, self.high, self.starts = low.tolist(), high.tolist(), [0, *(high - low + 1).cumsum().tolist()]
        self.totals, self.best = run.empty(self.starts[-1], float), run.empty(self.starts[-1])
        self.totals[0] = self.best[0] = 0
        run.expect(self.starts[-1] - 1)
        layer = 1
        while layer < len(low):
            layer = self._dense(layer) if self._cells(layer, layer) <= DENSE_CELLS else self._searched(layer)

    def _cells(self, first: int, last: int) -> int:
        low, high = self.low, self.high
        return (high[last] - low[first] + 1) * (high[last - 1] - low[first - 1] + 1)  # type: ignore[no-any-return]

    def _offers(self, layer: int) -> _Offers:
        before, now = slice(*self.starts[layer - 1 : layer + 1]), slice(*self.starts[layer : layer + 2])
        low, start = self.low[layer - 1 : layer + 1]
        return _Offers(self.cost, self.totals[before], low, start, self.totals[now], self.best[now])

    def _searched(self, layer: int) -> int:
        """Solve one layer by its row minima, and return the next."""
        offers, low, high = self._offers(layer), self.low, self.high
        if layer == 1:
            offers.least[:], offers.best[:] = self.cost(np.zeros(1, np.int64), arange(low[1], high[1] + 1)), 0
            self.run.count(len(offers.least))
        else:
            row_minima(
                self.run, offers, *np.array([[low[layer]], [high[layer] + 1], [low[layer - 1]], [high[layer - 1]]])
            )
        self.run.advance(len(offers.least))
        return layer + 1

    def _dense(self, first: int) -> int:
        """Solve as many layers as can share a table, and return the next."""
        low, high, starts, totals, last = self.low, self.high, self.starts, self.totals, first
        most = max(SHARED_CELLS, min(3 * self._cells(first, first), 2 * DENSE_CELLS))
        while last + 1 < len(low) and self._cells(first, last + 1) <= most:
            last += 1
        top, left = low[first], low[first - 1]
        rows, columns = arange(top, high[last] + 1)[:, None], arange(left, high[last - 1] + 1)
        with np.errstate(invalid="ignore", divide="ignore"):
            table = self.cost(columns, rows)
        np.copyto(table, np.inf, where=columns >= rows)
        numbers = arange(len(rows))
        for layer in range(first, last + 1):
            before, start, stop = starts[layer - 1 : layer + 2]
            row, column = low[layer] - top, low[layer - 1] - left
            offers = table[row : row + stop - start, column : column + start - before] + totals[before:start]
            best = offers.argmin(1, self.best[start:stop])
            totals[start:stop] = offers[numbers[: stop - start], best]
        self.run.count(table.size, last + 1 - first)
        self.run.advance(starts[last + 1] - starts[first], last + 1 - first)
        return last + 1

    def path(self) -> Array:
        low, backwards = self.low, [self.high[-1]]
        for layer in range(len(low) - 1, 0, -1):
            backwards.append(low[layer - 1] + self.best.item(self.starts[layer] + backwards[-1] - low[layer]))
        return np.array(backwards[::-1])

    def are_enough(self) -> bool:
        """Whether no path of k classes, through any states, costs less than `path`."""
        k, n, found = len(self.low) - 1, self.high[-1], float(self.totals[-1])
        one_more = self.totals[self.starts[k] : -1] + self.cost(arange(self.low[k], n), np.array([n]))
        self.run.count(len(one_more))
        penalty = max(found - float(one_more.min()), 0.0)
        totals, best = self._charged(penalty)
        # Along any path, each class raises the totals by at most its cost, the penalty and `excess`.
        excess = max(_greatest_saving(self.run, self.cost, totals, best) - penalty, 0.0)
        return bool(found - (totals[n] - k * (penalty + excess)) <= TOLERANCE / 2 * found)

    def _charged(self, penalty: float) -> tuple[Array, Array]:
        """Each state's least total in any layer, with `penalty` for each class, and its decision there."""
        totals, best = np.full(self.high[-1] + 1, np.inf), np.zeros(self.high[-1] + 1, np.int64)
        totals[0] = 0
        for layer in range(1, len(self.low)):
            states, places = slice(self.low[layer], self.high[layer] + 1), slice(*self.starts[layer : layer + 2])
            charged = self.totals[places] + penalty * layer
            better = charged < totals[states]
            np.putmask(totals[states], better, charged)
            np.putmask(best[states], better, self.best[places] + self.low[layer - 1])
        return totals, best


def _greatest_saving(run: Run, cost: PairFunction, totals: Array, likely: Array) -> float:
    """The most by which a `totals[i]` exceeds a `totals[j] + cost(j, i)`. It is quick if `likely` has the best `j`."""
    saving, low = -np.inf, 0
    for start, stop in blocks(1, len(totals), PROVED_AT_ONCE):
        rows = arange(start, stop)
        offers = _Offers(cost, totals, 0, start, run.empty(len(rows), float), run.empty(len(rows)))
        staircase = Levels(offers.entries, rows, np.full(len(rows), low), rows - 1)
        if proved := prove(run, staircase, np.maximum(likely[start:stop], low), 0, (True, True)):
            offers.least, offers.best = proved
        else:
            row_minima(run, offers, *np.array([[start], [stop], [low], [stop - 2]]))
        saving, low = max(saving, float((totals[start:stop] - offers.least).max())), int(offers.best[-1])
    return saving
