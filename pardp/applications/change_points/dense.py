"""Short series, for which it is quickest to try every segment. Many lie side by side, and share each NumPy call.

The states go in blocks, which are taller if the series are fewer. No pair is ruled out, and each total is the same sum
of the same floats whatever the blocks. So the best path does not depend on the other series, even among ties, where it
takes the earliest decision. Only the totals are stored, and a path is traced by trying its states' decisions again.

In the arrays of costs, the axes are the state, the decision and the series. A segment that is too short, or lies in the
padding of a short series, is evaluated along with the others, and its cost is then replaced or never read.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pardp._types import Array, PairFunction, arange
from pardp.applications.change_points.layout import RowLayout
from pardp.core.rounds import Run
from pardp.phases.ranges import short_buffers
from pardp.runtime.limits import require_memory

# A block has up to this many costs in its widest rows, which repays the NumPy calls and the gathering of the sums.
BLOCK_CELLS = 1 << 18
# The states of a block may improve each other, and settling that takes longer in a taller block.
TALLEST_BLOCK = 64


class DenseSearch:
    """The best paths of all the series of a `layout`. A path is given as a mask of the rows that start a segment."""

    def __init__(self, run: Run, layout: RowLayout, cost: PairFunction, min_length: int) -> None:
        self.run = run
        self.layout = layout
        self.cost = cost
        self.min_length = min_length
        self.last_cut = max(layout.longest - min_length, 0)
        self.positions = arange(self.last_cut + 1)[:, None]
        run.route = "dense"
        run.expect(layout.size)

    def for_penalties(self, penalties: Array) -> Array:
        # The least total of a path up to each cut, with the penalty for that cut.
        totals = np.full((self.last_cut + 1, self.layout.count), np.inf)
        totals[0] = 0
        for states, costs in self._blocks():
            first_open = min(states.start, costs.shape[1])  # the decisions from here on lie within the block
            final, tentative = costs[:, :first_open], costs[:, first_open:]
            final += totals[:first_open]
            totals[states] = from_final = final.min(axis=1) + penalties
            while tentative.size:
                from_tentative = (tentative + totals[first_open : costs.shape[1]]).min(axis=1) + penalties
                improved = np.minimum(from_final, from_tentative)
                self.run.steps += 1
                if (improved == totals[states]).all():
                    break
                totals[states] = improved
        return self._trace(lambda _: totals)

    def by_count(self, most_changes: int) -> tuple[Array, Callable[[Array], Array]]:
        """The least cost of each number of changes in each series, and a function that gives the paths for some."""
        size = 2 * 8 * (most_changes + 1) * self.layout.longest * self.layout.count
        require_memory(size, f"finding up to {most_changes} changes", "ask for fewer")
        # `layers[c]` holds the least cost up to each cut, with c changes that include this cut.
        layers = np.full((most_changes + 1, self.last_cut + 1, self.layout.count), np.inf)
        layers[0, 0] = 0
        if most_changes:
            cuts = self.positions[self.min_length :]
            layers[1, self.min_length :] = self._costs(np.zeros((1, 1), np.int64), cuts)
        for states, costs in self._blocks() if most_changes > 1 else ():
            offers = np.empty_like(costs)
            for changes in range(2, min(most_changes, (states.stop - 1) // self.min_length) + 1):
                np.add(costs, layers[changes - 1, : costs.shape[1]], out=offers)
                offers.min(axis=1, out=layers[changes, states])
                self.run.steps += 1
        least = (layers + self._costs_to(self.layout.lengths)).min(axis=1)
        series = arange(self.layout.count)

        def paths(changes: Array) -> Array:
            return self._trace(lambda traced: layers[np.maximum(changes - traced, 0), :, series].T)

        return least, paths

    def _costs(self, decisions: Array, states: Array) -> Array:
        with np.errstate(all="ignore"), short_buffers():
            costs: Array = self.cost(decisions, states)
        self.run.count(costs.size)
        return costs

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        """Each block of cuts, and the costs of the segments that end there."""
        min_length = self.min_length
        height = min(max(BLOCK_CELLS // (self.layout.longest * self.layout.count), 1), TALLEST_BLOCK)
        # Among the last decisions of a block, each state may follow one more than the state before it.
        is_too_short = (arange(height)[:, None] <= arange(height - 1))[:, :, None]
        for start in range(min_length, self.last_cut + 1, height):
            stop = min(start + height, self.last_cut + 1)
            costs = self._costs(self.positions[None, : stop - min_length], self.positions[start:stop, None])
            if (rows := stop - start) > 1:
                np.copyto(costs[:, 1 - rows :], np.inf, where=is_too_short[:rows, : rows - 1])
            yield slice(start, stop), costs

    def _costs_to(self, ends: Array) -> Array:
        """The cost from each decision to the end that is given for each series. A series may always be one segment."""
        latest = np.maximum(ends - self.min_length, 0)
        decisions = self.positions[: latest.max() + 1]
        return np.where(decisions <= latest, self._costs(decisions, ends[None]), np.inf)

    def _trace(self, totals_after: Callable[[int], Array]) -> Array:
        """`totals_after(t)` gives the totals among which to choose, once t segments have been traced."""
        layout = self.layout
        is_start = np.zeros(layout.size, bool)
        cuts, traced = layout.lengths, 0
        while cuts.any():
            costs = self._costs_to(np.maximum(cuts, 1))  # a series that has reached 0 stays there
            costs += totals_after(traced)[: len(costs)]
            cuts, traced = costs.argmin(axis=0), traced + 1
            is_start[layout.starts + cuts] = True
        self.run.advance(layout.size)
        return is_start
