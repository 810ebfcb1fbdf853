"""`key` for diffs and common subsequences, and `color` for diffs."""

import difflib
import shutil
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pardp


@st.composite
def texts(draw):
    lines = draw(st.lists(st.sampled_from(["a\n", " a\n", "b\n", "b \n", "c\n"]), max_size=9))
    return lines + draw(st.sampled_from([[], ["a"], [" b"]]))


def common_length(a, b, equal):
    row = [0] * (len(b) + 1)
    for i in range(len(a)):
        above = row.copy()
        for j in range(len(b)):
            row[j + 1] = max(above[j + 1], row[j], above[j] + equal(i, j))
    return row[-1]


@pytest.mark.parametrize("method", ["auto", "cordon", "sequential"])
@given(st.text("aAbB", max_size=9), st.text("aAbB", max_size=9))
def test_lcs_compares_keys(method, a, b):
    result = pardp.lcs(a, iter(b), key=str.lower, method=method)
    assert result.length == common_length(a, b, lambda i, j: a[i].lower() == b[j].lower())
    assert [a[i].lower() for i in result.a_indices] == [b[j].lower() for j in result.b_indices]


@given(texts(), texts())
def test_a_diff_by_keys_is_shortest(a, b):
    def equal(i, j):
        return a[i].strip() == b[j].strip() and (a[i].endswith("\n") or j == len(b) - 1)

    changes = [line for line in list(pardp.unified_diff(a, b, key=str.strip))[2:] if line[0] in "+-"]
    assert len(changes) == len(a) + len(b) - 2 * common_length(a, b, equal)


@pytest.mark.skipif(not shutil.which("patch"), reason="patch is not installed")
@given(texts(), texts(), st.integers(1, 3))
def test_a_diff_by_keys_applies_to_the_first_file(tmp_path, a, b, context):
    file = tmp_path / "file"
    file.write_bytes("".join(a).encode())
    diff = "".join(pardp.unified_diff(a, b, "file", "file", n=context, key=str.strip))
    if diff:
        subprocess.run(["patch", "--fuzz=0", "--force", file], input=diff.encode(), check=True, capture_output=True)
    assert [line.strip() for line in file.read_text().splitlines()] == [line.strip() for line in b]


def test_a_block_is_placed_by_the_lines_and_not_by_their_keys():
    old = ["@cache\n", "def f(): ...\n"]
    new = ["@cache\n", "def e(): ...\n", "\n", *old]
    assert list(pardp.unified_diff(old, new, key=hash)) == list(pardp.unified_diff(old, new))


@pytest.mark.parametrize("function", [pardp.lcs, pardp.unified_diff])
def test_bad_keys(function):
    with pytest.raises(TypeError, match="key must be a function"):
        function(["a\n"], ["b\n"], key="strip")
    with pytest.raises(TypeError, match="hash"):
        function(["a\n"], ["b\n"], key=str.split)


@pytest.mark.parametrize(
    ("variables", "is_colored"),
    [
        ({}, False),
        ({"FORCE_COLOR": "1"}, True),
        ({"FORCE_COLOR": "1", "NO_COLOR": "1"}, False),
        ({"PYTHON_COLORS": "1", "NO_COLOR": "1"}, True),
        ({"PYTHON_COLORS": "0", "FORCE_COLOR": "1"}, False),
    ],
)
def test_colors(variables, is_colored, monkeypatch, capsys):
    for name in ("PYTHON_COLORS", "NO_COLOR", "FORCE_COLOR"):
        monkeypatch.setenv(name, variables.get(name, ""))
    arguments = (["a\n", "-- b\n"], ["a\n", "c\n"], "old", "new")
    expected = list(difflib.unified_diff(*arguments))
    assert list(pardp.unified_diff(*arguments)) == expected
    if is_colored:
        expected = [f"\x1b[{code}m{line}\x1b[0m" for code, line in zip([1, 1, 36, 0, 31, 32], expected, strict=True)]
    assert list(pardp.unified_diff(*arguments, color=True)) == expected
    if sys.version_info >= (3, 15):
        assert list(difflib.unified_diff(*arguments, color=True)) == expected


def test_an_unhashable_key_is_blamed_on_the_key():
    with pytest.raises(TypeError, match=r"the key of a\[0\] is not hashable"):
        pardp.unified_diff(["a\n"], ["b\n"], key=str.split)
