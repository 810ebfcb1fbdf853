"""Shortest unified diffs."""

from collections.abc import Iterator, Sequence

from pardp.applications.diff.inputs import both_lines, label
from pardp.applications.diff.merging import Block, merged
from pardp.applications.diff.sliding import slid
from pardp.core import checks
from pardp.problems.lcs import lcs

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
    the diff, and a warning says so. Complexity: that of `lcs`.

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
    blocks = [opcode[1:] for opcode in lcs(a, b).opcodes() if opcode[0] != "equal"]
    return _write(a, b, _hunks(slid(a, b, merged(a, b, blocks)), n), header, n, lineterm)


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
    def marked(sign: str, lines: list[str], start: int, stop: int) -> list[str]:
        shown = [sign + line for line in lines[start:stop]]
        if shown and stop == len(lines) and lineterm and not shown[-1].endswith("\n"):
            shown[-1:] = shown[-1] + "\n", NO_NEWLINE + lineterm
        return shown

    if hunks:
        yield from header
    for hunk in hunks:
        (a_start, _, b_start, _), (_, a_stop, _, b_stop) = hunk[0], hunk[-1]
        before, after = min(context, a_start), min(context, len(a) - a_stop)
        yield f"@@ -{_span(a_start - before, a_stop + after)} +{_span(b_start - before, b_stop + after)} @@{lineterm}"
        done = a_start - before
        for i1, i2, j1, j2 in hunk:
            yield from marked(" ", a, done, i1) + marked("-", a, i1, i2) + marked("+", b, j1, j2)
            done = i2
        yield from marked(" ", a, done, done + after)


def _span(start: int, stop: int) -> str:
    """Lines count from 1, and an empty range names the line before it."""
    return str(stop) if stop - start == 1 else f"{start + (stop > start)},{stop - start}"
