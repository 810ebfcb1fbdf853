import itertools

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp

seeds = st.integers(0, 2**32)


def agree(initial, edges, workers=1):
    """Check every method against the framework run to the letter, and again as a maximization through `relax`."""
    values, frontiers = oracles.cordon(initial, edges)
    frontiers = oracles.sizes(frontiers)
    decisions = [
        next(
            (e for e, (s, t, w) in enumerate(edges) if t == state and values[s] + w == value < initial[state]),
            -1,
        )
        for state, value in enumerate(values)
    ]
    sources, targets, weights = np.array(edges, int).reshape(-1, 3).T
    for method in METHODS:
        result = pardp.solve_dag(initial, sources, targets, weights, method=method, workers=workers)
        assert (result.values.tolist(), result.decisions.tolist()) == (values, decisions)
        assert result.stats.frontiers.tolist() == (frontiers if method == "cordon" else [])
        for state in np.isfinite(values).nonzero()[0]:
            path = result.path(state)
            assert path[-1] == state and initial[path[0]] + weights[result.decisions[path[1:]]].sum() == values[state]
        mirrored = [-(2**63) if value == np.inf else -value for value in initial]
        result = pardp.solve_dag(
            mirrored,
            sources,
            targets,
            relax=lambda v, e: v - weights[e],
            objective="max",
            method=method,
            workers=workers,
        )
        assert result.decisions.tolist() == decisions and result.values.dtype == np.int64


def test_every_small_dag():
    pairs = [(2, 0), (2, 1), (0, 1)]
    for initial, weights in itertools.product(
        itertools.product([0, 1, np.inf], repeat=3), itertools.product([None, 0, 1], repeat=3)
    ):
        agree(
            list(initial),
            [(*pair, weight) for pair, weight in zip(pairs, weights, strict=True) if weight is not None],
        )
    agree([], [])


@given(seed=seeds, n=st.integers(2, 25))
def test_random_dags(workers, seed, n):
    rng = np.random.default_rng(seed)
    names = rng.permutation(n)
    edges = [(*names[np.sort(rng.choice(n, 2, False))].tolist(), int(rng.integers(-2, 4))) for _ in range(seed % 80)]
    agree([int(rng.integers(5)) if rng.random() < 0.3 else np.inf for _ in range(n)], edges, workers)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(seed=seeds, n=st.integers(1, 40), longest=st.sampled_from([None, 3, 7]))
def test_it_specifies_the_frontiers_of_glws(shape, tiny, seed, n, longest):
    matrix, longest = (
        oracles.monge_matrix(np.random.default_rng(seed), n, shape),
        longest if shape == "convex" else None,
    )
    j, i = np.triu_indices(n + 1, 1)
    j, i = j[i - j <= (longest or n)], i[i - j <= (longest or n)]
    expected = pardp.solve_dag([0] + [np.inf] * n, j, i, matrix[j, i], method="cordon").stats.frontiers
    result = pardp.glws(n, lambda j, i: matrix[j, i], shape=shape, max_length=longest, method="cordon", workers=1)
    assert result.stats.frontiers.tolist() == expected[1:].tolist()


@given(items=st.lists(st.integers(0, 9), max_size=30))
def test_it_specifies_the_frontiers_of_lis(items):
    edges = [(j, i) for j, i in itertools.combinations(range(len(items)), 2) if items[j] < items[i]]
    expected = pardp.solve_dag(
        [1] * len(items), *np.array(edges, int).reshape(-1, 2).T, objective="max", method="cordon"
    )
    assert pardp.lis(items, method="cordon").stats.frontiers.tolist() == expected.stats.frontiers.tolist()


@pytest.mark.parametrize("method", METHODS)
def test_bad_input(method):
    with pytest.raises(ValueError, match=r"cycle through state [12]:"):
        pardp.solve_dag([0, 0, 0, 0], [2, 0, 1, 2], [3, 1, 2, 1], method=method)
    with pytest.raises(ValueError, match=r"targets\[0\] is 5"):
        pardp.solve_dag([0, 0], [0], [5], method=method)
    with pytest.raises(ValueError, match="cannot be reached"):
        pardp.solve_dag([0, np.inf], [], [], method=method).path(1)
    with pytest.raises(OverflowError):
        pardp.solve_dag([2**62, 0], [0], [1], [2**62], method=method)
    assert pardp.solve_dag([1, np.inf], [0], [1], [2**60], method=method).values.tolist() == [1, 2**60 + 1]


@pytest.mark.parametrize("weight", [2**31 - 1, 2**31, -(2**31), -(2**31) - 1])
def test_weights_on_either_side_of_32_bits(tiny, weight):
    sources, targets = np.arange(60), np.arange(60) + 20
    result = pardp.solve_dag([0] * 20 + [2**62] * 60, sources, targets, np.full(60, weight), method="cordon", workers=3)
    assert result.values.tolist() == [state // 20 * weight for state in range(80)]
    assert result.stats.workers > 1


def test_a_long_chain_does_not_take_a_wave_for_each_state():
    n = 20_000
    result = pardp.solve_dag([0] + [np.inf] * (n - 1), np.arange(n - 1), np.arange(1, n))
    assert result.values[-1] == n - 1
    assert result.stats.method == "sequential" and result.stats.steps < 1.05 * n


def test_the_boundary_states_count_as_a_round():
    assert pardp.solve_dag([0, np.inf], [0], [1], method="cordon").stats.frontiers.tolist() == [1, 1]
