import difflib
import itertools
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pardp

needs_patch = pytest.mark.skipif(not (shutil.which("patch") and shutil.which("diff")), reason="needs patch and diff")


@given(kept=st.lists(st.integers(0, 5), max_size=40), n=st.integers(0, 3), lineterm=st.sampled_from(["", "\n"]))
def test_the_diff_is_difflibs_where_only_one_is_shortest(kept, n, lineterm):
    a, b = ([f"{line}{lineterm}" for line, where in enumerate(kept) if where != side] for side in (0, 1))
    arguments = a, b, "old", "new", "then", "", n, lineterm
    assert list(pardp.unified_diff(*arguments)) == list(difflib.unified_diff(*arguments))


def patches(folder, old, new):
    files = folder / "old", folder / "new"
    lines = []
    for file, content in zip(files, (old, new), strict=True):
        file.write_bytes(content)
        with open(file, encoding="latin-1", newline="\n") as text:
            lines.append(text.readlines())
    diff = list(pardp.unified_diff(*lines, "old", "new"))
    minimal = subprocess.run(["diff", "-a", "--minimal", *files], capture_output=True).stdout.split(b"\n")
    assert sum(line[0] in "+-" for line in diff[2:]) == sum(line[:1] in (b"<", b">") for line in minimal)
    if diff:
        subprocess.run(["patch", "-s", "--binary", files[0]], input="".join(diff).encode("latin-1"), check=True)
    assert files[0].read_bytes() == new


@needs_patch
def test_patch_applies_awkward_ends(tmp_path):
    for old, new in itertools.product([b"", b"a", b"b", b"a\n", b"a\r\nb\r\n", b"a\r\nc", b"\nb\nc"], repeat=2):
        patches(tmp_path, old, new)


@needs_patch
@pytest.mark.parametrize("name", ["frankenstein.{}.txt", "moby_dick.{}.txt", "population.{}.csv"])
def test_patch_applies_real_diffs(tmp_path, data, name):
    patches(tmp_path, *((data / "texts" / name.format(side)).read_bytes() for side in "ab"))
