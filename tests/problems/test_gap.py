import itertools
import math
from functools import partial

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp

seeds = st.integers(0, 2**32)


def logarithmic(start, stop):
    return 3 + 2 * np.log(stop - start)


def agree(a, b, delete, insert, shape, substitute=None, workers=1):
    """Check every method's cost against brute force, price its script afresh, and check the Cordon frontiers."""
    expected = oracles.gap_distance(a, b, delete, insert, substitute)
    for method in METHODS:
        result = pardp.gap_distance(
            a, b, delete, insert, shape=shape, substitute=substitute, method=method, workers=workers
        )
        price, done = 0, (0, 0)
        for tag, i1, i2, j1, j2 in result.opcodes():
            assert (i1, j1) == done
            done = (i2, j2)
            if tag in ("delete", "insert"):
                price += delete(i1, i2) if tag == "delete" else insert(j1, j2)
                continue
            for i, j in zip(range(i1, i2), range(j1, j2), strict=True):
                assert (a[i] == b[j]) == (tag == "equal") and (substitute or tag == "equal")
                price += substitute(i, j) if substitute else 0
        assert done == (len(a), len(b)) and result.cost == expected == price
        if method == "cordon":
            assert result.stats.frontiers.tolist() == oracles.sizes(
                oracles.gap_frontiers(a, b, delete, insert, substitute)
            )


@pytest.mark.parametrize("shape", ["convex", "concave"])
def test_every_small_pair(tiny, shape):
    def gap(start, stop):
        return (stop - start) ** 2 + 1 if shape == "convex" else np.minimum(stop - start, 2) + 1

    words = ["".join(letters) for n in range(4) for letters in itertools.product("ab", repeat=n)]
    for a, b in itertools.product(words, repeat=2):
        agree(a, b, gap, gap, shape)


@pytest.mark.parametrize("shape", ["convex", "concave"])
@given(seed=seeds, n=st.integers(0, 10), m=st.integers(0, 10), substituting=st.booleans())
def test_costs_that_depend_on_position(shape, workers, seed, n, m, substituting):
    rng = np.random.default_rng(seed)
    down, across = oracles.monge_matrix(rng, n, shape), oracles.monge_matrix(rng, m, shape)
    pairs = rng.integers(-3, 9, (n, m))
    substitute = (lambda i, j: pairs[i, j]) if substituting else None
    a, b = rng.integers(0, 3, n), rng.integers(0, 3, m)
    agree(
        a,
        b,
        lambda start, stop: down[start, stop],
        lambda start, stop: across[start, stop],
        shape,
        substitute,
        workers,
    )


def test_integers_beyond_floats_stay_exact(tiny):
    def gap(start, stop):
        return 2**55 + (stop - start)

    agree("abcabc", "cabbcab", gap, gap, "concave")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sweep_that_overflows_floats_says_so(sign):
    def gap(start, stop):
        return sign * 1e308 + 0.0 * (stop - start)

    with pytest.raises(OverflowError, match="scale the costs down"):
        pardp.gap_distance("a" * 70, "b" * 90, gap, gap, check=False)


@given(seed=seeds, side=st.sampled_from([2, 3, 20]), whole=st.booleans())
def test_tiles_give_the_sequential_script_and_flat_arguments(tiny, monkeypatch, seed, side, whole):
    monkeypatch.setattr("pardp.problems.gap.auto.concave.SIDE", side)
    monkeypatch.setattr("pardp.problems.gap.auto.traceback.TABLE_BYTES", 10**6 * whole)
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 45, 2).tolist()

    def lookup(table, rising=True):
        def cost(first, second):
            assert np.ndim(first) <= 1 and np.shape(first) == np.shape(second)
            assert np.size(first) < 2 or 0 not in first.strides + second.strides  # no broadcast view
            assert not rising or np.all(first < second)
            return table[first, second]

        return cost

    gaps = [lookup(oracles.monge_matrix(rng, size, "concave")) for size in (n, m)]
    a, b, substitute = rng.integers(0, 3, n), rng.integers(0, 3, m), lookup(rng.integers(-3, 9, (n, m)), False)
    tiled, plain = (
        pardp.gap_distance(a, b, *gaps, substitute=substitute if seed % 2 else None, method=method)
        for method in ("auto", "sequential")
    )
    assert (tiled.stats.method, tiled.cost, tiled.opcodes()) == ("wavefront", plain.cost, plain.opcodes())


def test_a_vast_total_that_fits_is_found_where_the_faster_routes_overflow():
    a, b = np.random.default_rng(0).integers(0, 4, (2, 70))

    def gap(start, stop):
        return 2**62 + 0 * start

    call = partial(pardp.gap_distance, a, b[:66], gap, gap, substitute=lambda i, j: a[i] != b[j])
    assert call().cost == call(method="sequential").cost > 2**62


def test_the_bar_of_a_sweep_counts_each_cell_once(monkeypatch, capsys):
    monkeypatch.setattr("pardp.problems.gap.auto.traceback.TABLE_BYTES", 0)
    pardp.gap_distance("ab" * 50, "ba" * 45 + "bbbbbbbbb", logarithmic, logarithmic, progress=True)
    assert "10.1k/10.1k" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("shape", ["convex", "concave"])
def test_a_sweep_that_gives_up_keeps_its_work_on_any_workers_but_not_its_rounds(tiny, monkeypatch, shape):
    monkeypatch.setattr("pardp.core.budget.ALLOWED_MULTIPLE", 0.2)

    def gap(start, stop):
        return 3 + (stop - start)

    call = partial(pardp.gap_distance, "abcabcabc", "cabbcabba", gap, gap, shape=shape)
    one, three, cordon = call(workers=1).stats, call(workers=3).stats, call(method="cordon").stats
    assert one.method == "cordon" and three.work == one.work > cordon.work
    assert one.rounds == three.rounds == cordon.rounds == len(one.frontiers)


def test_a_sweep_whose_decisions_all_stay_live_hands_over():
    n = 600

    def gap(start, stop):  # The fee is so high that one gap should span a whole line, but every start stays live.
        return (stop - start) ** 2 + n**2 // 4

    call = partial(pardp.gap_distance, "a" * n, "b" * n, gap, gap, shape="convex", workers=1)
    result, cordon = call(), call(method="cordon")
    assert (result.stats.method, result.cost) == ("cordon", cordon.cost)
    assert result.stats.work - cordon.stats.work < 12 * n * n * math.log2(n)


def rounds_by_definition(a, b, delete, insert, substitute):
    """The most marked edges on any path, as the docstring of `gap_distance` defines the rounds."""
    values, depths = {(0, 0): 0}, {(0, 0): 0}
    for i, j in list(itertools.product(range(len(a) + 1), range(len(b) + 1)))[1:]:
        deletions = [(values[start, j] + delete(start, i), (start, j)) for start in range(i)]
        insertions = [(values[i, start] + insert(start, j), (i, start)) for start in range(j)]
        marked = [min(gaps) for gaps in (deletions, insertions) if gaps]
        if i and j and (substitute or a[i - 1] == b[j - 1]):
            marked.append((values[i - 1, j - 1] + (substitute(i - 1, j - 1) if substitute else 0), (i - 1, j - 1)))
        values[i, j] = min(marked)[0]
        by_any_gap = [depths[source] for _, source in deletions + insertions]
        depths[i, j] = max(by_any_gap + [depths[source] + 1 for _, source in marked])
    return max(depths.values())


@pytest.mark.parametrize("shape", ["convex", "concave"])
@pytest.mark.parametrize("substituting", [False, True])
def test_the_rounds_are_as_the_docstring_defines_them(shape, substituting):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(0, 10, 2).tolist()
        a, b = rng.integers(0, 3, n), rng.integers(0, 3, m)
        tables = oracles.monge_matrix(rng, n, shape), oracles.monge_matrix(rng, m, shape), rng.integers(-3, 9, (n, m))
        delete, insert, substitute = (lambda x, y, table=table: table[x, y] for table in tables)
        substitute = substitute if substituting else None
        result = pardp.gap_distance(a, b, delete, insert, shape=shape, substitute=substitute, method="cordon")
        assert result.stats.rounds == rounds_by_definition(a, b, delete, insert, substitute)


def test_a_script_of_many_gaps_does_not_scan_whole_rows():
    def gap(start, stop):  # single items go free, so the script has a gap for each
        return np.log(stop - start)

    result = pardp.gap_distance("a" * 39, "b" * 3000, gap, gap)
    assert (result.stats.method, result.cost, len(result.opcodes())) == ("wavefront", 0, 3039)
    assert result.stats.work < 12 * 40 * 3000


@pytest.mark.parametrize("size", [1, 20, 200])
def test_unrelated_strings_take_three_rounds_at_most(size):
    assert pardp.gap_distance("a" * size, "b" * size, logarithmic, logarithmic, method="cordon").stats.rounds <= 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("n", "m"), [(40, 40), (400, 12), (210, 210)])
def test_work_is_bounded(method, n, m, calls):
    rng = np.random.default_rng(0)

    def counting(start, stop):
        calls.append(np.broadcast(start, stop).size)
        return logarithmic(start, stop)

    a, b = rng.integers(0, 4, n), rng.integers(0, 4, m)
    result = pardp.gap_distance(
        a,
        b,
        counting,
        counting,
        substitute=lambda i, j: counting(0 * i, 1 + (a[i] != b[j])) - 3,
        check=False,
        method=method,
    )
    assert result.stats.work == sum(calls) <= 20 * n * m * math.log2(n + m)


@pytest.mark.parametrize(("shape", "most"), [("concave", 3), ("convex", 6)])
@pytest.mark.parametrize("letters", [4, 4800])
def test_the_rounds_do_about_the_sequential_work(shape, most, letters):
    a, b = np.random.default_rng(0).integers(0, letters, (2, 300))
    gap = logarithmic if shape == "concave" else lambda start, stop: 3 + (stop - start) ** 2
    cordon, sequential = (
        pardp.gap_distance(a, b, gap, gap, shape=shape, method=method) for method in ("cordon", "sequential")
    )
    assert cordon.cost == pytest.approx(sequential.cost) and cordon.stats.work <= most * sequential.stats.work
