import itertools
import warnings
from fractions import Fraction

import dask.array as da
import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_cluster import awkward, awkward_weights, centers, seeds

import pardp

FIELDS = ("labels", "centers", "sizes", "breaks", "cost", "explained")
pytestmark = pytest.mark.filterwarnings("ignore:k=.* distinct")


def as_single_calls(values, k, weights=None, workers=1, exactly=False, **options):
    """Each row costs what a single call does, and its fields agree with its own labels."""
    result = pardp.cluster(values, k, axis=1, weights=weights, workers=workers, nan_policy="omit", **options)
    center = options.get("center", "mean")
    for row, (line, labels) in enumerate(zip(values, result.labels, strict=True)):
        mass, known = None if weights is None else weights[row], line == line
        single = pardp.cluster(line, k, weights=mass, center=center, nan_policy="omit")
        assert result.cost[row] == pytest.approx(single.cost, rel=1e-9, abs=0)
        assert result.explained[row] == pytest.approx(single.explained, abs=1e-9)
        assert (labels[~known] == -1).all() and np.count_nonzero(result.sizes[row]) == len(single.sizes)
        assert result.sizes[row].tolist() == np.bincount(labels[known], minlength=k).tolist()
        uppers = [line[known & (labels <= each)].max() for each in range(k)]
        assert result.breaks[row].tolist() == [float(each) for each in (line[known].min(), *uppers)]
        if np.array_equal(labels, single.labels):
            assert result.centers[row] == pytest.approx(single.centers.take(range(k), mode="clip"), rel=1e-9)
        if exactly:
            mass = None if mass is None else mass[known]
            optimum = oracles.cluster(line[known], min(k, int(known.sum())), center=center, weights=mass)
            assert oracles.labels_cost(line[known], labels[known], center, mass) <= optimum * (1 + Fraction(1, 10**9))
    return result


@pytest.mark.parametrize("center", ["mean", "median"])
def test_every_small_slice(center):
    values = np.array([*itertools.combinations_with_replacement([0.0, 1.0, 2.0, 3.0, 7.0], 5)])
    for k in (1, 2, 3):
        as_single_calls(values, k, center=center, exactly=True)


@settings(max_examples=15)
@given(seed=seeds, n=st.integers(1, 24), k=st.integers(1, 7), center=centers, weighted=st.booleans())
def test_awkward_slices(workers, seed, n, k, center, weighted):
    rng = np.random.default_rng(seed)
    values = np.array([awkward(rng, n) for _ in range(8)])
    values[:, 1:][rng.random((8, n - 1)) < rng.choice([0, 0.2])] = np.nan
    weights = np.array([awkward_weights(rng, n) for _ in range(8)]) if weighted else None
    as_single_calls(values, k, weights, workers, center=center)


@pytest.mark.parametrize("center", ["mean", "median"])
@pytest.mark.parametrize(("n", "k"), [(100, 16), (700, 9), (300, 60)])
def test_slices_as_tuned(center, n, k):
    rng = np.random.default_rng(n)
    ramp = np.arange(n) * 1.0
    kinds = [ramp, ramp // 3, ramp % 5 + 1e9 * (ramp % 2), ramp**4, 1.05**ramp, rng.normal(size=n) + 30 * (ramp % 7)]
    values = np.array([*kinds, *rng.normal(size=(3, n)), *rng.standard_t(2, (3, n))])
    as_single_calls(values, k, center=center)
    as_single_calls(values, k, rng.integers(0, 4, values.shape) * rng.random(values.shape), center=center)


@pytest.mark.parametrize(("n", "most"), [(128, 35), (768, 22), (3072, 24)])
def test_work_for_each_value(n, most):
    values = np.random.default_rng(0).normal(size=(40, n)).astype(np.float32)
    stats = pardp.cluster(values, 16, axis=1).stats
    assert (stats.method, stats.rounds) == ("lockstep", 1) and stats.work < most * values.size


@pytest.mark.parametrize(("center", "sentinel"), [("mean", -9999), ("median", -9999), ("mean", 3.4e38)])
def test_sentinels_keep_their_slices_in_lockstep(center, sentinel):
    rng = np.random.default_rng(0)
    clean = rng.normal(size=(12, 768))
    values = np.where(rng.random(clean.shape) < 0.003, sentinel, clean)
    stats = as_single_calls(values, 16, center=center).stats
    assert stats.rounds == 1 and stats.work <= 2 * pardp.cluster(clean, 16, axis=1, center=center).stats.work


@pytest.mark.skipif(np.finfo(np.longdouble).eps == np.finfo(float).eps, reason="some slices need the second try")
@pytest.mark.parametrize("center", ["mean", "median"])
def test_very_uneven_weights_keep_their_slices_in_lockstep(center):
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(32, 768)), rng.lognormal(0, 5, (32, 768))
    result, even = (pardp.cluster(values, 16, axis=1, center=center, weights=each) for each in (weights, 1))
    assert result.stats.work <= 3 * even.stats.work
    for row in range(0, 32, 8):
        single = pardp.cluster(values[row], 16, center=center, weights=weights[row], method="cordon")
        assert result.cost[row] == pytest.approx(single.cost, rel=1e-9)


@settings(max_examples=8)
@given(seed=seeds, k=st.integers(2, 5), center=centers)
def test_narrowed_gaps_and_light_values_change_no_optimum(tiny, seed, k, center):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(4, 12)) + rng.integers(0, k + 1, (4, 12)) * 10.0 ** rng.integers(0, 12, (4, 1))
    as_single_calls(values, k, rng.lognormal(0, rng.integers(12), values.shape), center=center, exactly=True)


def test_any_axis_of_any_shape(workers):
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(4, 9, 5)), rng.random((9, 1))
    for axis in (0, 1, -1):
        result = pardp.cluster(values, 3, axis=axis, weights=weights, workers=workers)
        quantized = np.take_along_axis(result.centers, result.labels, axis)
        assert ((values - quantized) ** 2 * weights).sum(axis) == pytest.approx(result.cost)
        assert (result.sizes.sum(axis) == values.shape[axis]).all() and result.breaks.shape[axis] == 4
        assert all(getattr(result, name).flags.owndata for name in FIELDS) and len(repr(result)) < 200
    assert pardp.cluster([1, 2, 9], 2, axis=0).cost.tolist() == 0.5
    assert pardp.cluster(np.zeros((0, 4)), 2, axis=1).centers.shape == (0, 2)
    assert [pardp.cluster([[1]], k, axis=1).labels.dtype for k in (127, 128)] == [np.int8, np.int16]


def test_the_three_methods_agree():
    stats = pardp.compare(pardp.cluster, np.random.default_rng(0).normal(size=(9, 20)), 3, axis=1).stats
    assert [each.method for each in stats.values()] == ["sequential", "cordon", "lockstep"]
    assert len(stats["cordon"].frontiers) == stats["cordon"].rounds == 27


@pytest.mark.parametrize("copies", [1, 4])
def test_short_and_blank_slices(copies):
    values = np.tile([[4, 9, 4, np.nan], [np.nan] * 4, [1, 2, 3, 5]], (copies, 1))
    with pytest.warns(pardp.PardpWarning, match=f"{2 * copies} of the {3 * copies} slices") as caught:
        result = pardp.cluster(values, 3, axis=1, nan_policy="omit")
    assert len(caught) == 1 and result.labels[:2].tolist() == [[0, 1, 0, -1], [-1] * 4]
    assert (result.centers[0].tolist(), result.breaks[0].tolist()) == ([4, 9, 9], [4, 4, 9, 9])
    assert result.sizes[:2].tolist() == [[2, 1, 0], [0, 0, 0]]
    assert np.isnan([*result.centers[1], *result.breaks[1], result.cost[1], result.explained[1]]).all()


@pytest.mark.parametrize("copies", [1, 8])
def test_large_integers_and_dates(copies):
    steps = np.ma.array([[0, 1, 50, 100, 101]] * copies, mask=[[0, 0, 1, 0, 0]] * copies)
    for offset in (np.int64(2**63 - 102), np.uint64(2**64 - 102), np.int64(-(2**63))):
        values = steps.astype(offset.dtype) + offset
        result = pardp.cluster(values, 2, axis=1, nan_policy="omit", weights=[1, 1, 1, 1, 1])
        assert (result.labels[-1].tolist(), result.cost[-1]) == ([0, 0, -1, 1, 1], 1)
    days = np.array([["2024-03-01", "2024-03-02", "NaT", "2024-03-30"]] * copies + [["NaT"] * 4], "M8[D]")
    result = pardp.cluster(days, 2, axis=1, nan_policy="omit")
    assert np.array_equal(result.centers[0], np.array(["2024-03-01T12", "2024-03-30"], "M8[h]"))
    assert result.breaks.dtype == days.dtype and np.array_equal(result.breaks[0], days[0, [0, 1, 3]])
    assert np.isnat(result.centers[-1]).all() and result.cost[0] == 0.5


@pytest.mark.parametrize(
    ("error", "text", "options"),
    [
        (ValueError, "axis is 2", {"axis": 2}),
        (TypeError, "one integer", {"axis": (0, 1)}),
        (ValueError, "penalty is not available with axis", {"k": None, "penalty": 1}),
        (ValueError, "min_size is not available with axis", {"min_size": 2}),
        (ValueError, "range of k is not available with axis", {"k": range(1, 3)}),
        (ValueError, r"broadcast to their shape \(2, 3\)", {"weights": [1, 2]}),
        (ValueError, r"all 0 in slice \[1\]", {"weights": [[1], [0]]}),
        (ValueError, r"weights\[1, 0\] is nan", {"weights": [[1], [None]]}),
    ],
)
def test_bad_input(error, text, options):
    with pytest.raises(error, match=text):
        pardp.cluster([[1, 2, 3], [4, 5, 6]], **{"k": 2, "axis": 1} | options)


@pytest.mark.parametrize("axis", [0, 2])
def test_a_dask_array_stays_lazy(axis):
    rng, reads = np.random.default_rng(0), []
    values, weights = rng.normal(size=(6, 4, 7)), rng.random((4, 7))
    values[0, 0] = values[:, 3, 6] = values[5, 1] = values[:, 2, 0] = 1
    chunked = da.from_array(values, (3, 2, 4)).map_blocks(lambda each: reads.append(1) or each, meta=values[:0, :0, :0])
    for given_weights in (weights, da.from_array(weights, 3)):
        result = pardp.cluster(chunked, 3, axis=axis, weights=given_weights, center="median")
    assert reads == []
    expected = pardp.cluster(values, 3, axis=axis, weights=weights, center="median")
    for name in FIELDS:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            field, wanted = getattr(result, name), getattr(expected, name)
            assert (field.shape, field.dtype) == (wanted.shape, wanted.dtype) and field.compute() == pytest.approx(
                wanted
            )
        assert [f"2 of the {expected.cost.size} slices" in str(each.message) for each in caught] == [True]


def test_nan_in_a_dask_array_is_refused_when_computed():
    result = pardp.cluster(da.from_array(np.array([[1, 2], [3, np.nan]]), (1, 2)), 2, axis=1)
    with pytest.raises(ValueError, match=r"values.blocks\[1, 0\]\[0, 1\] is nan"):
        result.cost.compute()
