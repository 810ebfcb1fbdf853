"""Exactly k segments from a few GLWS passes, each with a penalty for every segment.

For a convex cost, the optimum is convex in the number of segments. So a pass finds the best path of as many segments
as it returns, and that number falls as the penalty rises. The search keeps one path with too few segments and one
with too many. If the penalty at which they tie finds none between them, the optimum is linear there, and the two
paths splice into the best one of k segments.
"""

import math
from typing import NamedTuple

import numpy as np

from pardp._types import Array, Number, arange
from pardp.core.costs import as_table
from pardp.core.rounds import Run
from pardp.phases.ranges import trace_cuts
from pardp.problems import glws
from pardp.problems.glws.surcharge import Surcharged
from pardp.problems.glws.table import EFFORT_PER_STATE, Table
from pardp.problems.glws.windows import reachable_windows
from pardp.problems.k_glws.stretches import Instance

MOST_PASSES = 60
# Between paths whose counts differ by no more than this, the penalty at which they tie is the best guess.
CLOSE_COUNTS = 4
# Float penalties that add up to more than this many times the costs would round those away.
MOST_DOMINANT = 1e4


class Path(NamedTuple):
    """Of the best paths with this many segments, the one with the smallest cuts."""

    cuts: Array
    cost: Number
    size: float  # of its costs, signs aside
    penalty: Number

    @property
    def segments(self) -> int:
        return len(self.cuts) - 1


def search(run: Run, instance: Instance) -> Path | None:
    """The best path, or None if penalties overflow, round too much, or do not settle."""
    try:
        path = _Search(run, instance).solve()
    except OverflowError:
        return None
    if path and instance.cost.dtype.kind == "f" and abs(path.penalty) * instance.k > MOST_DOMINANT * path.size:
        return None
    return path


class _Search:
    def __init__(self, run: Run, instance: Instance) -> None:
        run.enlist(8 * EFFORT_PER_STATE * instance.n)
        self.run, self.instance, self.k, self.whole = run, instance, instance.k, instance.cost.dtype.kind == "i"
        windows, states = reachable_windows(instance.n, instance.min_length, None)
        self.states = None if states is None else run.share(states)
        self.table = Table(run, windows, instance.cost)

    def solve(self) -> Path | None:
        # Penalties tend to be `a + scale / segments^2`. Even splits give the first guess at both terms.
        k, most = self.k, self.instance.n // self.instance.min_length
        fewer, more = self._even(max(k // 2, 1)), self._even(min(k + k // 2, most))
        middle = self._even((fewer.segments + more.segments) // 2)
        coarse, penalty = _tie(fewer, middle), _tie(middle, more)
        scale = max(coarse - penalty, 1e-9 * abs(penalty), 1e-300) / (_ease(3 * k / 4) - _ease(5 * k / 4))
        penalty += scale * (_ease(k) - _ease(5 * k / 4))
        few: Path | None = None
        many: Path | None = None
        tied = False
        for attempt in range(MOST_PASSES):
            path = self._pass(penalty)
            if path.segments == k:
                return path
            gained = (few.segments if few else 0) < path.segments < (many.segments if many else most + 1)
            if few and many and tied and not gained:
                return self._splice(few, many, path.penalty)
            if gained or path.segments in [each.segments for each in (few, many) if each]:
                few, many = (path, many) if path.segments < k else (few, path)
            if few and many:
                tied = not gained or many.segments - few.segments <= CLOSE_COUNTS or attempt % 4 == 3
                share = (_ease(k) - _ease(many.segments)) / (_ease(few.segments) - _ease(many.segments))
                penalty = self._tie(few, many) if tied else many.penalty + share * (few.penalty - many.penalty)
            else:
                penalty = path.penalty + self._stride(scale, path, attempt)
        return None

    def _stride(self, scale: float, path: Path, attempt: int) -> Number:
        """Towards k, and twice as boldly with each pass that falls short of it."""
        ratio = _ease(self.k) / _ease(path.segments)
        stride: float = scale * (_ease(self.k) - _ease(path.segments)) * 2**attempt
        if path.penalty > 0 and path.cost >= 0 and (stride < -path.penalty / 2 or attempt) and attempt < 8:
            stride = path.penalty * (ratio ** (1 + attempt / 2) - 1)  # as if `a` were 0
        return (math.ceil(stride) if stride > 0 else math.floor(stride)) if self.whole else stride

    def _tie(self, few: Path, many: Path) -> Number:
        return (few.cost - many.cost) // (many.segments - few.segments) if self.whole else _tie(few, many)

    def _even(self, segments: int) -> Path:
        return self._priced(self.instance.n * arange(segments + 1) // segments, 0)

    def _pass(self, penalty: Number) -> Path:
        table, penalty = self.table, int(penalty) if self.whole else penalty
        table.cost = Surcharged(self.instance.cost, penalty, self.states)
        self.run.expect(table.n)
        glws.solve(self.run, table)
        cuts = trace_cuts(table.best, table.n)
        return self._priced(cuts if self.states is None else self.states.take(cuts), penalty)

    def _splice(self, few: Path, many: Path, penalty: Number) -> Path:
        """No cut of the answer lies below those of `many` from the start, nor below those of `few` from the end."""
        cuts = many.cuts[: self.k + 1].copy()
        np.maximum(cuts[-len(few.cuts) :], few.cuts, out=cuts[-len(few.cuts) :])
        return self._priced(cuts, penalty)

    def _priced(self, cuts: Array, penalty: Number) -> Path:
        costs = self.instance.cost(cuts[:-1], cuts[1:])
        self.run.count(len(costs))
        total = as_table([sum(costs.tolist())], costs.dtype).item() if self.whole else costs.cumsum().item(-1)
        if not math.isfinite(total):
            raise OverflowError
        return Path(cuts, total, float(np.abs(costs.astype(float)).sum()), penalty)


def _ease(segments: float) -> float:
    return 1 / segments**2


def _tie(few: Path, many: Path) -> float:
    return (few.cost - many.cost) / max(many.segments - few.segments, 1)
