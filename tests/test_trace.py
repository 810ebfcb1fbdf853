"""The frontiers of every trace are, state for state, those of a brute-force count of the paper's rule."""

import itertools
import pickle

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pardp
from pardp._workloads import WORKLOADS
from pardp.runtime import limits

seeds = st.integers(0, 2**32)
few = settings(max_examples=15)
TRACED = [name for name in WORKLOADS if name not in ("cluster", "align")]


def frontiers(*arguments, **options):
    return [frontier.tolist() for frontier in pardp.trace(*arguments, **options).frontiers]


def by_the_framework(states, edges):
    """The rounds of the framework's rule on (source, target, weight) edges, from the first state alone."""
    number = {state: place for place, state in enumerate(states)}
    initial = [0] + [np.inf] * (len(states) - 1)
    rounds = oracles.cordon(initial, [(number[source], number[target], weight) for source, target, weight in edges])[1]
    return [[states[place] for place in frontier] for frontier in rounds[1:]]


@few
@given(a=st.lists(st.integers(0, 4), max_size=14), b=st.lists(st.integers(0, 4), max_size=14), strict=st.booleans())
def test_lis_and_lcs(workers, a, b, strict):
    follows = [(i, item if strict else (item, i)) for i, item in enumerate(a)]
    expected = [[i for i, _ in frontier] for frontier in oracles.lcs_frontiers(follows)]
    assert frontiers(pardp.lis, a, strict=strict, workers=workers) == expected
    matches = [(i, j) for i, j in itertools.product(range(len(a)), range(len(b))) if a[i] == b[j]]
    assert frontiers(pardp.lcs, a, b, workers=workers) == oracles.lcs_frontiers(matches)
    listed = np.array(matches[::-1], np.int64).reshape(-1, 2).T
    assert frontiers(pardp.lcs_of_matches, *listed, workers=workers) == oracles.lcs_frontiers(matches)


@few
@given(seed=seeds, n=st.integers(0, 14), shape=st.sampled_from(["convex", "concave", "any"]), least=st.integers(1, 3))
def test_glws(workers, seed, n, shape, least):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(0, 9, (n + 1, n + 1)) if shape == "any" else oracles.monge_matrix(rng, n, shape)
    least = 1 if shape == "concave" or n < least else least
    states = [0, *range(least, n + 1)]
    # Every state comes after the one before it, even where no segment leads from the one to the other.
    edges = [(j, i, matrix[j, i] if i - j >= least else np.inf) for j, i in itertools.combinations(states, 2)]
    found = frontiers(pardp.glws, n, lambda j, i: matrix[j, i], shape=shape, min_length=least, workers=workers)
    assert found == by_the_framework(states, edges)


def test_k_glws_and_obst():
    layers = [[[1, 2], [1, 3]], [[2, 4], [2, 5]], [[3, 7]]]
    assert frontiers(pardp.k_glws, 7, 3, lambda j, i: (i - j) ** 2, min_length=2) == layers
    assert frontiers(pardp.obst, [1, 2, 3]) == [[[0, 1], [1, 2], [2, 3]], [[0, 2], [1, 3]], [[0, 3]]]


@few
@given(a=st.text("ab", max_size=6), b=st.text("abc", max_size=6), shape=st.sampled_from(["convex", "concave"]))
def test_gap_distance(workers, a, b, shape):
    def gap(start, stop):
        return 3 + (stop - start) ** 2 if shape == "convex" else np.minimum(2 * (stop - start), 3 + stop - start)

    assert frontiers(pardp.gap_distance, a, b, gap, gap, shape=shape, workers=workers) == oracles.gap_frontiers(
        a, b, gap, gap
    )


@few
@given(seed=seeds, n=st.integers(1, 25), sign=st.sampled_from([1, -1]))
def test_tree_glws(workers, seed, n, sign):
    rng = np.random.default_rng(seed)
    names, lengths = rng.permutation(n), rng.integers(1, 4, n)
    parents = np.full(n, -1)
    parents[names[1:]] = names[np.maximum(np.arange(1, n) - rng.integers(1, 4, n - 1), 0)]

    def cost(x, y):
        return sign * (y - x) ** 2 + (9 if sign > 0 else -7 * (x % 5))

    found = frontiers(
        pardp.tree_glws, parents, cost, lengths=lengths, shape=["convex", "concave"][sign < 0], workers=workers
    )
    assert found == oracles.tree_frontiers(parents.tolist(), cost, lengths)


@few
@given(seed=seeds, n=st.integers(2, 12))
def test_solve_dag(workers, seed, n):
    rng = np.random.default_rng(seed)
    edges = [(*pair, int(rng.integers(-3, 5))) for pair in itertools.combinations(range(n), 2) if rng.random() < 0.4]
    initial = rng.integers(0, 9, n).tolist()
    found = frontiers(pardp.solve_dag, initial, *np.array(edges, np.int64).reshape(-1, 3).T, workers=workers)
    assert found == oracles.cordon(initial, edges)[1]


@few
@given(weights=st.lists(st.integers(0, 30), min_size=2, max_size=40))
def test_the_nodes_of_oat_add_up_to_the_tree(workers, weights):
    trace, n = pardp.trace(pardp.oat, weights, workers=workers), len(weights)
    assert np.concatenate(trace.frontiers).tolist() == list(range(n, 2 * n - 1))
    # Merging the nodes round by round leaves one tree, with the result's depths.
    parents, leaves_under = trace._notes["parents"], {leaf: [leaf] for leaf in range(n)}
    depths = np.zeros(n, int)
    for frontier in trace.frontiers:
        waiting = frontier.tolist()
        for node in waiting:
            children = (parents == node).nonzero()[0].tolist()
            assert len(children) == 2 and set(children) <= {*leaves_under, *waiting}
            if set(children) <= set(leaves_under):
                leaves_under[node] = leaves_under.pop(children[0]) + leaves_under.pop(children[1])
                depths[leaves_under[node]] += 1
            else:
                waiting.append(node)
    assert len(leaves_under) == 1 and depths.tolist() == trace.result.depths.tolist()


@pytest.mark.parametrize("problem", TRACED)
def test_a_trace_changes_no_counter_and_can_be_drawn_at_every_moment(problem):
    figures = pytest.importorskip("matplotlib.figure")
    for size in (1, 2, 60):
        call = WORKLOADS[problem].make(min(size, 15) if problem == "gap_distance" else size, min(size, 3))
        trace, plain = pickle.loads(pickle.dumps(pardp.trace(call))), call(method="cordon").stats
        stats = trace.result.stats
        assert (stats.rounds, stats.steps, stats.work) == (plain.rounds, plain.steps, plain.work)
        assert len(trace.frontiers) == stats.rounds and len(repr(trace)) < 60
        assert problem == "oat" or oracles.sizes(trace.frontiers) == stats.frontiers.tolist()
        for rounds in {0, stats.rounds // 2, None}:
            ax = trace.plot(figures.Figure().subplots(), rounds=rounds)
            labels = [text.get_text() for text in ax.get_legend().get_texts()] if ax.get_legend() else []
            assert size < 60 or (set(labels) <= {"cordon"}) == (rounds is not None)  # the solution comes last


def test_a_solver_inside_the_cost_is_not_traced():
    def cost(j, i):
        return (i - j) ** 2 + pardp.lis([1, 2, 3, 4], method="cordon").length

    assert frontiers(pardp.glws, 4, cost) == [[1, 2, 3], [4]]


def test_what_cannot_be_traced_held_or_drawn_is_refused(monkeypatch):
    for solver in (pardp.cluster, pardp.wrap, sorted):
        with pytest.raises(TypeError, match="one of the paper's solvers"):
            pardp.trace(solver, [1])
    with pytest.raises(TypeError, match="drop the method"):
        pardp.trace(pardp.lis, [1], method="auto")
    with pytest.raises(ValueError, match="rounds must be below 2"):
        pardp.trace(pardp.lis, [1]).plot(rounds=2)
    with pytest.raises(ValueError, match="too large to draw"):
        pardp.trace(pardp.lis, np.zeros(100_001)).plot()
    monkeypatch.setattr(limits, "usable_memory", lambda: 100 << 20)
    with pytest.raises(pardp.TooLargeError, match="a trace of 4,000,000 states"):
        pardp.trace(pardp.lcs, "a" * 2000, "a" * 2000)
    assert pardp.lis([1], method="cordon").length == 1
