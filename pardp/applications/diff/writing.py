"""Writes the blocks of a diff in the unified format.

A *hunk* is a group of blocks so close together that their unchanged lines of context would touch.
"""

import re
from collections.abc import Iterator

from pardp.applications.diff.blocks import Block

NO_NEWLINE = "\\ No newline at end of file"
# The characters that a quoted file name escapes by a letter, as in C. Other control characters are written in octal.
ESCAPES = dict(zip('\a\b\t\n\v\f\r"\\', 'abtnvfr"\\', strict=True))


def file_label(name: str, date: str) -> str:
    """Return a file's part of the header.

    A tool reads the name up to a tab, or else up to a space, and strips it. So a name with a space needs a tab after
    it, and a name with a control character or an outer space needs quotes.
    """
    date = re.sub(r"[\r\n]+", " ", date.strip("\r\n"))
    has_unclosed_quote = name.startswith('"') and not name[1:].endswith('"')
    if has_unclosed_quote or re.search(r"[\x00-\x1f]|^ | $", name):
        quoted = '"' + re.sub(r'[\x00-\x1f"\\]', _escape, name) + '"'
        return f"{quoted}\t{date}" if date else quoted
    return f"{name}\t{date}" if date or " " in name else name


def _escape(match: re.Match[str]) -> str:
    character = match[0]
    return "\\" + ESCAPES.get(character, f"{ord(character):03o}")


def write_diff(
    a: list[str], b: list[str], blocks: list[Block], header: list[str], context: int, lineterm: str
) -> Iterator[str]:
    if blocks:
        yield from header
    for hunk in _group_into_hunks(blocks, context):
        first, last = hunk[0], hunk[-1]
        above, below = min(context, first.a_start), min(context, len(a) - last.a_stop)
        a_range = _line_range(first.a_start - above, last.a_stop + below)
        b_range = _line_range(first.b_start - above, last.b_stop + below)
        yield f"@@ -{a_range} +{b_range} @@{lineterm}"
        written = first.a_start - above
        for block in hunk:
            yield from _marked_lines(" ", a, written, block.a_start, lineterm)
            yield from _marked_lines("-", a, block.a_start, block.a_stop, lineterm)
            yield from _marked_lines("+", b, block.b_start, block.b_stop, lineterm)
            written = block.a_stop
        yield from _marked_lines(" ", a, written, written + below, lineterm)


def _group_into_hunks(blocks: list[Block], context: int) -> list[list[Block]]:
    hunks: list[list[Block]] = []
    for block in blocks:
        if hunks and block.a_start - hunks[-1][-1].a_stop <= 2 * context:
            hunks[-1].append(block)
        else:
            hunks.append([block])
    return hunks


def _line_range(start: int, stop: int) -> str:
    """The format counts lines from 1, omits a length of 1, and names an empty range by the line before it."""
    if stop - start == 1:
        return str(stop)
    return f"{start + 1 if stop > start else start},{stop - start}"


def _marked_lines(mark: str, lines: list[str], start: int, stop: int, lineterm: str) -> list[str]:
    marked = [mark + line for line in lines[start:stop]]
    if marked and stop == len(lines) and lineterm and not lines[-1].endswith("\n"):
        marked[-1] += "\n"
        marked.append(NO_NEWLINE + lineterm)
    return marked
