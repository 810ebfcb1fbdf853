"""A source of atoms for a Dask array: each level of pruning is one pass of per-chunk histograms."""

from dataclasses import replace
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.core import flatten
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from pardp._types import Array, arange
from pardp.applications.cluster.inputs.clock import Clock
from pardp.applications.cluster.inputs.frame import Frame
from pardp.applications.cluster.inputs.lazy import block_name
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.values import read
from pardp.applications.cluster.result import ClusterResult
from pardp.applications.cluster.result.build import out_of_frame
from pardp.applications.cluster.result.classifier import Classifier
from pardp.applications.cluster.solve.by_pruning import prune_means
from pardp.applications.cluster.solve.line import measures
from pardp.applications.cluster.solve.line.atoms import Atoms, SortedValues, even_thresholds
from pardp.core.rounds import Run
from pardp.phases.ranges import run_starts
from pardp.runtime.scheduler import Scheduler

# Once the open atoms hold no more values than this, they are gathered, and no further pass is needed.
MOST_GATHERED = 1 << 21
# Summaries merged by one task, so that no process holds those of all the chunks.
FAN_IN = 16
# A pass costs far more than a level does, so it takes this many times the bins asked for.
FINER = 4


def cluster(run: Run, values: Any, job: Job) -> ClusterResult:
    chunks = Chunks(run, values, job.nan_policy)
    assert job.k is not None
    answer = _k_means(run, chunks, job.k, job.nan_policy)
    clock = Clock.of(chunks.values.dtype, chunks.ends)
    return out_of_frame(answer, chunks.ends, clock, partial(chunks.greatest, answer._classifier), chunks.count)


def _k_means(run: Run, source: "Chunks", k: int, nan_policy: str) -> ClusterResult:
    """The result, with its centers and breaks still in the frame."""
    whole, frame = source.whole, source.frame
    width = float(whole.greatest[0] - whole.least[0])
    classes: Atoms | None
    if k == 1 or width == 0:
        parts = source.split(whole, np.array([2])) if width else whole
        classes = parts.merged(arange(len(parts)) == 0)
    elif (classes := prune_means(run, source, whole, k)) is None:
        raise ValueError("values span too many orders of magnitude to cluster in chunks: cluster them in memory")
    offsets = classes.moment / classes.mass
    unit = float((classes.greatest - classes.least).max()) or 1.0
    classifier = Classifier(measures.thresholds(classes, classes.least, offsets, True), frame, nan_policy)
    labels, cost = source.measure(classifier, classes.least, offsets, unit)
    within = measures.real_cost(cost, unit / (width or 1), 2)
    return ClusterResult(
        labels,
        classes.least + offsets,
        classes.mass.astype(np.int64),
        np.concatenate((classes.least[:1], classes.greatest)),
        measures.real_cost(cost, unit / frame.scale, 2),
        1 - within / (within + measures.between_means(classes, width)) if width else 1.0,
        run.stats(),
        classifier,
    )


class Chunks:
    """A source of atoms that reads every chunk once for each split."""

    def __init__(self, run: Run, values: Any, nan_policy: str) -> None:
        self.run, self.values = run, values
        self.chunks = _delayed_chunks(self.values)
        self.gathered: SortedValues | None = None
        places = zip(self.chunks, np.ndindex(self.values.numblocks), strict=True)
        extents = [dask.delayed(_extent)(chunk, block_name("values", at), nan_policy) for chunk, at in places]
        found = [extent for extent in dask.compute(*extents) if extent]
        if not found:
            raise ValueError("values is empty, or all NaN: there is nothing to cluster")
        self.ends = np.sort(np.concatenate([ends for ends, _ in found]))[[0, -1]]
        self.count = sum(count for _, count in found)
        self.frame = Frame.around(self.ends, self.count, self.values.dtype.kind in "mM")
        ends = self.frame.inward(self.ends)
        self.whole = Atoms(ends[:1], ends[1:], np.array([float(self.count)]), np.zeros(1))

    def greatest(self, classifier: Classifier) -> Array:
        """Each class's greatest value, as it was given. It takes one more pass."""
        parts = dask.compute(*(dask.delayed(_greatest)(chunk, classifier, self.ends[0]) for chunk in self.chunks))
        return np.max(parts, axis=0)  # type: ignore[no-any-return]

    def each(self, task: Any, merge: Any) -> Any:
        """One pass: `task` on each chunk's sorted values, and `merge` on lists of the answers."""
        self.run.count(0)
        parts = [dask.delayed(_on_sorted)(task, chunk, self.frame.origin, self.frame.scale) for chunk in self.chunks]
        while True:
            parts = [dask.delayed(merge)(parts[start : start + FAN_IN]) for start in range(0, len(parts), FAN_IN)]
            if len(parts) == 1:
                return parts[0].compute()

    def split(self, atoms: Atoms, pieces: Array) -> Atoms:
        if self.gathered is None and atoms.mass.sum() <= MOST_GATHERED:
            values = np.sort(self.each(partial(_inside, atoms.least, atoms.greatest), np.concatenate))
            self.require_unchanged(len(values), atoms.mass.sum())
            self.gathered = SortedValues(self.run, values)
        if self.gathered is not None:
            return self.gathered.split(atoms, pieces)
        cuts, _, _ = even_thresholds(atoms, FINER * pieces)
        # Bin b takes the values above `edges[b - 1]`, up to `edges[b]`.
        edges = np.unique(np.concatenate((cuts, atoms.greatest, np.nextafter(atoms.least, -np.inf))))
        wanted = atoms.least[atoms.greatest.searchsorted(edges)] <= edges
        finer = Atoms(*self.each(partial(_histogram, edges, wanted), partial(_merge, edges)))
        self.require_unchanged(finer.mass.sum(), atoms.mass.sum())
        return finer

    @staticmethod
    def require_unchanged(found: float, expected: float) -> None:
        if found != expected:
            raise ValueError("values changed between passes: seed its random chunks, or store it first")

    def measure(self, classifier: Classifier, base: Array, offsets: Array, unit: float) -> tuple[Any, float]:
        """The labels, and the sum of squares about the centers `base + offsets`, over `unit ** 2`."""
        labels = replace(classifier, clock=Clock.of(self.values.dtype)).lazily(self.values)
        return labels, self.each(partial(_spread, base, offsets, unit), sum)


def _delayed_chunks(values: Any) -> list[Any]:
    if hasattr(values, "to_delayed"):
        return list(values.to_delayed().flat)
    # Under `array.query-planning`, an array is an expression, which yields its graph once optimized.
    values = values.optimize()
    graph = HighLevelGraph.from_collections(values.name, dict(values.__dask_graph__()))
    return [Delayed(key, graph, layer=values.name) for key in flatten(values.__dask_keys__())]


def _extent(chunk: Any, name: str, nan_policy: str) -> tuple[Any, ...]:
    values = read(name, chunk, nan_policy).present()
    return (np.array([values.min(), values.max()]), len(values)) if len(values) else ()


def _on_sorted(task: Any, chunk: Any, origin: int, scale: float) -> Any:
    return task(np.sort(Frame(origin, scale).inward(read("values", chunk, "omit").present())))


def _greatest(chunk: Any, classifier: Classifier, least: Any) -> Array:
    values = read("values", chunk, "omit").present()
    labels = classifier.label(classifier.frame.inward(values))
    return measures.greatest_members(values, labels, len(classifier.thresholds) + 1, least)


def _inside(least: Array, greatest: Array, values: Array) -> Array:
    start, stop = values.searchsorted(least), values.searchsorted(greatest, "right")
    return np.concatenate([values[one:other] for one, other in zip(start, stop, strict=True)])


def _histogram(edges: Array, wanted: Array, values: Array) -> tuple[Array, ...]:
    stop = values.searchsorted(edges, "right")
    start = np.concatenate(([0], stop[:-1]))
    filled = wanted & (start < stop)
    if not filled.any():
        return (np.zeros(0),) * 4
    return tuple(vars(SortedValues(Scheduler(), values).atoms(start[filled], stop[filled])).values())


def _merge(edges: Array, histograms: list[tuple[Array, ...]]) -> tuple[Array, ...]:
    atoms = Atoms.joined([Atoms(*histogram) for histogram in histograms])
    if len(atoms):
        atoms = atoms[atoms.least.argsort()]
        atoms = atoms.merged(run_starts(edges.searchsorted(atoms.least)))
    return tuple(vars(atoms).values())


def _spread(least: Array, offsets: Array, unit: float, values: Array) -> float:
    start = values.searchsorted(least)
    filled = start < np.append(start[1:], len(values))
    if not filled.any():
        return 0.0
    cuts = np.append(start[filled], len(values))
    return measures.spread_in_units(SortedValues(Scheduler(), values), cuts, least[filled], offsets[filled], 2, unit)
