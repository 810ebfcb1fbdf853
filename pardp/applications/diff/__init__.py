"""Shortest unified diffs."""

from collections.abc import Iterator, Sequence

from pardp.applications.diff.inputs import both_lines, label
from pardp.applications.diff.merging import Block, merged
from pardp.applications.diff.shortest import changes
from pardp.applications.diff.sliding import slid
from pardp.core import checks

NO_NEWLINE = "\\ No newline at end of file"


def unified_diff(
    a: Sequence[str],
    b: Sequence[str],
    fromfile: str = "",
    tofile: str = "",
    fromfiledate: str = "",
    tofiledate: str = "",
    n: int = 3,
    lineterm: str = "\n",
) -> Iterator[str]:
    r"""The lines of a shortest unified diff. It stands in for `difflib.unified_diff`.

    Of the shortest diffs it takes one with few blocks of changes, placed by indentation and blank lines.
    `n` is the number of context lines. A last line that lacks its newline is marked as `diff` marks it,
    unless `lineterm=""`.

    Constraints: `a` and `b` are sequences of strings. Only a newline may end a line, or no tool can apply
    the diff, and a warning says so. Complexity: at most that of `lcs`.

    >>> print(*unified_diff(["a\n", "b\n"], ["a\n", "c\n"], "old", "new"), sep="", end="")
    --- old
    +++ new
    @@ -1,2 +1,2 @@
     a
    -b
    +c
    """
    n = checks.integer("n", n, 0)
    texts = {"fromfile": fromfile, "tofile": tofile, "fromfiledate": fromfiledate, "tofiledate": tofiledate}
    for name, text in (texts | {"lineterm": lineterm}).items():
        if not isinstance(text, str):
            raise TypeError(f"{name} must be a string, not {type(text).__name__}")
    a, b = both_lines(a, b, lineterm)
    header = [f"--- {label(fromfile, fromfiledate)}{lineterm}", f"+++ {label(tofile, tofiledate)}{lineterm}"]
    return _write(a, b, _hunks(slid(a, b, merged(a, b, changes(a, b))), n), header, n, lineterm)


def _hunks(blocks: list[Block], context: int) -> list[list[Block]]:
    """The changes, grouped where their contexts would touch."""
    hunks: list[list[Block]] = []
    for block in blocks:
        if not hunks or block[0] - hunks[-1][-1][1] > 2 * context:
            hunks.append([])
        hunks[-1].append(block)
    return hunks


def _write(
    a: list[str], b: list[str], hunks: list[list[Block]], header: list[str], context: int, lineterm: str
) -> Iterator[str]:
    if hunks:
        yield from header
    for hunk in hunks:
        (a_start, _, b_start, _), (_, a_stop, _, b_stop) = hunk[0], hunk[-1]
        before, after = min(context, a_start), min(context, len(a) - a_stop)
        yield f"@@ -{_span(a_start - before, a_stop + after)} +{_span(b_start - before, b_stop + after)} @@{lineterm}"
        done = a_start - before
        parts: list[tuple[str, list[str], int, int]] = []  # each is a sign, and the range of lines that get it
        for i1, i2, j1, j2 in hunk:
            parts += (" ", a, done, i1), ("-", a, i1, i2), ("+", b, j1, j2)
            done = i2
        for sign, lines, start, stop in (*parts, (" ", a, done, done + after)):
            unended = start < stop == len(lines) and bool(lineterm) and not lines[-1].endswith("\n")
            for line in lines[start : stop - unended]:
                yield sign + line
            if unended:
                yield from (f"{sign}{lines[-1]}\n", NO_NEWLINE + lineterm)


def _span(start: int, stop: int) -> str:
    """Lines count from 1, and an empty range names the line before it."""
    return str(stop) if stop - start == 1 else f"{start + (stop > start)},{stop - start}"
