"""Step 2: among the equally short diffs, finds one with few blocks.

Blocks that are close together, or that can slide close, form a *group*. Within the lines that a group spans, every
longest common subsequence is considered, and the one that is interrupted least often is taken. It keeps as many lines
as the group did, so the diff stays shortest. A *match* is a pair (i, j) of equal lines, `a[i]` and `b[j]`.

A group with too many matches is split in two, which keeps the work linear.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import compress, pairwise

from pardp.applications.diff.blocks import Block, Keys, room_above, room_below

Match = tuple[int, int]
MatchRow = tuple[int, list[int]]  # A line of `a`, and the lines of `b` that it may match, last first.

# Two blocks share a group if at most this many kept lines lie between them, beyond those that they can slide over.
MOST_LINES_BETWEEN = 3
# A group with more matches than this is split.
MOST_MATCHES = 1500


def merge_blocks(a: Keys, b: Keys, blocks: list[Block]) -> list[Block]:
    merged: list[Block] = []
    group: list[Block] = []
    for block in blocks:
        if group and not _are_close(a, b, group[-1], block):
            merged += _fewest_blocks(a, b, group)
            group = []
        group.append(block)
    return merged + _fewest_blocks(a, b, group)


def _are_close(a: Keys, b: Keys, upper: Block, lower: Block) -> bool:
    between = lower.a_start - upper.a_stop
    if between <= MOST_LINES_BETWEEN:
        return True
    down = max(room_below(a, upper.a_start, upper.a_stop, between), room_below(b, upper.b_start, upper.b_stop, between))
    up = max(room_above(a, lower.a_start, lower.a_stop, between), room_above(b, lower.b_start, lower.b_stop, between))
    return between - down - up <= MOST_LINES_BETWEEN


def _fewest_blocks(a: Keys, b: Keys, group: list[Block]) -> list[Block]:
    if len(group) < 2:
        return group
    span = Block(group[0].a_start, group[-1].a_stop, group[0].b_start, group[-1].b_stop)
    kept = sum(lower.a_start - upper.a_stop for upper, lower in pairwise(group))
    rows = _usable_matches(a, b, span, kept)
    if rows is None:
        if len(group) == 2:
            return _slide_together(a, b, *group)
        cut = _where_to_split(group)
        return _fewest_blocks(a, b, group[:cut]) + _fewest_blocks(a, b, group[cut:])
    if sum(len(columns) for _, columns in rows) in (0, kept):
        return group  # There is no other way to keep so many lines.
    by_rank = _matches_by_rank(rows, start=(span.a_start - 1, span.b_start - 1))
    return min(group, _least_interrupted_chain(by_rank, end=(span.a_stop, span.b_stop)), key=len)


def _where_to_split(group: list[Block]) -> int:
    """Split in the middle half of the group, at its longest run of kept lines, and of those the most central."""

    def merit(cut: int) -> tuple[int, int]:
        return group[cut].a_start - group[cut - 1].a_stop, -abs(2 * cut - len(group))

    quarter = len(group) // 4
    return max(range(max(quarter, 1), len(group) - quarter), key=merit)


def _usable_matches(a: Keys, b: Keys, span: Block, kept: int) -> list[MatchRow] | None:
    """Return the matches that a common subsequence of `kept` lines could use, or None if they are too many.

    Of the lines that both sides hold, such a subsequence skips a known number on each side. So its matches lie in a
    band around the diagonal. If it skips none, there is no choice, and the list is empty.
    """
    if kept > MOST_MATCHES:
        return None
    a_lines, b_lines = a[span.a_start : span.a_stop], b[span.b_start : span.b_stop]
    is_common = set(a_lines).intersection(b_lines).__contains__
    rows = list(compress(range(span.a_start, span.a_stop), map(is_common, a_lines)))
    columns = list(compress(range(span.b_start, span.b_stop), map(is_common, b_lines)))
    skipped_rows, skipped_columns = len(rows) - kept, len(columns) - kept
    if skipped_rows == skipped_columns == 0:
        return []
    columns_of_line = defaultdict(list)
    for j in columns:
        columns_of_line[b[j]].append(j)
    found, match_count = [], 0
    for number, i in enumerate(rows):
        first, last = columns[max(number - skipped_rows, 0)], columns[min(number + skipped_columns, len(columns) - 1)]
        equal = columns_of_line[a[i]]
        in_band = equal[bisect_left(equal, first) : bisect_right(equal, last)]
        match_count += len(in_band)
        if match_count > MOST_MATCHES:
            return None
        found.append((i, in_band[::-1]))
    return found


def _slide_together(a: Keys, b: Keys, upper: Block, lower: Block) -> list[Block]:
    """Return one block if either of two can slide over all the lines between them, and otherwise both."""
    between = a[upper.a_stop : lower.a_start]
    count = len(between)
    if (not upper.removes and b[upper.b_start : upper.b_start + count] == between) or (
        not upper.adds and a[upper.a_start : upper.a_start + count] == between
    ):
        return [Block(upper.a_start + count, lower.a_stop, upper.b_start + count, lower.b_stop)]
    if (not lower.removes and b[lower.b_stop - count : lower.b_stop] == between) or (
        not lower.adds and a[lower.a_stop - count : lower.a_stop] == between
    ):
        return [Block(upper.a_start, lower.a_stop - count, upper.b_start, lower.b_stop - count)]
    return [upper, lower]


def _matches_by_rank(rows: list[MatchRow], start: Match) -> list[list[Match]]:
    """List r holds the matches that end a common subsequence of r lines and no longer one. List 0 holds `start`."""
    by_rank = [[start]]
    least_columns: list[int] = []  # As in patience sorting: the least column that ends each length so far.
    for i, columns in rows:
        for j in columns:
            shorter = bisect_left(least_columns, j)
            if shorter == len(least_columns):
                least_columns.append(j)
                by_rank.append([])
            least_columns[shorter] = j
            by_rank[shorter + 1].append((i, j))
    return by_rank


def _least_interrupted_chain(by_rank: list[list[Match]], end: Match) -> list[Block]:
    """Return the fewest blocks of any chain with a match of every rank. In a tie, it removes early and adds late."""
    successors: dict[Match, Match] = {}
    blocks_to_end = {end: 0}  # For each match of the rank above that leads to the end.
    for matches in reversed(by_rank):
        # A *way* is (blocks to the end, -row, column) of a next match, so the least way is the best.
        ways_after_a_block = sorted((blocks + 1, -i, j) for (i, j), blocks in blocks_to_end.items())
        reached = {}
        for i, j in matches:
            way = _first_way_beyond(ways_after_a_block, i, j)
            if way is None:
                continue
            if (i + 1, j + 1) in blocks_to_end:  # The very next lines need no block in between.
                way = min(way, (blocks_to_end[i + 1, j + 1], -(i + 1), j + 1))
            reached[i, j], negated_row, column = way
            successors[i, j] = (-negated_row, column)
        blocks_to_end = reached

    blocks = []
    i, j = by_rank[0][0]
    while (i, j) != end:
        next_i, next_j = successors[i, j]
        if (next_i, next_j) != (i + 1, j + 1):
            blocks.append(Block(i + 1, next_i, j + 1, next_j))
        i, j = next_i, next_j
    return blocks


def _first_way_beyond(ways: list[tuple[int, int, int]], i: int, j: int) -> tuple[int, int, int] | None:
    """Return the first of the sorted ways whose match lies after (i, j) on both sides."""
    index = 0
    while index < len(ways):
        blocks, negated_row, column = ways[index]
        row_is_beyond = -negated_row > i
        if row_is_beyond and column > j:
            return ways[index]
        # Skip to a later column of this row. If the row is too early, so are the rest with as many blocks.
        next_candidate = (blocks, negated_row, j + 1) if row_is_beyond else (blocks + 1,)
        index = bisect_left(ways, next_candidate, index + 1)
    return None
