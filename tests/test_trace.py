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
    trace = pardp.trace(pardp.glws, n, lambda j, i: matrix[j, i], shape=shape, min_length=least, workers=workers)
    assert [frontier.tolist() for frontier in trace.frontiers] == by_the_framework(states, edges)
    require_real_sentinels(trace, dict.fromkeys(states, np.inf) | {0: 0}, edges)


def require_real_sentinels(trace, initial, edges):
    """Follow the framework on (source, target, weight) edges. Each listed sentinel must be real, and together they
    must block exactly the states beyond the round's cordon.
    """
    values, tentative = dict(initial), {state for frontier in trace.frontiers for state in frontier.tolist()}
    frontier = set(initial) - tentative
    assert len(trace.sentinels) == len(trace.frontiers)
    for found, sentinels in zip(trace.frontiers, trace.sentinels, strict=True):
        for source, target, weight in edges:
            if source in frontier:
                values[target] = min(values[target], values[source] + weight)
        real = {(s, t) for s, t, weight in edges if s in tentative and values[s] + weight < values[t]}
        listed = sentinels[:, 1].tolist()
        assert set(map(tuple, sentinels.tolist())) <= real and listed == sorted(set(listed))
        blocked = set(listed)
        while more := {target for source, target, _ in edges if source in blocked} - blocked:
            blocked |= more
        frontier, tentative = tentative - blocked, blocked
        assert sorted(frontier) == found.tolist()


@given(items=st.lists(st.integers(0, 6), max_size=14), strict=st.booleans(), most=st.sampled_from([0, 1000]))
def test_the_sentinels_of_lis(monkeypatch, items, strict, most):
    monkeypatch.setattr("pardp.problems.lis.cordon.MOST_SENTINELS", most)
    pairs = itertools.combinations(range(len(items)), 2)
    edges = [(j, i, -1) for j, i in pairs if items[j] < items[i] + (not strict)]
    trace = pardp.trace(pardp.lis, items, strict=strict)
    require_real_sentinels(trace, dict.fromkeys(range(len(items)), -1), edges)
    assert most == 0 or sum(map(len, trace.sentinels)) == (trace.result.ranks - 1).sum()


def test_a_users_own_solver():
    def triangle(rows, method="sequential"):
        assert method == "cordon"
        pardp.lis([1, 2, 3], method="cordon")  # a solver of pardp inside it is not traced
        with pardp.Team(1) as team:
            team.cordon([(row, column) for column in range(row, -1, -1)] for row in range(rows))
        return "done"

    def lis(*frontiers):
        with pardp.Team(1) as team:
            team.cordon(frontiers)

    trace = pickle.loads(pickle.dumps(pardp.trace(triangle, 2)))
    assert [each.tolist() for each in trace.frontiers] == [[[0, 0]], [[1, 0], [1, 1]]] and trace.result == "done"
    assert frontiers(lis, [3, 1], [], range(4, 6)) == [[1, 3], [], [4, 5]]
    with pytest.raises(TypeError, match="yielded only their number"):
        pardp.trace(lis, 3)
    figures = pytest.importorskip("matplotlib.figure")
    assert trace.plot(figures.Figure().subplots(), rounds=1).get_title() == "triangle on a Team: after round 1 of 2"
    assert len(pardp.trace(lis, [3, 1], []).plot(figures.Figure().subplots()).collections[0].get_offsets()) == 2


@pytest.mark.parametrize("weights", [[5, 3, 8, 1, 2, 9, 4, 4, 7], *np.random.default_rng(0).integers(1, 20, (3, 30))])
def test_no_two_nodes_of_oat_lie_on_one_spot(weights):
    ax = pardp.trace(pardp.oat, weights).plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    points = np.array(ax.collections[-1].get_offsets())
    assert len(points) == 2 * len(weights) - 1
    assert min(np.abs(one - other).max() for one, other in itertools.combinations(points, 2)) >= 0.5


def test_a_picture_has_an_arrow_for_each_sentinel():
    trace, figures = pardp.trace(pardp.lis, [7, 3, 8, 5, 1, 9]), pytest.importorskip("matplotlib.figure")
    assert [len(trace.plot(figures.Figure().subplots(), rounds=each).patches) for each in range(4)] == [3, 1, 0, 0]


def test_k_glws_and_obst():
    assert frontiers(pardp.knuth_yao, 3, lambda j, i: i - j) == [[[0, 2], [1, 3]], [[0, 3]]]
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

    shape = ["convex", "concave"][sign < 0]
    trace = pardp.trace(pardp.tree_glws, parents, cost, lengths=lengths, shape=shape, workers=workers)
    assert [each.tolist() for each in trace.frontiers] == oracles.tree_frontiers(parents.tolist(), cost, lengths)
    lines = {names[0]: {names[0]: 0}}  # for each node, the distances of the nodes on its path
    for node in names[1:]:
        lines[node] = lines[parents[node]] | {node: lines[parents[node]][parents[node]] + lengths[node]}
    edges = [(u, v, cost(line[u], line[v])) for v, line in lines.items() for u in line if u != v]
    require_real_sentinels(trace, dict.fromkeys(range(n), np.inf) | {names[0]: 0}, edges)


@few
@given(seed=seeds, n=st.integers(2, 12))
def test_solve_dag(workers, seed, n):
    rng = np.random.default_rng(seed)
    edges = [(*pair, int(rng.integers(-3, 5))) for pair in itertools.combinations(range(n), 2) if rng.random() < 0.4]
    initial = rng.integers(0, 9, n).tolist()
    trace = pardp.trace(pardp.solve_dag, initial, *np.array(edges, np.int64).reshape(-1, 3).T, workers=workers)
    assert [frontier.tolist() for frontier in trace.frontiers] == oracles.cordon(initial, edges)[1]
    require_real_sentinels(trace, dict(enumerate(initial)), edges)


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
            assert size < 60 or (set(labels) <= {"cordon", "next cordon", "sentinel"}) == (
                rounds is not None
            )  # the solution comes last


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
