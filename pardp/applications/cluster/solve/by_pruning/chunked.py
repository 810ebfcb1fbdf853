"""Exact k-means of a Dask array, which may be larger than memory. It runs for every Dask array without `axis`.

Pruning needs only summaries of ranges of values, and those can be added up chunk by chunk. So each level of pruning is
one pass over the chunks, which makes a histogram of the open atoms. Once those hold few enough values, the values are
gathered, and the remaining levels run in memory. The proof is pruning's own. A last pass measures the cost.

The tasks and their results are plain functions, numbers and tuples, because Dask takes dataclasses apart.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.core import flatten
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from pardp._types import Array, arange
from pardp.applications.cluster.inputs.lazy import block_name
from pardp.applications.cluster.inputs.options import ClusterOptions
from pardp.applications.cluster.inputs.values import read
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.result.build import out_of_frame
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.by_pruning.search import prune_means
from pardp.applications.cluster.solve.line import measures
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues, even_thresholds
from pardp.core.clock import Clock
from pardp.core.frame import Frame
from pardp.core.rounds import Run
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# Once the open atoms hold no more values than this, they are gathered, and no further pass is needed.
MOST_GATHERED = 1 << 21
# One task merges this many summaries, so that no process holds those of all the chunks.
FAN_IN = 16
# A pass costs far more than a level of pruning does, so it splits this many times as finely as it is asked to.
EXTRA_FINENESS = 4


def cluster(run: Run, values: Any, options: ClusterOptions) -> ClusterResult:
    assert options.k is not None
    source = DaskSource(run, values, options.nan_policy)
    framed = _measure(run, source, _find_classes(run, source, options.k), options.nan_policy)
    find_greatest = partial(source.greatest_members, framed._classifier)
    return out_of_frame(framed, source.ends, Clock.of(values.dtype, source.ends), find_greatest, source.count)


def _find_classes(run: Run, source: "DaskSource", k: int) -> Atoms:
    if source.width == 0:
        return source.whole
    if k == 1:
        halves = source.split(source.whole, np.array([2]))  # splitting is what finds the moment
        return halves.merged(arange(len(halves)) == 0)
    classes = prune_means(run, source, source.whole, k, budget=None)
    if classes is None:
        raise ValueError("values span too many orders of magnitude to cluster in chunks: cluster them in memory")
    return classes


def _measure(run: Run, source: "DaskSource", classes: Atoms, nan_policy: str) -> ClusterResult:
    """The result, with its centers and breaks still in the frame."""
    centers, unit = measures.means(classes), measures.widest(classes)
    classifier = Classifier(measures.thresholds(classes, centers, keep_members=True), source.frame, nan_policy)
    labels = replace(classifier, clock=Clock.of(source.values.dtype)).lazily(source.values)
    squares = source.map_and_merge(partial(_sum_of_squares, centers.base, centers.offsets, unit), sum)
    cost = measures.ScaledCost(squares, unit, power=2)
    explained = 1.0
    if source.width:
        within = cost.in_units_of(source.width)
        explained = 1 - within / (within + measures.cost_between_means(classes, source.width))
    sizes = classes.mass.astype(np.int64)
    breaks = np.concatenate((classes.least[:1], classes.greatest))
    real_cost = cost.in_units_of(source.frame.scale)
    return ClusterResult(labels, centers.rounded(), sizes, breaks, real_cost, explained, run.stats(), classifier)


class DaskSource:
    """A source of atoms that reads every chunk once for each split. Making it takes a pass that checks the values."""

    def __init__(self, run: Run, values: Any, nan_policy: str) -> None:
        self.run = run
        self.values = values
        self.chunks = _delayed_chunks(values)
        self.gathered: SortedValues | None = None

        names = [block_name("values", place) for place in np.ndindex(values.numblocks)]
        tasks = [dask.delayed(_ends_and_count)(*named, nan_policy) for named in zip(self.chunks, names, strict=True)]
        found = [summary for summary in dask.compute(*tasks) if summary is not None]
        if not found:
            raise ValueError("values is empty, or all NaN: there is nothing to cluster")
        self.ends = np.sort(np.concatenate([ends for ends, _ in found]))[[0, -1]]
        self.count = sum(count for _, count in found)

        self.frame = Frame.around(self.ends, self.count, are_times=values.dtype.kind in "mM")
        framed_ends = self.frame.inward(self.ends)
        self.width = float(framed_ends[1] - framed_ends[0])
        self.whole = Atoms(framed_ends[:1], framed_ends[1:], np.array([float(self.count)]), np.zeros(1))

    def map_and_merge(self, task: Callable[[Array], Any], merge: Callable[[list[Any]], Any]) -> Any:
        """One pass: apply `task` to each chunk's sorted values in the frame, and `merge` lists of the answers."""
        self.run.count(0)
        origin, scale = self.frame.origin, self.frame.scale
        parts = [dask.delayed(_on_sorted_chunk)(task, chunk, origin, scale) for chunk in self.chunks]
        while True:
            parts = [dask.delayed(merge)(parts[start : start + FAN_IN]) for start in range(0, len(parts), FAN_IN)]
            if len(parts) == 1:
                return parts[0].compute()

    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        if self.gathered is None and atoms.mass.sum() <= MOST_GATHERED:
            values = np.sort(self.map_and_merge(partial(_values_within, atoms.least, atoms.greatest), np.concatenate))
            _require_unchanged(len(values), atoms.mass.sum())
            self.gathered = SortedValues(self.run, values)
        if self.gathered is not None:
            return self.gathered.split(atoms, pieces)

        # Bin b takes the values above `edges[b - 1]`, up to `edges[b]`. Only the bins within the atoms are wanted.
        thresholds = even_thresholds(atoms, EXTRA_FINENESS * pieces).values
        edges = np.unique(np.concatenate((thresholds, atoms.greatest, np.nextafter(atoms.least, -np.inf))))
        is_wanted = atoms.least[atoms.greatest.searchsorted(edges)] <= edges
        finer = Atoms(*self.map_and_merge(partial(_histogram, edges, is_wanted), partial(_merge_histograms, edges)))
        _require_unchanged(finer.mass.sum(), atoms.mass.sum())
        return finer

    def greatest_members(self, classifier: Classifier) -> Array:
        """Each class's greatest value, in the values' own type. It takes one more pass."""
        tasks = [dask.delayed(_greatest_members)(chunk, classifier, self.ends[0]) for chunk in self.chunks]
        greatest: Array = np.max(dask.compute(*tasks), axis=0)
        return greatest


def _require_unchanged(found: float, expected: float) -> None:
    if found != expected:
        raise ValueError("values changed between passes: seed its random chunks, or store it first")


def _delayed_chunks(values: Any) -> list[Any]:
    if hasattr(values, "to_delayed"):
        return list(values.to_delayed().flat)
    # Under Dask's option `array.query-planning`, an array is an expression.
    # It has a graph only after it has been optimized.
    values = values.optimize()
    graph = HighLevelGraph.from_collections(values.name, dict(values.__dask_graph__()))
    return [Delayed(key, graph, layer=values.name) for key in flatten(values.__dask_keys__())]


# The functions below run as Dask tasks.


def _ends_and_count(chunk: Any, name: str, nan_policy: str) -> tuple[Array, int] | None:
    values = read(name, chunk, nan_policy).present()
    return (np.array([values.min(), values.max()]), len(values)) if len(values) else None


def _on_sorted_chunk(task: Callable[[Array], Any], chunk: Any, origin: int, scale: float) -> Any:
    values = read("values", chunk, "omit").present()
    return task(np.sort(Frame(origin, scale).inward(values)))


def _greatest_members(chunk: Any, classifier: Classifier, least: Any) -> Array:
    values = read("values", chunk, "omit").present()
    labels = classifier.label(classifier.frame.inward(values))
    return measures.greatest_members(values, labels, len(classifier.thresholds) + 1, least)


def _values_within(least: Array, greatest: Array, values: Array) -> Array:
    starts, stops = values.searchsorted(least), values.searchsorted(greatest, "right")
    return np.concatenate([values[start:stop] for start, stop in zip(starts, stops, strict=True)])


def _histogram(edges: Array, is_wanted: Array, values: Array) -> tuple[Array, ...]:
    """The fields of an atom for each wanted bin that holds some of the sorted values."""
    stop = values.searchsorted(edges, "right")
    start = np.concatenate(([0], stop[:-1]))
    is_filled = is_wanted & (start < stop)
    if not is_filled.any():
        return Atoms(*np.zeros((4, 0))).fields()
    return SortedValues(Scheduler(), values).atoms(start[is_filled], stop[is_filled]).fields()


def _merge_histograms(edges: Array, histograms: list[tuple[Array, ...]]) -> tuple[Array, ...]:
    atoms = Atoms.joined([Atoms(*histogram) for histogram in histograms])
    if len(atoms):
        atoms = atoms[atoms.least.argsort()]
        atoms = atoms.merged(run_starts(edges.searchsorted(atoms.least)))
    return atoms.fields()


def _sum_of_squares(least: Array, offsets: Array, unit: float, values: Array) -> float:
    """The cost of the sorted values in classes that begin at `least`, and have their centers at `least + offsets`."""
    start = values.searchsorted(least)
    is_filled = start < np.append(start[1:], len(values))
    if not is_filled.any():
        return 0.0
    cuts = np.append(start[is_filled], len(values))
    centers = measures.Centers(least[is_filled], offsets[is_filled])
    return measures.cost_of(SortedValues(Scheduler(), values), cuts, centers, 2, unit).value
