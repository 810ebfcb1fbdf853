"""Exactly k segments from a few GLWS passes, each with a penalty for every segment.

The search keeps one path with too few segments and one with too many, and ends in one of three ways:

- A pass returns k segments.
- A pass comes so near that layers between its cuts cost no more than the passes so far.
- The two paths are both best under one penalty. Then the optimum is linear between them, and they splice.

It is chosen where k is too large for a layer of every state.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import Cost, as_table
from pardp.core.rounds import Run
from pardp.phases.row_minima import row_minima
from pardp.phases.tracing import trace_cuts
from pardp.problems.glws import api as glws
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import Table
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws import stretches
from pardp.problems.k_glws.auto.bracket import Bracket, interleaving
from pardp.problems.k_glws.layers import Layer

MOST_PASSES = 60
# Between paths whose counts differ by no more than this, the penalty at which they tie is the best guess.
CLOSE_COUNTS = 4
# After so many guesses that only shrink the penalty, it may become a bonus.
RATIOS = 4
# A guess is no better than so many binary digits.
GUESSED_BITS = 12
# What a step of a pass, the calls of a layer, and a state of a layer cost, in evaluations of the cost.
STEP_EFFORT = 150
LAYER_EFFORT = 12_000
STATE_EFFORT = 16
# Float totals that differ by no more than this share of their terms are tied.
ROUNDING = 8 * float(np.finfo(float).eps)


class Path(NamedTuple):
    """Of the best paths with this many segments, the one with the smallest cuts, and the penalty that proves it."""

    cuts: Array
    cost: Number
    size: float  # of its costs, signs aside
    penalty: Number

    @property
    def segments(self) -> int:
        return len(self.cuts) - 1


class Search:
    """For k segments of `0..n`, each at least `shortest` long. A segment's cost grows as its width to the `power`.

    With `splits_freely`, a segment never costs less than its two parts.
    """

    def __init__(
        self, run: Run, cost: Cost, n: int, k: int, shortest: int = 1, power: int = 1, splits_freely: bool = False
    ) -> None:
        self.run, self.cost, self.n, self.k, self.shortest, self.power = run, cost, n, k, shortest, power
        self.splits_freely, self.whole = splits_freely, cost.dtype.kind == "i"
        self.tables: dict[int | None, tuple[Table, Array | None]] = {}

    def solve(self, penalty: float, scale: float) -> Path | None:
        """The best path, or None if the passes do not settle. Integer totals may raise `OverflowError`.

        `penalty` is the first guess, and `scale` what it would be without any fixed fee in the cost.
        """
        path = self._settle(penalty, scale)
        # So large a penalty drowns float costs in rounding. No further segment can save more than they all cost.
        while path and not self.whole and 0 < 4 * path.size < (drowning := path.penalty):
            path = self._settle(2 * path.size, 2 * path.size)
            if path and path.penalty > drowning / 2:  # negative costs can need it
                break
        return path

    def estimate(self, penalty: float) -> float:
        """A better positive guess for a finer cost, of which this one has only some of the cuts.

        It follows a pass that misses k by no more than the two costs' counts differ by chance.
        """
        chance = min(self.k**0.5 / CLOSE_COUNTS, self.k**1.5 / (12 * (self.n / self.k) ** 2))
        for path, _, guess in self._passes(penalty, penalty):
            guess = path.penalty if path.segments == self.k else guess
            penalty = guess if guess > 0 else penalty
            if abs(path.segments - self.k) <= chance:
                break
        return penalty

    def guess_from_even_splits(self) -> tuple[float, float]:
        """The arguments of `solve`, for a cost of which nothing else is known."""
        k, most = self.k, self.n // self.shortest
        fewer, more = self._even(max(k // 2, 1)), self._even(min(k + k // 2, most))
        middle = self._even((fewer.segments + more.segments) // 2)
        coarse, fine = _tie(fewer, middle), _tie(middle, more)
        at_coarse, at_fine = (4 / 3) ** (self.power + 1), (4 / 5) ** (self.power + 1)  # in units of `scale`
        scale = max(coarse - fine, 1e-9 * abs(fine), 1e-300) / (at_coarse - at_fine)
        return fine + scale * (1 - at_fine), scale

    def _settle(self, penalty: float, scale: float) -> Path | None:
        before = self._effort()
        for path, nearest, _ in self._passes(penalty, scale):
            if path.segments == self.k:
                return path
            ends = interleaving(nearest.cuts[None], np.array([nearest.segments]), np.array([self.k]), self.shortest)
            low, high = (each[:, 0] for each in ends)
            states = int((high - low + 1).sum())
            effort = STATE_EFFORT * states + LAYER_EFFORT * self.k
            if effort <= self._effort() - before and states <= stretches.MOST_DECISIONS:
                return self._priced(self._layers(low.tolist(), high.tolist()), nearest.penalty)
        return None

    def _effort(self) -> int:
        return self.run.work + STEP_EFFORT * self.run.steps

    def _rounded(self, guess: float, step: float) -> Number:
        """A guess with no more digits than the `step` to it needs. An integer moves by 1 at least.

        Where the costs add exactly, the penalties then do too, so that rounding breaks no tie.
        """
        if self.whole:
            return math.ceil(guess) if step > 0 else math.floor(guess)
        if not math.isfinite(guess):
            raise OverflowError
        return guess - math.fmod(guess, math.ulp(min(abs(step), abs(guess))) * 2.0 ** (53 - GUESSED_BITS))

    def _passes(self, penalty: Number, scale: float) -> Iterator[tuple[Path, Path, float]]:
        """Yields each pass's path, the nearest to k so far, and the next guess. A splice counts as a last pass."""
        k, bracket = self.k, Bracket(1, self.k, self.power)
        ends: dict[bool, Path] = {}  # by whether it has too many segments
        penalty, on_chord, exactly = self._rounded(penalty, scale), False, False
        for attempt in range(MOST_PASSES):
            path = self._pass(penalty)
            if on_chord and all(self._ties(path, end) for end in ends.values()):
                path = self._priced(_splice(ends[False].cuts, ends[True].cuts, k), path.penalty)
            guess = bracket.narrow(np.array([float(path.penalty)]), np.array([path.segments])).item()
            side = path.segments > k
            gain = abs(ends[side].segments - k) - abs(path.segments - k) if side in ends else 1
            if gain >= 0 or exactly:  # an end that loses on its own chord was best only by rounding
                ends[side] = path
            yield path, min(ends.values(), key=lambda end: abs(end.segments - k)), guess
            if len(ends) == 1:
                guess = self._outwards(path, bracket, guess, scale)
                penalty = self._rounded(guess, guess - path.penalty)
                continue
            # The chord always makes progress: it finds a path below the line between the two, or proves their tie.
            few, many = ends[False], ends[True]
            chord = (few.cost - many.cost) // (many.segments - few.segments) if self.whole else _tie(few, many)
            exactly = self.whole or (on_chord and gain <= 0)  # until then, a float chord is one more guess
            penalty = self._rounded(guess, few.penalty - many.penalty)
            stalled = gain <= 0 or attempt % 4 == 3 or not many.penalty < penalty < few.penalty
            crowded = self.splits_freely and many.penalty < 0  # `shortest` shapes such segments, and no smooth model
            if on_chord := stalled or crowded or many.segments - few.segments <= CLOSE_COUNTS:
                penalty = chord if exactly else self._rounded(chord, few.penalty - many.penalty)

    def _outwards(self, path: Path, bracket: Bracket, by_ratio: float, scale: float) -> float:
        """The next guess, while all the passes have fallen on one side of k."""
        too_many, first = path.segments > self.k, bracket.passes == 1
        by_difference: float = path.penalty + scale * bracket.boldness() * bracket.rise(path.segments, self.k).item()
        if self.splits_freely and path.penalty <= 0:
            return scale if too_many else min(by_difference, _tie(path, self._even(self.k)))
        # A ratio never crosses 0, and means little where a fee has brought the penalty near it.
        if path.penalty <= 0 or (first and path.penalty < scale / 2) or (bracket.passes > RATIOS and not too_many):
            return by_difference
        return by_ratio

    def _even(self, segments: int) -> Path:
        return self._priced(self.n * arange(segments + 1) // segments, 0)

    def _ties(self, best: Path, other: Path) -> bool:
        """Whether `other` is as good as `best`, under the penalty of that."""
        excess = other.cost - best.cost + best.penalty * (other.segments - best.segments)
        return excess <= (0 if self.whole else ROUNDING * (best.size + other.size + abs(best.penalty) * self.k))

    def _pass(self, penalty: Number) -> Path:
        penalty = int(penalty) if self.whole else penalty
        longest = 2 * self.shortest - 1 if self.splits_freely and penalty <= 0 else None
        if longest not in self.tables:
            windows, states = reachable_windows(self.run, self.n, self.shortest, longest)
            self.tables[longest] = (
                Table(self.run, windows, self.cost),
                states if states is None else self.run.share(states),
            )
        table, states = self.tables[longest]
        table.cost = Surcharged(self.cost, penalty, states)
        self.run.expect(table.n)
        glws.solve(self.run, table)
        cuts = trace_cuts(table.best, table.n, self.run)
        return self._priced(cuts if states is None else states.take(cuts), penalty)

    def _layers(self, low: list[int], high: list[int]) -> Array:
        """The best path whose cut t is one of the states `low[t]..high[t]`."""
        run, decisions = self.run, []
        previous, values = (run.empty(self.n + 1, self.cost.dtype) for _ in range(2))
        best, previous[0] = run.empty(self.n + 1, np.int32 if self.n < 2**31 else np.int64), 0
        run.expect(sum(high) - sum(low) + self.k)
        for cut in range(1, self.k + 1):
            bounds = low[cut], high[cut] + 1, low[cut - 1], high[cut - 1]
            layer = Layer(self.cost, self.shortest, *bounds, previous, values, best, True)
            row_minima(run, layer, *np.array(bounds)[:, None])
            decisions.append(best[layer.start : layer.stop].copy())
            run.advance(layer.stop - layer.start)
            previous, values = values, previous
        cuts = np.full(self.k + 1, self.n)
        for cut in range(self.k, 0, -1):
            cuts[cut - 1] = decisions[cut - 1][cuts[cut] - low[cut]]
        return cuts

    def _priced(self, cuts: Array, penalty: Number) -> Path:
        costs = self.cost(cuts[:-1], cuts[1:])
        self.run.count(len(costs))
        size = float(np.abs(costs.astype(float)).sum())
        if not math.isfinite(size):
            raise OverflowError
        total = as_table([sum(costs.tolist())], costs.dtype).item() if self.whole else float(costs.sum())
        return Path(cuts, total, size, penalty)


def _tie(few: Path, many: Path) -> float:
    return (few.cost - many.cost) / max(many.segments - few.segments, 1)


def _splice(few: Array, many: Array, k: int) -> Array:
    """No cut of the answer lies below those of `many` from the start, nor below those of `few` from the end."""
    cuts = many[: k + 1].copy()
    np.maximum(cuts[-len(few) :], few, out=cuts[-len(few) :])
    return cuts
