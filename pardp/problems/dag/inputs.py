"""Checks the user's states and edges, and chooses the type in which their values are added."""

import math
from typing import Any

import numpy as np

from pardp._types import INT_MAX, INT_MIN, Array, Number, arange
from pardp.core import checks, containers
from pardp.core.costs import Cost, settle_dtype, some_indices
from pardp.core.rounds import Run
from pardp.core.totals import FLOAT, INT
from pardp.phases.blockwise import extremes, tabulate
from pardp.problems.dag.graph import Edges, Graph
from pardp.runtime.limits import require_memory


def read_graph(run: Run, initial: Any, sources: Any, targets: Any, weights: Any, relax: Any, minimizing: bool) -> Graph:
    initial = containers.ordered("initial", initial)
    values = checks.numbers("initial", initial)
    sources, targets = checks.integers("sources", sources), checks.integers("targets", targets)
    if weights is not None and relax is not None:
        raise ValueError("give weights or relax, not both")
    _require_room(len(values), len(sources), in_lists=run.method == "sequential")
    if run.method != "sequential":
        run.acquire_pool(8 * len(sources))
    weights = np.broadcast_to(np.int64(1), len(sources)) if weights is None else checks.numbers("weights", weights)
    values = run.share(values)
    if len(values) and math.isnan(extremes(run, values)[0]):
        checks.refuse("initial", values, np.isnan(values), "use an infinity for a state with no value yet")
    edges = _checked_edges(run, Edges(sources, targets, weights), state_count=len(values))
    if run.recording is not None:
        run.recording.notes.update(sources=sources.copy(), targets=targets.copy())
        if relax is None:
            run.recording.notes["weights"] = weights.copy()

    absent = tabulate(run, len(values), lambda part: _means_no_value(values[part]), bool)
    if values.dtype.kind == "f" and edges.weights.dtype.kind == "i" and isinstance(initial, list | tuple):
        values = _restore_large_integers(initial, values, absent, edges.weights)
    relax_cost = None if relax is None else Cost("relax", relax, advice="leave that edge out")
    dtype = _settle_type(values, absent, edges, relax_cost)
    no_value = _worst_value(dtype, minimizing)
    table = tabulate(run, len(values), lambda part: np.where(absent[part], no_value, values[part]), dtype)
    return Graph(run, table, no_value, edges, relax_cost)


def _require_room(states: int, edges: int, in_lists: bool) -> None:
    """Refuse a graph that does not fit. A method keeps about five numbers for each state and for each edge."""
    bytes_per_number = 32 if in_lists else 8  # A list holds a pointer to an object for each number.
    job = f"a graph of {states:,} states and {edges:,} edges"
    require_memory(5 * bytes_per_number * (states + edges), job, "use a smaller graph")


def _checked_edges(run: Run, edges: Edges, state_count: int) -> Edges:
    count = len(edges.sources)
    checked = []
    for name, array in edges._asdict().items():
        if len(array) != count:
            raise ValueError(f"{name} has {len(array)} entries, but sources has {count}: each needs one entry per edge")
        least, greatest = extremes(run, array) if count else (0, -1)
        if name == "weights":
            if not math.isfinite(greatest - least):
                checks.refuse(name, array, ~np.isfinite(array), "weights must be finite, so leave that edge out")
        elif least < 0 or greatest >= state_count:
            checks.refuse(name, array, (array < 0) | (array >= state_count), f"there are {state_count} states")
        # The pool needs a copy in shared memory anyway, and that copy is faster in 32 bits.
        if run.can_fork and array.dtype.kind == "i" and max(-least, greatest) < 2**31:
            checked.append(run.copy(run.empty(count, np.int32), array))
        else:
            checked.append(np.ascontiguousarray(array))
    return Edges(*checked)


def _means_no_value(values: Array) -> Array:
    absent: Array = np.isinf(values) if values.dtype.kind == "f" else (values == INT_MAX) | (values == INT_MIN)
    return absent


def _restore_large_integers(initial: Any, values: Array, absent: Array, weights: Array) -> Array:
    """A list of integers and infinities is read as floats. Read it again without the infinities if sums could round."""
    largest_sum = np.abs(values).max(initial=0, where=~absent) + np.abs(weights.astype(float)).sum()
    if largest_sum <= 2**53:
        return values
    known = [0 if is_absent else value for value, is_absent in zip(initial, absent.tolist(), strict=True)]
    return checks.numbers("initial", known)


def _settle_type(values: Array, absent: Array, edges: Edges, relax: Cost | None) -> np.dtype[Any]:
    """Return int64 if the values, the weights and some offers of `relax` are all integers, and otherwise float64."""
    types = [INT if array.dtype.kind == "i" else FLOAT for array in (values, edges.weights)]
    if relax is None:
        return settle_dtype([], types)
    first_offering_edge = (~absent[edges.sources]).nonzero()[0][:1]
    if len(first_offering_edge):
        # The sources of the other edges may have no values yet, so those edges are tried on values near the first.
        some_edges = np.append(first_offering_edge, some_indices(len(edges.sources)))
        types.append(relax.probe(values[edges.sources[first_offering_edge]] + arange(len(some_edges)), some_edges))
    return settle_dtype([relax], types)


def _worst_value(dtype: np.dtype[Any], minimizing: bool) -> Number:
    if dtype.kind == "i":
        return INT_MAX if minimizing else INT_MIN
    return np.inf if minimizing else -np.inf
