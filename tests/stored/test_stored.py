"""Results pickled by any release open whole in this one."""

import pickle
import pickletools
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


@pytest.mark.parametrize("name", STORED)
def test_a_stored_result_opens_whole(name):
    data, expected = STORED[name]
    result = pickle.loads(data)
    assert type(result) is getattr(pardp, expected["class"]) and repr(result)
    for opened in (result, pickle.loads(pickle.dumps(result))):
        assert {key: value for key, value in make.reading(opened).items() if key in expected} == expected


def test_public_classes_go_by_their_public_names():
    classes = [each for name in pardp.__all__ if isinstance(each := getattr(pardp, name), type)]
    assert {each.__module__ for each in classes} == {"pardp"}
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(pardp.lis([1, 2]))) if isinstance(word, str)}
    assert {word for word in words if word.startswith("pardp")} == {"pardp"}
