import ast
import itertools
import pickle
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import METHODS

import pardp
from pardp.applications.cluster.solve.line.sums import long_prefix_sums
from pardp.runtime.scheduler import Scheduler

seeds = st.integers(0, 2**32)
centers = st.sampled_from(["mean", "median"])


def awkward(rng, n):
    """Duplicates, offsets, outliers, tight groups far apart, and extreme magnitudes, mixed at random."""
    values = [rng.normal(size=n), rng.integers(0, 9, n) * 1.0, rng.lognormal(0, 4, n), np.arange(n) * 1.0][
        rng.integers(4)
    ]
    if rng.random() < 0.4:
        values += rng.integers(0, rng.integers(1, 5), n) * 10.0 ** rng.integers(3, 16)
    if rng.random() < 0.3:
        values += 10.0 ** rng.integers(6, 15)
    if rng.random() < 0.3:
        values *= 10.0 ** rng.integers(-270, 280)
    if rng.random() < 0.3:
        values[: rng.integers(1, 3)] = rng.choice([-1, 1]) * 10.0 ** rng.choice([9, 18, 40, 308])
    return rng.permutation(values)


def awkward_weights(rng, n):
    weights = [rng.integers(0, 4, n) * 1.0, rng.random(n), 10.0 ** rng.integers(-9, 9, n)][rng.integers(3)]
    weights[0] += 1
    return weights * 10.0 ** rng.choice([0, 0, -200, 200])


def optimal(values, workers, **options):
    """Every method reaches the exact optimum, and the fields of its result agree with its labels."""
    expected = oracles.cluster(values, **options)
    for method in METHODS:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "k=.* only")
            result = pardp.cluster(values, method=method, workers=workers, **options)
        cost = oracles.labels_cost(values, result.labels, options["center"], options.get("weights"))
        assert cost + Fraction(options.get("penalty", 0)) * len(result.sizes) <= expected * (1 + Fraction(1, 10**9))
        if 1e-250 < cost < 1e250:
            assert result.cost == pytest.approx(float(cost), rel=1e-9, abs=0)
        assert result.sizes.tolist() == np.bincount(result.labels).tolist()
        assert result.breaks.tolist() == [min(values)] + [
            max(values[result.labels == c]) for c in range(len(result.sizes))
        ]
        assert result.sizes.min() >= options.get("min_size", 1) and 0 <= result.explained <= 1
        if options.get("min_size", 1) == 1:
            assert np.array_equal(result.predict(values), result.labels)
            weighty = values[options["weights"] > 0] if options.get("weights") is not None else values
            assert len(result.sizes) == min(options.get("k", len(result.sizes)), len(set(weighty)))
        else:
            assert len(result.sizes) == options.get("k", len(result.sizes))


@pytest.mark.parametrize("center", ["mean", "median"])
def test_every_small_input(tiny, center):
    for n in range(1, 5):
        for values in itertools.combinations_with_replacement([0.0, 1.0, 2.0, 5.0], n):
            for k in range(1, min(n, 3) + 1):
                optimal(np.array(values), 1, k=k, center=center)


@given(seed=seeds, n=st.integers(2, 18), center=centers, weighted=st.booleans())
def test_k_classes(workers, seed, n, center, weighted):
    rng = np.random.default_rng(seed)
    weights = awkward_weights(rng, n) if weighted else None
    optimal(awkward(rng, n), workers, k=int(rng.integers(1, min(n, 8) + 1)), center=center, weights=weights)


@given(seed=seeds, n=st.integers(2, 18), center=centers, weighted=st.booleans())
def test_a_penalty(workers, seed, n, center, weighted):
    rng = np.random.default_rng(seed)
    values, weights = awkward(rng, n), awkward_weights(rng, n) if weighted else None
    gap = float(np.clip(rng.choice(np.diff(np.sort(values / 2))), 1e-150, 1e150))
    optimal(
        values,
        workers,
        penalty=gap ** (2 if center == "mean" else 1) * rng.integers(9),
        center=center,
        weights=weights,
    )


@given(seed=seeds, n=st.integers(5, 20), center=centers, min_size=st.integers(2, 5), kind=st.integers(0, 2))
def test_a_minimum_size(workers, seed, n, center, min_size, kind):
    rng = np.random.default_rng(seed)
    options = [{}, {"k": int(rng.integers(1, n // min_size + 1))}, {"penalty": 3.0}][kind]
    optimal(awkward(rng, n), workers, min_size=min_size, center=center, **options)


@given(seed=seeds, n=st.integers(12, 20), center=centers, min_size=st.integers(2, 4), spare=st.integers(0, 2))
def test_nearly_as_many_classes_as_a_minimum_size_allows(tiny, seed, n, center, min_size, spare):
    optimal(awkward(np.random.default_rng(seed), n), 1, k=n // min_size - spare, min_size=min_size, center=center)


@pytest.mark.parametrize("k", [240, 285, 297])
def test_more_classes_than_the_cheapest_number_need_no_layers(k):
    values = np.random.default_rng(0).integers(0, 60, 3000)
    assert len(pardp.cluster(values, min_size=10).sizes) < k
    result, layered = (pardp.cluster(values, k, min_size=10, method=method) for method in ("auto", "cordon"))
    assert (len(result.sizes), result.sizes.min()) == (k, 10)
    assert result.cost == pytest.approx(layered.cost, rel=1e-9)
    assert result.stats.work < 400 * len(values)


@pytest.mark.parametrize("options", [{"k": 600}, {"k": 300, "min_size": 5}])
def test_a_search_for_the_penalty_takes_a_few_passes(options):
    values = np.random.default_rng(0).normal(size=60_000)
    result = pardp.cluster(values, workers=1, **options)
    assert result.stats.method == "Lagrangian relaxation"
    assert len(result.sizes) == options["k"] and result.stats.work <= 150 * len(values)


@pytest.mark.parametrize("center", ["mean", "median"])
@pytest.mark.parametrize(("n", "k"), [(5000, 3), (5000, 20), (2000, 70)])
@pytest.mark.parametrize("seed", range(4))
def test_routes_as_tuned_agree_with_rounds(center, n, k, seed):
    rng = np.random.default_rng(seed)
    values = [
        rng.normal(size=n),
        rng.lognormal(0, 3, n),
        np.arange(n),
        rng.random(n) + 1e9 * (np.arange(n) % 2),
    ][seed]
    result, expected = (pardp.cluster(values, k, center=center, method=method) for method in ("auto", "cordon"))
    assert len(result.sizes) == k and result.cost == pytest.approx(expected.cost, rel=1e-9)


@pytest.mark.parametrize(
    ("route", "n", "options"),
    [
        ("direct", 9, {"k": 9}),
        ("direct", 9, {"k": range(1, 4)}),
        ("pruning", 500, {"k": 16}),
        ("Lagrangian relaxation", 90_000, {"k": 40}),
        ("pruning", 5000, {"k": 4}),
        ("pruning", 5000, {"k": 4, "center": "median"}),
        ("layers", 500, {"k": 4, "min_size": 2}),
        ("Lagrangian relaxation", 500, {"k": 40, "min_size": 2}),
        ("Lagrangian relaxation", 1500, {"k": 600}),
    ],
)
def test_stats_name_the_route(route, n, options):
    assert pardp.cluster(np.random.default_rng(0).normal(size=n), **options).stats.method == route


V = np.array([0, 1, 2, 10, 11, 12])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("values", "options", "sizes", "cost"),
    [
        ([-7, 3, 4, 6], {"k": 2}, [1, 3], 14 / 3),
        ([5, 5, 20, 21, 40, 42], {"k": 3}, [2, 2, 2], 5 / 2),
        (1e9 + np.array([*V, 30, 31]), {"k": 3}, [3, 3, 2], 9 / 2),
        (2**62 + np.array([*V, 30, 31]), {"k": 3}, [3, 3, 2], 9 / 2),
        ([*V, *(1e9 + V)], {"k": 4}, [3] * 4, 8),
        ([1, 2, 3, 10, 11, 12, 13, 30], {"k": 2, "center": "median"}, [3, 5], 24),
        ([0, 4, 7, 12], {"k": 2, "weights": [1, 1, 20, 20]}, [3, 1], 588 / 11),
    ],
)
def test_cases_that_trip_other_tools(method, values, options, sizes, cost):
    result = pardp.cluster(values, method=method, **options)
    assert (result.sizes.tolist(), result.cost) == (sizes, pytest.approx(cost, rel=1e-12))


@pytest.mark.parametrize("center", ["mean", "median"])
@pytest.mark.parametrize(
    "options", [{"k": 4}, {"k": 32}, {"k": 4, "weights": np.arange(70_000) % 5 / 3}, {"min_size": 3}, {"penalty": 9}]
)
def test_the_pool_serves_every_option_and_changes_nothing(monkeypatch, center, options):
    monkeypatch.setattr("pardp.runtime.scheduler.CALL_GRAIN", 0)
    values = np.random.default_rng(0).normal(size=70_000)
    alone, pooled = (pardp.cluster(values, center=center, workers=workers, **options) for workers in (1, 2))
    assert pooled.stats.workers == 2
    assert (pooled.stats.work, pooled.stats.steps) == (alone.stats.work, alone.stats.steps)
    for field in ("labels", "centers", "sizes", "breaks"):
        assert np.array_equal(getattr(pooled, field), getattr(alone, field)) and getattr(pooled, field).flags.owndata
    assert (pooled.cost, pooled.labels.dtype) == (alone.cost, np.int64)


@given(seed=seeds, n=st.integers(1, 200))
def test_long_prefix_sums_round_once(tiny, seed, n):
    rng = np.random.default_rng(seed)
    terms = 1e6 + rng.random(n)
    terms[n // 2 :] *= -1
    exact = [0, *itertools.accumulate(map(Fraction, terms.tolist()))]
    found = long_prefix_sums(Scheduler(), n, lambda part: terms[part])
    assert all(abs(Fraction(one) - other) <= abs(other) / 2**52 for one, other in zip(found, exact, strict=True))


def test_few_long_classes_take_about_one_pass():
    values = np.random.default_rng(0).normal(size=200_000)
    stats = pardp.cluster(values, 80, workers=1).stats
    assert stats.method == "Lagrangian relaxation" and stats.work <= 32 * len(values)


def test_ties_everywhere():
    assert pardp.cluster(range(100_000), 5).sizes.tolist() == [20_000] * 5


def test_fewer_values_than_classes():
    with pytest.warns(pardp.PardpWarning, match="only 2 distinct") as caught:
        result = pardp.cluster([4, 4, 4, 9, 9], 3)
    assert (result.sizes.tolist(), result.cost, result.explained) == ([3, 2], 0, 1)
    assert caught[0].filename == __file__


def test_centers_explained_and_predict():
    result = pardp.cluster([1, 2, 4, 8, 20, 30], 2, center="median")
    assert (result.centers.tolist(), result.explained) == ([3, 25], pytest.approx(1 - 19 / 51))
    assert pardp.cluster([1, 2, 4, 50], 2, center="median", weights=[0.1, 0.2, 0.3, 1]).centers.tolist() == [
        3,
        50,
    ]
    result = pickle.loads(pickle.dumps(pardp.cluster([0, 2, 10, 12, 7], 2, weights=[1, 1, 1, 1, 0])))
    assert (result.labels.tolist(), result.explained) == ([0, 0, 1, 1, 1], pytest.approx(1 - 4 / 104))
    assert result.predict([-9, 5.9, 6.1]).tolist() == [0, 0, 1] and result.predict(99) == 1


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, np.nan, 10, 11],
        np.ma.array([1, 2, 5, 10, 11], mask=[0, 0, 1, 0, 0]),
        pd.Series([1, 2, None, 10, 11], dtype="Int64"),
    ],
)
def test_missing_values(values):
    with pytest.raises(ValueError, match=r'values\[2\].*nan_policy="omit"'):
        pardp.cluster(values, 2)
    assert pardp.cluster(values, 2, nan_policy="omit").labels.tolist() == [0, 0, -1, 1, 1]


def test_every_container_gives_the_same():
    clean = np.random.default_rng(0).integers(0, 250, 400).astype(float)
    expected, frozen = pardp.cluster(clean, 4), clean.copy()
    frozen.flags.writeable = False
    forms = [
        clean.tolist(),
        tuple(clean),
        pd.Series(clean, index=range(400, 0, -1)),
        pd.DataFrame(clean),
        clean[:, None],
    ]
    forms += [clean[:, None].tolist(), np.ma.array(clean), clean.repeat(2)[::2], frozen, iter(clean)]
    for form in forms + [clean.astype(dtype) for dtype in (">f8", "f4", "u1", "u8", object)]:
        result = pardp.cluster(form, 4)
        assert np.array_equal(result.labels, expected.labels) and result.cost == expected.cost
    assert np.array_equal(clean, frozen)


@pytest.mark.parametrize(
    ("error", "text", "values", "options"),
    [
        (TypeError, "text", ["1", "2"], {}),
        (ValueError, r"values\[1\] is missing", [1, None], {}),
        (TypeError, "real numbers", [1j, 2], {}),
        (TypeError, "sequence", {1, 2}, {}),
        (ValueError, r"values\[1\] is inf.*masked_invalid", [1, np.inf], {"nan_policy": "omit"}),
        (ValueError, "uneven", [[1, 2], [3]], {}),
        (ValueError, "empty", [], {}),
        (ValueError, "not both", [1, 2], {"penalty": 1}),
        (ValueError, "give k", [1, 2], {"k": None}),
        (ValueError, r"weights\[1\] is -1", [1, 2], {"weights": [1, -1]}),
        (ValueError, "one entry for each", [1, 2], {"weights": [1, 1, 1]}),
        (ValueError, "all 0", [1, 2], {"weights": [0, 0]}),
        (ValueError, "not intervals", [1, 2], {"weights": [1, 1], "min_size": 2}),
        (ValueError, "no feasible solution", [1, 2, 3], {"min_size": 2}),
    ],
)
def test_bad_input(error, text, values, options):
    with pytest.raises(error, match=text):
        pardp.cluster(values, **{"k": 2} | options)


def test_no_peer_does_better_on_real_numbers(data):
    ckwrap = pytest.importorskip("ckwrap")
    for file, k in itertools.product(sorted((data / "numbers").glob("*.txt")), (2, 7, 40)):
        values = np.loadtxt(file)
        for center, peer in (("mean", ckwrap.ckmeans), ("median", ckwrap.ckmedians)):
            classes = [values[labels == c] for labels in [peer(values, k).labels] for c in set(labels)]
            theirs = sum(
                each.var() * len(each) if center == "mean" else abs(each - np.median(each)).sum() for each in classes
            )
            assert pardp.cluster(values, k, center=center).cost <= theirs * (1 + 1e-9)


@pytest.mark.parametrize("far", [1e12, 1e40, 1e308])
@pytest.mark.parametrize("options", [{}, {"penalty": 3.0}, {"k": 5}])
def test_a_class_forced_across_a_vast_gap_misleads_no_other(workers, far, options):
    values = np.array([*np.random.default_rng(0).lognormal(0, 4, 14), far, far])
    for center, shortest in itertools.product(("mean", "median"), (2, 3)):
        optimal(np.append(values, [far] * (shortest - 2)), workers, center=center, min_size=shortest, **options)


def test_no_step_calls_blas():
    """OpenBLAS ends the whole process if it cannot allocate its buffers, as under a cap on the address space."""
    blas = {"dot", "vdot", "inner", "matmul", "tensordot", "vecdot", "linalg", "cov", "corrcoef", "convolve"}
    package = Path(pardp.__file__).parent
    folders = ["applications/cluster", "sklearn", "problems/glws", "problems/k_glws", "phases"]
    files = [file for folder in folders for file in (package / folder).rglob("*.py")]
    assert len(files) > 50
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            assert not isinstance(node, ast.MatMult), file
            assert not (isinstance(node, ast.Attribute) and node.attr in blas), file


def test_a_column_may_be_named_like_an_attribute():
    assert pardp.cluster(pd.DataFrame({"dtype": [1, 2, 10, 11]}), 2).labels.tolist() == [0, 0, 1, 1]
