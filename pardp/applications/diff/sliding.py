"""Where a block that only adds or only removes lines should stand, of the places that it can slide to.

A reader expects it to begin and to end where the text is least indented, and after blank lines. Of equal places, the
lowest is taken.
"""

from itertools import pairwise

from pardp.applications.diff.merging import Block, slack

# Places tried for one block, from the lowest up.
MOST_PLACES = 100
# Blank lines that are looked past, on each side of a boundary.
MOST_BLANKS = 8


def slid(a: list[str], b: list[str], blocks: list[Block]) -> list[Block]:
    found: list[Block] = []
    blocks = _gathered(a, b, blocks)
    for number, (i1, i2, j1, j2) in enumerate(blocks):
        if i1 == i2 or j1 == j2:
            lines, start, stop = (b, j1, j2) if i1 == i2 else (a, i1, i2)
            above = i1 - (found[-1][1] if found else 0)
            below = (blocks[number + 1][0] if number + 1 < len(blocks) else len(a)) - i2
            up, down = slack(lines, start, stop, above, -1), slack(lines, start, stop, below, 1)
            if up or down:
                shifts = range(down, -up - 1, -1)[:MOST_PLACES]
                shift = min(shifts, key=lambda by: _untidiness(lines, start + by, stop + by))
                i1, i2, j1, j2 = i1 + shift, i2 + shift, j1 + shift, j2 + shift
        if found and found[-1][1] == i1:  # it has slid against the block before
            i1, _, j1, _ = found.pop()
        found.append((i1, i2, j1, j2))
    return found


def _gathered(a: list[str], b: list[str], blocks: list[Block]) -> list[Block]:
    """Where the removed lines of two blocks can slide together they become one run, and so do the added ones."""
    ends = list(map(list, blocks))
    for lines, first, last in ((a, 0, 1), (b, 2, 3)):
        for one, other in pairwise(ends):
            start, stop, next_start, next_stop = one[first], one[last], other[first], other[last]
            if start < stop and next_start < next_stop:
                between = next_start - stop
                if slack(lines, next_start, next_stop, between, -1) == between:
                    one[last], other[first] = next_stop - between, next_stop
                elif slack(lines, start, stop, between, 1) == between:
                    one[last], other[first] = start, start + between
    return [(i1, i2, j1, j2) for i1, i2, j1, j2 in ends if i1 < i2 or j1 < j2]


def _untidiness(lines: list[str], *boundaries: int) -> tuple[int, int]:
    """The indentation of the text after the boundaries, and then the lack of blank lines before them."""
    indentation = blanks = 0
    for place in boundaries:
        text = next((line.expandtabs() for line in lines[place : place + MOST_BLANKS] if line.strip()), "")
        indentation += len(text) - len(text.lstrip())
        before = lines[max(place - MOST_BLANKS, 0) : place][::-1]
        blanks += next((count for count, line in enumerate(before) if line.strip()), len(before))
    return indentation, -blanks
