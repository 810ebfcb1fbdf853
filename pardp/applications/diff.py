"""Shortest unified diffs."""

from collections.abc import Iterator, Sequence

from pardp.core import checks
from pardp.core.sequences import Opcode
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

    `n` is the number of context lines. A last line that lacks its newline is marked as `diff` marks it,
    unless `lineterm=""`.

    Constraints: `a` and `b` are sequences of strings. Complexity: that of `lcs`.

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
    a, b = _lines("a", a), _lines("b", b)
    header = [
        f"{mark} {name}" + (f"\t{date}" if date else "") + lineterm
        for mark, name, date in (("---", fromfile, fromfiledate), ("+++", tofile, tofiledate))
    ]
    return _write(a, b, _hunks(lcs(a, b).opcodes(), n), header, n, lineterm)


def _lines(name: str, given: Sequence[str]) -> list[str]:
    lines = list(checks.ordered(name, given))
    if set(map(type, lines)) - {str}:
        for place, line in enumerate(lines):
            if not isinstance(line, str):
                raise TypeError(f"{name}[{place}] is {type(line).__name__}, but lines must be strings: decode them")
    return lines


def _hunks(opcodes: list[Opcode], context: int) -> list[list[Opcode]]:
    """The changes, grouped where their contexts would touch."""
    hunks: list[list[Opcode]] = []
    for change in opcodes:
        if change[0] != "equal":
            if not hunks or change[1] - hunks[-1][-1][2] > 2 * context:
                hunks.append([])
            hunks[-1].append(change)
    return hunks


def _write(
    a: list[str], b: list[str], hunks: list[list[Opcode]], header: list[str], context: int, lineterm: str
) -> Iterator[str]:
    def marked(sign: str, lines: list[str], start: int, stop: int) -> list[str]:
        shown = [sign + line for line in lines[start:stop]]
        if shown and stop == len(lines) and lineterm and not shown[-1].endswith("\n"):
            shown[-1:] = shown[-1] + "\n", NO_NEWLINE + lineterm
        return shown

    if hunks:
        yield from header
    for hunk in hunks:
        (_, a_start, _, b_start, _), (_, _, a_stop, _, b_stop) = hunk[0], hunk[-1]
        before, after = min(context, a_start), min(context, len(a) - a_stop)
        yield f"@@ -{_span(a_start - before, a_stop + after)} +{_span(b_start - before, b_stop + after)} @@{lineterm}"
        done = a_start - before
        for _, i1, i2, j1, j2 in hunk:
            yield from marked(" ", a, done, i1) + marked("-", a, i1, i2) + marked("+", b, j1, j2)
            done = i2
        yield from marked(" ", a, done, done + after)


def _span(start: int, stop: int) -> str:
    """Lines count from 1, and an empty range names the line before it."""
    return str(stop) if stop - start == 1 else f"{start + (stop > start)},{stop - start}"
