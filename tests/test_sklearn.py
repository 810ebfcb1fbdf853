import pickle

import numpy as np
import pytest

import pardp

pytest.importorskip("sklearn")

from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import KBinsDiscretizer
from sklearn.utils.estimator_checks import check_estimator

from pardp.sklearn import OptimalDiscretizer

X = np.array([[1, 5, 0], [2, 5, 1], [9, 7, 10], [11, 8, 20]], float)


@pytest.mark.filterwarnings("ignore:features .* fewer distinct", "ignore:Skipping check")
@pytest.mark.parametrize("options", [{}, {"encode": "ordinal", "center": "median"}])
def test_scikit_learns_own_checks(options):
    outcomes = check_estimator(OptimalDiscretizer(**options))
    assert sum(each["status"] == "passed" for each in outcomes) > 40


@pytest.mark.parametrize("weighted", [False, True])
def test_never_worse_than_lloyds_bins(weighted):
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.lognormal(0, spread, 300) for spread in np.linspace(0.1, 2, 8)])
    weights = rng.random(300) if weighted else np.ones(300)

    def errors(bins):
        labels = bins.fit_transform(values, sample_weight=weights if weighted else None).astype(int)
        means = [
            (np.bincount(c, weights * x) / np.bincount(c, weights))[c] for x, c in zip(values.T, labels.T, strict=True)
        ]
        return (values.T - means) ** 2 @ weights

    ours, theirs = (
        errors(OptimalDiscretizer(6, encode="ordinal")),
        errors(KBinsDiscretizer(6, encode="ordinal", strategy="kmeans")),
    )
    assert (ours <= theirs * (1 + 1e-9)).all() and (ours < 0.99 * theirs).any()


@pytest.mark.parametrize("encode", ["onehot", "onehot-dense", "ordinal"])
def test_it_stands_in_for_kbins(encode):
    ours = OptimalDiscretizer([2, 2, 3], encode=encode).fit(X)
    theirs = KBinsDiscretizer([2, 2, 3], encode=encode, strategy="kmeans").fit(X)
    probes = np.vstack([X, [5.75, 6.25, 15], [-99, 99, 0]])
    found, expected = ours.transform(probes), theirs.transform(probes)
    assert type(found) is type(expected) and found.dtype == expected.dtype and abs(found - expected).max() == 0
    assert [edges.tolist() for edges in ours.bin_edges_] == [edges.tolist() for edges in theirs.bin_edges_]
    assert ours.n_bins_.tolist() == [2, 2, 3]
    assert ours.get_feature_names_out().tolist() == theirs.get_feature_names_out().tolist()
    assert ours.inverse_transform(found)[[0, 4]].tolist() == [[1.5, 5, 0.5], [10, 7.5, 20]]


def test_a_pipeline_of_frames():
    frame = pytest.importorskip("pandas").DataFrame(X, columns=[*"abc"], index=[*"wxyz"])
    model = make_pipeline(OptimalDiscretizer(2, encode="onehot-dense"), Ridge(1e-9)).set_output(transform="pandas")
    assert model.fit(frame, [0, 0, 1, 1]).predict(frame) == pytest.approx([0, 0, 1, 1], abs=1e-6)
    binned = model[0].transform(frame)
    assert ([*binned.columns[:2]], [*binned.index]) == (["a_0.0", "a_1.0"], [*"wxyz"])


def test_few_distinct_values():
    close = [[3, 1], [3, np.nextafter(1, 2)]]
    with pytest.warns(pardp.PardpWarning, match=r"features \[0, 1\]"):
        bins = OptimalDiscretizer(3, encode="ordinal").fit(close)
    assert bins.bin_edges_[0].tolist() == [-np.inf, np.inf]
    assert bins.inverse_transform(bins.transform(close)).tolist() == close
    with pytest.raises(ValueError, match=r"X\[0, 1\] is -1"):
        bins.inverse_transform([[0, -1]])


BIG = 1_700_000_000_000_000_000
STEPS = [0, 1, 2, 100, 101, 102]


@pytest.mark.parametrize("center", ["mean", "median"])
@pytest.mark.parametrize("base", [BIG, -BIG, 2**63 - 103, 2**64 - 103])
def test_large_integers_stay_exact(base, center):
    pd = pytest.importorskip("pandas")

    def forms(steps):
        rows = [[base + step, step / 2] for step in steps]
        frame = pd.DataFrame(rows, columns=[*"ab"])
        yield from (rows, np.array(rows, object), frame, frame.convert_dtypes(), np.array([row[:1] for row in rows]))
        if base == BIG:
            yield frame[["a"]].to_numpy().view("M8[ns]")

    for fitted, probes in zip(forms(STEPS), forms([50, 51, 0]), strict=True):
        bins = OptimalDiscretizer(2, encode="ordinal", center=center)
        assert (bins.fit_transform(fitted).T == [0, 0, 0, 1, 1, 1]).all()
        assert (pickle.loads(pickle.dumps(bins)).transform(probes).T == [0, 1, 0]).all()
        assert bins.bin_edges_[0].tolist() == [float(base + step) for step in (0, 51, 102)]


def test_large_integers_beside_weights_floats_and_a_wide_span():
    column = np.array([[BIG + step] for step in STEPS] + [[0]])
    bins = OptimalDiscretizer(2, encode="ordinal").fit(column, sample_weight=[1] * 6 + [0])
    assert bins.transform(column).ravel().tolist() == [0, 0, 0, 1, 1, 1, 0]
    assert bins.transform([[float(BIG)], [float(BIG + 256)]]).ravel().tolist() == [0, 1]
    assert bins.fit([[1], [2], [9]]).transform([[2], [9]]).ravel().tolist() == [0, 1]
    with pytest.warns(pardp.PardpWarning, match="feature 0 spans more than 2"):
        bins.fit(column)
    assert bins.fit_transform(BIG // 102 * np.array(STEPS)[:, None]).ravel().tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("options", [{"n_bins": 1}, {"n_bins": [2, 2]}, {"n_bins": [2, 2.5, 2]}, {"encode": "x"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        OptimalDiscretizer(**options).fit(X)
