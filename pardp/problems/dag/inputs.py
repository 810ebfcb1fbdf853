"""A user's states and edges, checked, and in the type that their sums take."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pardp._types import INT_MAX, INT_MIN, Array
from pardp.core import checks, containers
from pardp.core.costs import FLOAT, INT, Cost, settle_dtype
from pardp.core.rounds import Run
from pardp.phases.blockwise import extremes, tabulate
from pardp.problems.dag.graph import Graph


def read_graph(run: Run, initial: Any, sources: Any, targets: Any, weights: Any, relax: Any, minimizing: bool) -> Graph:
    initial = containers.ordered("initial", initial)
    values = checks.numbers("initial", initial)
    sources, targets = checks.integers("sources", sources), checks.integers("targets", targets)
    if weights is not None and relax is not None:
        raise ValueError("give weights or relax, not both")
    if run.method != "sequential":
        run.acquire_pool(8 * len(sources))
    weights = np.broadcast_to(np.int64(1), len(sources)) if weights is None else checks.numbers("weights", weights)
    values = run.share(values)
    if len(values) and math.isnan(extremes(run, values)[0]):
        checks.refuse("initial", values, values != values, "use an infinity for a state with no value yet")
    sources, targets, weights = _checked_edges(run, len(values), sources=sources, targets=targets, weights=weights)

    absent = tabulate(run, len(values), lambda part: _is_absent(values[part]), bool)
    if values.dtype.kind == "f" and weights.dtype.kind == "i" and isinstance(initial, list | tuple):
        # Integers are floats here only to stand beside an infinity. That must not round their sums.
        known = [0 if missing else value for value, missing in zip(initial, absent.tolist(), strict=True)]
        if np.abs(values).max(initial=0, where=~absent) + np.abs(weights.astype(float)).sum() > 2**53:
            values = checks.numbers("initial", known)
    probed = [INT if each.dtype.kind == "i" else FLOAT for each in (values, weights)]
    offer = None if relax is None else Cost("relax", relax, advice="leave that edge out")
    if offer is not None and len(live := (~absent[sources]).nonzero()[0][:1]):
        probed.append(offer.probe(values[sources[live]], live))
        run.work += 2
    dtype = settle_dtype([] if offer is None else [offer], probed)
    nothing = (INT_MAX if minimizing else INT_MIN) if dtype.kind == "i" else (np.inf if minimizing else -np.inf)
    values = tabulate(run, len(values), lambda part: np.where(absent[part], nothing, values[part]), dtype)
    return Graph(run, values, nothing, sources, targets, weights, offer)


def _checked_edges(run: Run, states: int, **edges: Array) -> Iterator[Array]:
    """The pool needs copies in any case, and shared pages are dear, so it gets integers in 32 bits where they fit."""
    count = len(edges["sources"])
    for name, array in edges.items():
        if len(array) != count:
            raise ValueError(f"{name} has {len(array)} entries, but sources has {count}: each needs one entry per edge")
        least, greatest = extremes(run, array) if count else (0, -1)
        if name == "weights" and not math.isfinite(greatest - least):
            checks.refuse(name, array, ~np.isfinite(array), "weights must be finite, so leave that edge out")
        elif name != "weights" and (least < 0 or greatest >= states):
            checks.refuse(name, array, (array < 0) | (array >= states), f"there are {states} states")
        narrow = run.can_fork and array.dtype.kind == "i" and max(-least, greatest) < 2**31
        yield run.copy(run.empty(count, np.int32), array) if narrow else np.ascontiguousarray(array)


def _is_absent(values: Array) -> Array:
    absent: Array = np.isinf(values) if values.dtype.kind == "f" else (values == INT_MAX) | (values == INT_MIN)
    return absent
