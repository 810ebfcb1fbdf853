"""Where `unified_diff` places its changes, beside `git diff --minimal`."""

import difflib
import re
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import edits
from harness import DATA, main, race, some
from rapidfuzz.distance import LCSseq
from sequences import PAIRS

import pardp
from pardp.applications.diff import api


def gits(old, new):
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "old"), Path(folder, "new")
        for file, content in zip(files, (old, new), strict=True):
            file.write_bytes(content)
        options = "--no-index", "--minimal", "--indent-heuristic", "--no-color", "--no-ext-diff", "--unified=1"
        return without_context(edits.git("diff", *options, *files).decode("latin-1"))


def without_context(text):
    """Each block of changes as its ranges in the two files. Without context, git would trim their common end first."""
    found, i, j, inside = [], None, None, False
    for line in text.split("\n"):
        if header := re.match(r"@@ -(\d+)(,0)?\S* \+(\d+)(,0)?\S* @@", line):
            i, j, inside = int(header[1]) - (not header[2]), int(header[3]) - (not header[4]), False
        elif i is not None and line[:1] in (" ", "-", "+"):
            if line[0] != " " and not inside:
                found.append((i, i, j, j))
            i, j, inside = i + (line[0] != "+"), j + (line[0] != "-"), line[0] != " "
            if inside:
                found[-1] = found[-1][0], i, found[-1][2], j
    return found


def lines(content):
    return re.findall(r"[^\n]*\n|[^\n]+", content.decode("latin-1"))


def removed(blocks):
    return sum(stop - start for start, stop, _, _ in blocks)


def placement(report):
    print(f"  {edits.git('--version').decode().strip()}")
    groups = {"history": edits.history(), **{group: edits.releases(group) for group in edits.RELEASES}}
    totals = []
    for name, pairs in groups.items():
        counts = []
        for old, new in pairs:
            a, b = lines(old), lines(new)
            ours, theirs = without_context("".join(pardp.unified_diff(a, b))), gits(old, new)
            assert len(a) - removed(ours) == LCSseq.similarity(a, b)
            counts.append(
                (len(ours), len(theirs), ours == theirs or len(ours) < len(theirs), removed(theirs) == removed(ours))
            )
        summarize(report, name, counts)
        totals += counts
    summarize(report, "all", totals, at_most=1, at_least=96)
    # Older releases of git set aside some repeated lines even with --minimal, and so give longer diffs in fewer blocks.
    summarize(report, "where git's is shortest", [each for each in totals if each[-1]], at_most=1, at_least=96)


def summarize(report, name, counts, at_most=None, at_least=None):
    if counts:
        ours, theirs, good, _ = map(sum, zip(*counts, strict=True))
        report.add(f"{name}, {len(counts):,} edits: {ours:,} blocks / git's {theirs:,}", ours / theirs, at_most=at_most)
        report.add(f"{name}: % that are git's own or have fewer blocks", 100 * good / len(counts), at_least=at_least)


def keep_blocks(old_keys, new_keys, blocks, *lines):
    return blocks


def speed(report):
    """Placement's share of the time, and the whole beside difflib."""
    jobs = {"Python files": [(lines(old), lines(new)) for old, new in edits.releases("first group")]}
    for pair in some(PAIRS) if DATA.is_dir() else ():
        jobs[pair] = [[lines((DATA / "texts" / pair.format(side)).read_bytes()) for side in "ab"]]
    for name, pairs in jobs.items():

        def changed(differ, pairs=pairs):
            return sum(line[0] in "+-" for a, b in pairs for line in list(differ(a, b)))

        def unplaced(changed=changed):
            with mock.patch.multiple(api, merge_blocks=keep_blocks, slide_blocks=keep_blocks):
                return changed(pardp.unified_diff)

        contenders = {"pardp": partial(changed, pardp.unified_diff), "unplaced": unplaced}
        found = {}
        times = race(contenders | {"difflib": partial(changed, difflib.unified_diff)}, found.__setitem__, 9, 2)
        assert found["pardp"] == found["unplaced"] <= found["difflib"]
        report.add(f"{name}: with placement / without", times["pardp"] / times["unplaced"], at_most=1.1, seconds=times)
        report.add(f"{name}: difflib / pardp", times["difflib"] / times["pardp"])


if __name__ == "__main__":
    main(__doc__, placement, speed)
