import difflib
import functools
import io
import itertools
import shutil
import subprocess
import tracemalloc
from bisect import bisect_right

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pardp
from pardp.applications.diff import merging, shortest

needs_patch = pytest.mark.skipif(not (shutil.which("patch") and shutil.which("diff")), reason="needs patch and diff")


@given(kept=st.lists(st.integers(0, 5), max_size=40), n=st.integers(0, 3), lineterm=st.sampled_from(["", "\n"]))
def test_the_diff_is_difflibs_where_only_one_is_shortest(kept, n, lineterm):
    a, b = ([f"{line}{lineterm}" for line, where in enumerate(kept) if where != side] for side in (0, 1))
    arguments = a, b, "old", "new", "then", "", n, lineterm
    assert list(pardp.unified_diff(*arguments)) == list(difflib.unified_diff(*arguments))


def fewest(a, b):
    """The least changed lines of any diff, and then the least blocks."""

    @functools.cache
    def rest(i, j, changing):
        ways = [rest(i + 1, j + 1, False)] if a[i : i + 1] == b[j : j + 1] != [] else []
        for x, y in ((i + 1, j), (i, j + 1)):
            if x <= len(a) and y <= len(b):
                lines, blocks = rest(x, y, True)
                ways.append((lines + 1, blocks + (not changing)))
        return min(ways, default=(0, 0))

    return rest(0, 0, False)


def changes(a, b):
    """The changed lines and the blocks of a diff, which must spell out both sides."""
    diff = list(pardp.unified_diff(a, b, n=len(a) + len(b)))[3:]
    if diff:
        assert [[line[1:] for line in diff if line[0] != other] for other in "+-"] == [a, b]
    marks = "".join(line[0] for line in diff)
    return len(marks.replace(" ", "")), len(marks.split())


lines = st.lists(st.sampled_from(["\n", "\n", "x\n", "  y\n", "z\n"]), max_size=14)


@given(a=lines, b=lines, most_matches=st.sampled_from([2, 1000]), most_edits=st.sampled_from([0, 2, 60]))
@settings(max_examples=300)
def test_placement_keeps_a_diff_shortest_and_adds_no_block(monkeypatch, a, b, most_matches, most_edits):
    monkeypatch.setattr(shortest, "MOST_EDITS", most_edits)
    monkeypatch.setattr("pardp.applications.diff.merging.MOST_MATCHES", most_matches)
    changed, blocks = changes(a, b)
    assert changed == fewest(a, b)[0]
    assert fewest(a, b)[1] <= blocks <= len(shortest.shortest_diff(a, b))


def test_every_small_diff_has_the_fewest_blocks():
    texts = [list(each) for n in range(6) for each in itertools.product(["\n", "x\n"], repeat=n)]
    assert [(a, b) for a, b in itertools.product(texts, repeat=2) if changes(a, b) != fewest(a, b)] == []


def test_open_files_are_read_as_their_lines():
    diff = pardp.unified_diff(io.StringIO("a\nb\n"), io.StringIO("a\nc\n"))
    assert list(diff)[3:] == [" a\n", "-b\n", "+c\n"]


def added(old, new):
    diff = list(pardp.unified_diff(old.splitlines(True), new.splitlines(True), n=0))
    assert sum(line.startswith("@@") for line in diff) == 1
    return "".join(line[1:] for line in diff[3:])


def test_blocks_begin_and_end_where_a_reader_expects():
    assert added("import os\n\n\ndef f():\n", "import os\n\nX = 1\n\n\ndef f():\n") == "X = 1\n\n"
    first, second = "@cache\ndef f():\n    pass\n\n\n", "@cache\ndef g():\n    pass\n"
    for before in ("", "import os\n\n\n"):
        assert (
            added(before + second, before + first + second) == added(before + first + second, before + second) == first
        )
    one, other = "/*\n * one\n */\nint f() {\n\treturn 0;\n}\n\n", "/*\n * other\n */\nint g() {\n\treturn 0;\n}\n\n"
    assert added(one + "end\n", one + other + "end\n") == added(one, other + one) == other


def test_removed_lines_that_can_slide_together_do():
    diff = pardp.unified_diff(["old\n", "\n", "\n", "end\n"], ["\n", "new\n", "end\n"])
    assert list(diff)[3:] == ["-old\n", "-\n", " \n", "+new\n", " end\n"]


def test_blocks_merge_over_a_long_run_of_equal_lines():
    assert changes(["a\n", *["\n"] * 500, "z\n"], ["b\n", *["\n"] * 502, "z\n"]) == (4, 1)


def test_lines_of_few_kinds_take_linear_work_and_memory(monkeypatch):
    a, searches = [f"{i % 5}\n" for i in range(4000)], itertools.count()
    monkeypatch.setattr(merging, "bisect_right", lambda *args: (next(searches), bisect_right(*args))[1])
    tracemalloc.start()
    changed, _ = changes(a, sorted(a))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # A subsequence that never falls takes one line of each period, and one more for each of its four rises.
    assert changed == 2 * (4000 - 804)
    assert next(searches) < 4 * len(a) and peak < 1000 * len(a)  # the matching pairs alone take 6,400 bytes a line


@pytest.mark.parametrize(
    ("a", "text"),
    [
        ("a\fb\nc\n".splitlines(True), r"a\[0\] is 'a\\x0c', which does not end with a newline"),
        ("a\rb\r".splitlines(True), r"a\[0\] is 'a\\r'"),
        (["a\n", "b\nc\n"], r"a\[1\] .* holds a newline"),
        ("a\nb\n", "a is one string"),
        (["a", "b"], 'pass lineterm=""'),
    ],
)
def test_lines_that_make_no_patch_get_a_warning(a, text):
    with pytest.warns(pardp.PardpWarning, match=text):
        pardp.unified_diff(a, ["c\n"])


def test_only_a_name_that_would_break_its_header_is_quoted():
    def header(*name_and_date):
        return next(pardp.unified_diff(["a\n"], [], name_and_date[0], "", *name_and_date[1:]))

    assert header('a\n+"b"\\\x01') == '--- "a\\n+\\"b\\"\\\\\\001"\n'
    assert header("c:\\caf\xe9.txt") == "--- c:\\caf\xe9.txt\n"
    assert (header("my notes"), header("my notes", "today\n")) == ("--- my notes\t\n", "--- my notes\ttoday\n")


@pytest.mark.parametrize("tool", [["patch", "-s", "-p1", "--binary"], ["git", "-c", "core.autocrlf=false", "apply"]])
@pytest.mark.parametrize("name", ["plain", "my notes.txt", "two\nlines", "tab\there", " padded ", "back\\slash"])
def test_files_as_people_save_them_round_trip(tmp_path, tool, name):
    if not shutil.which(tool[0]):
        pytest.skip(f"needs {tool[0]}")
    texts = ["a\nb\n", "a\r\nc\r\n", "\ufeffa\r\nb", "\ufeffa\fb\nc\u2028\n", "a\rb\nc", ""]
    for old, new in itertools.permutations(texts, 2) if name == "plain" else [texts[:2]]:
        (tmp_path / name).write_bytes(old.encode())
        sides = (io.StringIO(text, "\n").readlines() for text in (old, new))
        diff = "".join(pardp.unified_diff(*sides, f"a/{name}", f"b/{name}")).encode()
        subprocess.run(tool, input=diff, cwd=tmp_path, check=True, capture_output=True)
        assert (tmp_path / name).read_bytes() == new.encode()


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
