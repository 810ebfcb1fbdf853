"""Results pickled by any release open whole in this one."""

import importlib
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import make
import pytest

import pardp

STORED = {
    f"{file.stem}: {name}": entry
    for file in Path(__file__).parent.glob("*.pickle")
    for name, entry in pickle.loads(file.read_bytes()).items()
}


def test_every_release_is_here():
    assert sum(name.startswith("1552831") for name in STORED) == 17
    assert sum(name.startswith("05007e9") for name in STORED) == 25
    assert sum(name.startswith("c351dfc") for name in STORED) == 28
    assert sum(name.startswith("b0cc909") for name in STORED) == 32


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")  # under another release of scikit-learn
@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_opens_whole(name):
    data, expected = STORED[name]
    home = pardp
    if expected["class"] == "OptimalDiscretizer":
        pytest.importorskip("sklearn")
        home = importlib.import_module("pardp.sklearn")
    result = pickle.loads(data)
    assert type(result) is getattr(home, expected["class"]) and repr(result)
    for opened in (result, pickle.loads(pickle.dumps(result))):
        assert {key: value for key, value in make.reading(opened).items() if key in expected} == expected


def test_public_classes_go_by_their_public_names():
    classes = [each for name in pardp.__all__ if isinstance(each := getattr(pardp, name), type)]
    assert {each.__module__ for each in classes} == {"pardp"}
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(pardp.lis([1, 2]))) if isinstance(word, str)}
    assert {word for word in words if word.startswith("pardp")} == {"pardp"}


@pytest.mark.parametrize(
    ("name", "values", "labels"),
    [
        ("cluster", [5, 6, 21, 22], [0, 1, 1, 2]),
        ("cluster, large integers", [2**60 - 9, 2**60 - 8, 2**60 + 1, 2**60 + 2], [0, 0, 1, 1]),
        ("cluster, tiny floats", [2e-300, 3e-300], [0, 1]),
    ],
)
def test_an_old_clustering_has_the_newer_methods(name, values, labels):
    result = pickle.loads(STORED[f"1552831: {name}"][0])
    assert result.bic is None and result.predict(values, by="breaks").tolist() == labels
    ax = result.plot(values, pytest.importorskip("matplotlib.figure").Figure().subplots())
    assert sum(bar.get_height() for bar in ax.patches) == len(values)


@pytest.mark.parametrize("release", ["1552831", "05007e9"])
def test_old_results_have_what_is_computed_from_their_fields(release):
    classes = pickle.loads(STORED[f"{release}: cluster"][0])
    assert classes.intervals() == ["[5, 5]", "(5, 21]", "(21, 42]"] and "(21, 42]" in str(classes)
    assert classes.quantized.tolist() == [20.5, 5, 41, 5, 41, 20.5]
    alignment = pickle.loads(STORED[f"{release}: align"][0])
    assert (alignment.matches, alignment.mismatches, alignment.gaps, alignment.identity) == (6, 0, 5, 6 / 11)
    assert alignment.coordinates[:, [0, -1]].tolist() == [[0, 11], [0, 6]]


def test_old_slices_can_be_quantized():
    slices = pickle.loads(STORED["05007e9: cluster, slices"][0])
    assert slices.quantized.tolist() == [[1.5, 1.5, 9], [7.5, 0, 7.5]]


def test_moved_classes_are_found_before_anything_else_is_imported():
    names = ["1552831: lis", "05007e9: cluster, dates", "1552831: cluster"]
    script = f"import pickle; print(*(type(pickle.loads(each)).__name__ for each in {[STORED[n][0] for n in names]}))"
    opened = subprocess.check_output([sys.executable, "-"], input=script, text=True)
    assert opened.split() == ["LISResult", "ClusterResult", "ClusterResult"]


def test_old_change_points_have_the_newer_fields():
    pytest.importorskip("pandas")
    plain, dated = (pickle.loads(STORED[f"c351dfc: change_points{name}"][0]) for name in ("", ", dated columns"))
    assert (plain.outliers.tolist(), plain.costs) == ([], None)
    assert plain.to_pandas()[["first", "last", "mean"]].to_numpy().tolist() == [[0, 3, 4 / 3], [4, 7, 8.5]]
    table = dated.to_pandas()
    assert table["last"].to_numpy().astype("M8[D]").tolist() == make.DAYS[[1, 3]].tolist() and "1_mean" in table


@pytest.mark.parametrize("name", ["clock.Clock", "frame.Frame"])
def test_classes_are_found_where_the_last_release_had_them(name):
    module, kind = name.split(".")
    found = pickle.loads(f"cpardp.applications.cluster.inputs.{module}\n{kind}\n.".encode())
    assert found is getattr(importlib.import_module(f"pardp.core.{module}"), kind)
