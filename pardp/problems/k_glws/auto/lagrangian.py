"""Exactly k segments by Lagrangian relaxation: a few passes of plain GLWS, each with a penalty for every segment.

A path that is best under a penalty is also the best among all the paths with its own number of segments, since those
all pay the same penalties. For a convex cost, every number of segments is best under some penalty. The search ends in
one of three ways, each of them exact:

- A pass returns k segments.
- Two paths, one with fewer segments and one with more, are both best under one penalty. Then every number between them
  ties too, and a best path of k segments is spliced from the two.
- A pass comes near to k. Under a convex cost, the cuts of two best paths interleave. So if the pass has d segments too
  many or too few, each cut of the answer lies within d cuts of one of the pass's cuts. The paper's layers are then
  solved within those narrow windows. This is done once it would cost no more than the passes so far.

The penalties to try come from `penalties.py`, and affect only the speed. One of its choices is the *chord* of two
paths, which is the penalty under which both have the same total.

It runs where k is too large for full layers. It gives up when it has spent a small multiple of what those would cost.
"""

import math
from collections.abc import Iterator

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.budget import Budget
from pardp.core.rounds import Run
from pardp.core.totals import as_table
from pardp.phases.tracing import trace_cuts
from pardp.problems.glws import api as glws
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import ROUNDING, Table
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws import paths
from pardp.problems.k_glws.auto.bracket import interleaving_windows
from pardp.problems.k_glws.auto.penalties import (
    CLOSE_COUNTS,
    CostTraits,
    FirstGuess,
    PenaltyChooser,
    PenaltyStep,
    PricedPath,
    chord,
)
from pardp.problems.k_glws.layers import KeptDecisions, LayerArrays, layers_within
from pardp.problems.k_glws.paths import KGLWSProblem
from pardp.runtime.scheduler import Scheduler

# These two estimate the time of layers, in units of the work that a pass counts. The first is for each state of a
# layer, and the second is for the fixed cost of a layer's NumPy calls.
WORK_PER_STATE = 16
WORK_PER_LAYER = 6000


def layers_budget(scheduler: Scheduler, n: int, k: int, problems: int = 1) -> Budget:
    """The budget of a route that stands in for k layers of n states for each problem. A layer has O(log^2 n) steps."""
    layers = k * problems
    return Budget(scheduler, work=layers * n * WORK_PER_STATE, steps=layers * n.bit_length() ** 2)


class LagrangianSearch:
    """The search for one convex problem. Where the totals do not fit their type, its methods raise `OverflowError`."""

    def __init__(self, run: Run, problem: KGLWSProblem, traits: CostTraits | None = None) -> None:
        self.run = run
        self.cost, self.n, self.k, self.min_length = problem.cost, problem.n, problem.k, problem.min_length
        self.traits = traits or CostTraits()
        self.is_integer = self.cost.dtype.kind == "i"
        self.budget = layers_budget(run, problem.layer_size, self.k)
        # The passes reuse a table for each maximum length, together with the original numbers of its states.
        self._tables: dict[int | None, tuple[Table, Array | None]] = {}

    def solve(self, first: FirstGuess) -> PricedPath | None:
        """The best path of k segments with the smallest cuts, or None if the budget is spent first."""
        path = self._search(first)
        # Many penalties can give k segments, and the search may have hit on a huge one. Added to float costs, that
        # rounds away the differences between paths. A further segment cannot save more than the whole path costs, so a
        # penalty of twice that cost is ample. If it is far below the one found, the search is repeated from there.
        while path is not None and not self.is_integer:
            too_large, ample = path.penalty, 2 * path.magnitude
            if not 0 < ample < too_large / 2:
                break
            path = self._search(FirstGuess(ample, ample))
            if path is not None and path.penalty > too_large / 2:  # negative costs can need so large a penalty
                break
        return path

    def estimate_penalty(self, penalty: float) -> float:
        """Improve a positive guess of the penalty, on behalf of a larger problem. The result affects only the speed.

        This problem is a coarse copy of the larger one: it allows only a sample of the cuts, so its passes are cheap.
        Under the same penalty, the two have somewhat different numbers of segments. It is pointless to come nearer to k
        than that difference, which `near_enough` estimates. The more cuts each segment can choose from, the less the
        sampling disturbs it, and the smaller the difference is.
        """
        spacing_variance = (self.k / self.n) ** 2 / 12  # from rounding a cut to the sample, in segment lengths
        near_enough = min(self.k**0.5 / CLOSE_COUNTS, self.k**1.5 * spacing_variance)
        chooser = self._chooser(FirstGuess(penalty, penalty))
        for path in self._passes(chooser):
            guess = path.penalty if path.segments == self.k else chooser.model_guess
            if guess > 0:
                penalty = guess
            if abs(path.segments - self.k) <= near_enough or chooser.step is PenaltyStep.EXACT_CHORD:
                break
        return penalty

    def guess_from_even_splits(self) -> FirstGuess:
        """A first guess for a cost of which nothing is known, from even splits into about k/2, k and 3k/2 segments."""
        fewer = self._even_split(max(self.k // 2, 1))
        more = self._even_split(min(self.k + self.k // 2, self.n // self.min_length))
        middle = self._even_split((fewer.segments + more.segments) // 2)
        # On smooth data, the penalty that gives s segments is about `scale * (k / s) ** exponent - fee`, where the fee
        # is any fixed charge for a segment that the cost already holds. The two chords are the penalties for about 3k/4
        # and 5k/4 segments. Their difference gives the scale, since the fee cancels, and then the formula gives s = k.
        coarse, fine = chord(fewer, middle), chord(middle, more)
        exponent = self.traits.power + 1
        model_coarse, model_fine = (4 / 3) ** exponent, (4 / 5) ** exponent  # in units of the scale
        least_difference = max(math.sqrt(ROUNDING) * abs(fine), np.finfo(float).tiny)  # the scale must be positive
        scale = max(coarse - fine, float(least_difference)) / (model_coarse - model_fine)
        return FirstGuess(fine + scale * (1 - model_fine), scale)

    def _search(self, first: FirstGuess) -> PricedPath | None:
        work_before = self.run.work
        chooser = self._chooser(first)
        for path in self._passes(chooser):
            if path.segments == self.k:
                return path
            nearest = chooser.nearest()
            low, high = interleaving_windows(
                nearest.cuts[None], np.array([nearest.segments]), np.array([self.k]), self.min_length
            )
            states = int((high - low + 1).sum())
            work_of_layers = WORK_PER_STATE * states + WORK_PER_LAYER * self.k
            if work_of_layers <= self.run.work - work_before and states <= paths.MOST_DECISIONS:
                return self._priced(self._solve_within(low[:, 0], high[:, 0]), nearest.penalty)
        return None

    def _chooser(self, first: FirstGuess) -> PenaltyChooser:
        return PenaltyChooser(self.k, self.traits, self.is_integer, first, self._even_split)

    def _passes(self, chooser: PenaltyChooser) -> Iterator[PricedPath]:
        """Yield the path of each pass, or a spliced path of k segments in its place, until the budget is spent."""
        while not self.budget.is_spent():
            path = self._best_path_under(chooser.penalty)
            few, many = chooser.few, chooser.many
            is_on_chord = chooser.step is not PenaltyStep.MODEL
            if is_on_chord and few and many and self._ties(path, few) and self._ties(path, many):
                path = self._priced(_splice(few.cuts, many.cuts, self.k), path.penalty)
            chooser.record(path)
            yield path
            chooser.choose(path)

    def _ties(self, best: PricedPath, other: PricedPath) -> bool:
        """Whether `other` is as good as `best`, under the penalty of `best`."""
        excess = other.cost - best.cost + best.penalty * (other.segments - best.segments)
        if self.is_integer:
            return excess <= 0
        terms = best.magnitude + other.magnitude + abs(best.penalty) * self.k
        return excess <= 2 * ROUNDING * terms  # each of the two totals is rounded

    def _best_path_under(self, penalty: Number) -> PricedPath:
        """One pass: plain GLWS, with the penalty added to every segment."""
        # If splitting a segment never raises the cost, and no penalty discourages it, then no segment needs to be long
        # enough to be split. That bound on the length saves work.
        max_length = 2 * self.min_length - 1 if self.traits.splits_freely and penalty <= 0 else None
        if max_length not in self._tables:
            windows, reachable = reachable_windows(self.run, self.n, self.min_length, max_length)
            shared_reachable = None if reachable is None else self.run.share(reachable)
            self._tables[max_length] = Table(self.run, windows, self.cost), shared_reachable
        table, reachable = self._tables[max_length]
        table.cost = Surcharged(self.cost, penalty, reachable)
        self.run.expect(table.n)
        glws.solve(self.run, table)
        cuts = trace_cuts(table.best, table.n, self.run)
        return self._priced(cuts if reachable is None else reachable.take(cuts), penalty)

    def _solve_within(self, low: Array, high: Array) -> Array:
        """The best path whose cut t is one of the states `low[t]..high[t]`."""
        run = self.run
        windows = list(map(range, low.tolist(), (high + 1).tolist()))
        run.expect(sum(map(len, windows[1:])))
        decisions = KeptDecisions(run)
        for layer in layers_within(windows, self.cost, self.min_length, LayerArrays(run, self.n, self.cost.dtype)):
            layer.fill_monotone(run)
            decisions.keep(layer)
            run.advance(len(layer.rows))
        return decisions.path_to(self.n)

    def _even_split(self, segments: int) -> PricedPath:
        return self._priced(self.n * arange(segments + 1) // segments, 0)

    def _priced(self, cuts: Array, penalty: Number) -> PricedPath:
        costs = self.cost(cuts[:-1], cuts[1:])
        self.run.count(len(costs))
        magnitude = float(np.abs(costs.astype(float)).sum())
        if not math.isfinite(magnitude):
            raise OverflowError
        # Integers are added as Python's, so that a total beyond int64 raises instead of wrapping around.
        total = as_table([sum(costs.tolist())], costs.dtype).item() if self.is_integer else float(costs.sum())
        return PricedPath(cuts, total, magnitude, penalty)


def _splice(few: Array, many: Array, k: int) -> Array:
    """A best path of k segments, from two paths with fewer and with more that are best under the same penalty.

    The result begins with the cuts of `many`, and switches to those of `few` where they become the later ones. At the
    switch, a segment of `many` lies within one of `few`. By the Monge inequality, swapping their ends costs nothing, so
    the result is a best path too. No best path of k segments has an earlier cut, so it also obeys the rule for ties.
    """
    cuts = many[: k + 1].copy()
    np.maximum(cuts[-len(few) :], few, out=cuts[-len(few) :])
    return cuts
