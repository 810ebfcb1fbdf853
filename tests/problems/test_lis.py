import itertools
import math
from datetime import date

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp
from pardp.problems.lis.auto import lockstep
from pardp.runtime.scheduler import Scheduler


def agree(values, workers=1):
    items = values.tolist() if isinstance(values, np.ndarray) else list(values)
    for strict in (True, False):
        ranks = oracles.lis_ranks(items, strict)
        for method in METHODS:
            result = pardp.lis(values, strict=strict, method=method, workers=workers)
            assert result.ranks.tolist() == ranks and result.length == len(result.indices) == max(ranks, default=0)
            assert (np.diff(result.indices) > 0).all()
            assert oracles.lis_ranks([items[i] for i in result.indices], strict) == list(range(1, result.length + 1))
            assert method != "cordon" or result.stats.rounds == result.length


def patterned(rng, n, kind, width):
    noise, line = rng.integers(0, width, n), np.arange(n)
    return [
        noise,
        noise - line,
        noise + line,
        rng.permutation(n),
        line * width // n * n - line,
        noise * n - line,
    ][kind]


def test_every_small_sequence():
    for n in range(6):
        for values in itertools.product(range(3), repeat=n):
            agree(values)


@given(seed=st.integers(0, 2**32), n=st.integers(1, 200), kind=st.integers(0, 5), width=st.integers(1, 12))
def test_patterns(workers, seed, n, kind, width):
    agree(patterned(np.random.default_rng(seed), n, kind, width) * [1, 0.5][seed % 2], workers)


@pytest.mark.parametrize("strict", [True, False])
def test_blocks_that_start_again_end_with_the_true_piles_and_tops(tiny, strict):
    whole = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        shape, room = rng.integers(1, [8, 5, 5]), int(rng.integers(2, 14))
        items = patterned(rng, shape.prod(), [0, 1, 5][seed % 3], int(rng.integers(1, 25)))
        blocks = lockstep.Blocks(items.reshape(shape), lockstep.Keys(items.min(), items.max()), room, strict)
        piles, tops = blocks.solve(Scheduler(), items[:0])
        dealt = items[: len(piles)]
        ranks = np.array(oracles.lis_ranks(dealt.tolist(), strict), int)
        assert np.array_equal(piles + 1, ranks)
        assert tops.tolist() == [dealt[ranks == rank].min() for rank in np.unique(ranks)]
        whole += len(piles) == len(items)
    assert whole > 150


@pytest.mark.parametrize("kind", range(6))
@pytest.mark.parametrize("strict", [True, False])
def test_routes_as_tuned(kind, strict):
    values = patterned(np.random.default_rng(kind), 400_000, kind, 20)
    assert np.array_equal(*(pardp.lis(values, strict=strict, method=method).ranks for method in ("auto", "sequential")))


@pytest.mark.parametrize(
    "choices",
    [
        [2**53, 2**53 + 1, 2.0**53, 0.5],
        [2**70, 2**70 + 1, -1, 2**63],
        np.array([-(2**63), 1 - 2**63, 2**63 - 2, 2**63 - 1]),
        np.array([0, 2**63, 2**64 - 2, 2**64 - 1], ">u8"),
        np.array([-np.inf, -1.5, -0.0, 0.0, 5e-324, np.inf]),
        np.array([2**60, 2**60 + 1, 0], "M8[ns]"),
        [date(2024, 6, 17), date(2024, 6, 21)],
        ["a", "a\0", "b", ""],
        [(1, "b"), (1, "a"), (0, "z")],
    ],
)
def test_items_keep_their_exact_order(tiny, choices):
    picks = np.random.default_rng(0).integers(0, len(choices), 90)
    agree(choices[picks] if isinstance(choices, np.ndarray) else [choices[pick] for pick in picks])


def test_a_stale_link():
    assert (
        pardp.lis([4, 4, 7, 1, 2, 2, 3]).length,
        pardp.lis([4, 4, 7, 1, 2, 2, 3], strict=False).length,
    ) == (3, 4)


@pytest.mark.parametrize("n", [20_000, 200_000])
@pytest.mark.parametrize("kind", [1, 3])
def test_cordon_work_is_n_log_k(n, kind):
    result = pardp.lis(patterned(np.random.default_rng(0), n, kind, 30), method="cordon", workers=1)
    assert n <= result.stats.work <= 12 * n * math.log2(result.length)
    assert result.stats.steps <= result.length * math.log2(n)


@pytest.mark.parametrize("method", METHODS)
def test_unordered_items_are_refused(method):
    for values in (
        [1, np.nan],
        np.array([1, np.nan]),
        np.array([1, "NaT"], "M8[s]"),
        [(1, 2.0), (1, np.nan)],
    ):
        with pytest.raises(ValueError, match=r"values\[1\]"):
            pardp.lis(values, method=method)
    with pytest.raises(TypeError, match="comparable"):
        pardp.lis([1, "a"], method=method)
