"""Among equally short diffs, one with few blocks of changes.

Blocks that are close together, or that can slide close, form a window. Within it, every longest common subsequence
is considered, and the one that breaks off least often is taken.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import compress, pairwise

# A change: `a[i1:i2]` becomes `b[j1:j2]`.
Block = tuple[int, int, int, int]
Match = tuple[int, int]

# Blocks with no more equal lines than this between them, beyond those that they can slide over, share a window.
NEAR = 3
# A window with more matching pairs than this is split near its middle, at a long run of equal lines.
MOST_MATCHES = 1500


def merged(a: list[str], b: list[str], blocks: list[Block]) -> list[Block]:
    found: list[Block] = []
    window: list[Block] = []
    for block in blocks:
        if window and not _near(a, b, window[-1], block):
            found += _fewest(a, b, window)
            window = []
        window.append(block)
    return found + _fewest(a, b, window)


def _near(a: list[str], b: list[str], one: Block, other: Block) -> bool:
    if (between := other[0] - one[1]) <= NEAR:
        return True
    (i1, i2, j1, j2), (x1, x2, y1, y2) = one, other
    after, before = a[i2], a[x1 - 1]  # most blocks cannot slide over even these
    if not (
        (i1 < i2 and a[i1] == after)
        or (j1 < j2 and b[j1] == after)
        or (x1 < x2 and a[x2 - 1] == before)
        or (y1 < y2 and b[y2 - 1] == before)
    ):
        return False
    down = max(slack(a, i1, i2, between, 1), slack(b, j1, j2, between, 1))
    up = max(slack(a, x1, x2, between, -1), slack(b, y1, y2, between, -1))
    return between <= NEAR + down + up


def slack(lines: list[str], start: int, stop: int, most: int, way: int) -> int:
    """How far `lines[start:stop]` can slide, down or up, and leave the same lines outside it."""
    if start == stop:
        return 0
    one, other, moved = start - (way < 0), stop - (way < 0), 0
    while moved < most and lines[one] == lines[other]:
        one, other, moved = one + way, other + way, moved + 1
    return moved


def _fewest(a: list[str], b: list[str], window: list[Block]) -> list[Block]:
    if len(window) < 2:
        return window
    (top, _, left, _), (_, bottom, _, right) = window[0], window[-1]
    kept = sum(after[0] - before[1] for before, after in pairwise(window))
    rows = _usable_matches(a, b, range(top, bottom), range(left, right), kept)
    if rows is None:
        if len(window) == 2:
            return _slid_together(a, b, *window)
        middle = range(max(len(window) // 4, 1), len(window) - len(window) // 4)
        cut = max(middle, key=lambda place: (window[place][0] - window[place - 1][1], -abs(2 * place - len(window))))
        return _fewest(a, b, window[:cut]) + _fewest(a, b, window[cut:])
    if sum(len(columns) for _, columns in rows) in (0, kept):  # there is no other way
        return window
    return min(window, _fewest_breaks(_layers(rows, (top - 1, left - 1)), (bottom, right)), key=len)


def _usable_matches(
    a: list[str], b: list[str], down: range, across: range, kept: int
) -> list[tuple[int, list[int]]] | None:
    """For each line of `a`, the lines of `b` that it may match in a subsequence of `kept` lines, last first.

    Among the lines that both sides hold, such a subsequence skips a known number of each side, which bounds a band.
    The list is empty if it skips none. Matches can be as many as the window's area, so with too many this gives None.
    """
    if kept > MOST_MATCHES:
        return None
    removed, added = a[down.start : down.stop], b[across.start : across.stop]
    is_common = set(removed).intersection(added).__contains__
    rows, columns = list(compress(down, map(is_common, removed))), list(compress(across, map(is_common, added)))
    if len(rows) == len(columns) == kept:
        return []
    places = defaultdict(list)
    for j in columns:
        places[b[j]].append(j)
    found, behind, ahead = [], len(rows) - kept, len(columns) - kept
    room = MOST_MATCHES
    for number, i in enumerate(rows):
        low, high = columns[max(number - behind, 0)], columns[min(number + ahead, len(columns) - 1)]
        same = places[a[i]]
        found.append((i, same[bisect_left(same, low) : bisect_right(same, high)][::-1]))
        if (room := room - len(found[-1][1])) < 0:
            return None
    return found


def _slid_together(a: list[str], b: list[str], one: Block, other: Block) -> list[Block]:
    """One block, if either of two can slide over all the lines between them."""
    (i1, i2, j1, j2), (x1, x2, y1, y2) = one, other
    between = x1 - i2
    if (i1 == i2 and b[j1 : j1 + between] == b[j2:y1]) or (j1 == j2 and a[i1 : i1 + between] == a[i2:x1]):
        return [(i1 + between, x2, j1 + between, y2)]
    if (x1 == x2 and b[y2 - between : y2] == b[j2:y1]) or (y1 == y2 and a[x2 - between : x2] == a[i2:x1]):
        return [(i1, x2 - between, j1, y2 - between)]
    return [one, other]


def _layers(rows: list[tuple[int, list[int]]], start: Match) -> list[list[Match]]:
    """Layer r holds the matches that end a common subsequence of r lines, and no longer one. Columns descend."""
    layers, least = [[start]], list[int]()
    for i, columns in rows:
        for j in columns:
            rank = bisect_left(least, j)
            least[rank : rank + 1] = [j]
            if rank + 1 == len(layers):
                layers.append([])
            layers[rank + 1].append((i, j))
    return layers


def _fewest_breaks(layers: list[list[Match]], end: Match) -> list[Block]:
    """The blocks of a best chain through all the layers. Where that ties, lines are removed early and added late."""
    ahead, following = {end: 0}, dict[Match, Match]()  # each match that leads to the end, and its blocks from there
    for layer in reversed(layers):
        reached, ranked = {}, sorted([(count + 1, -x, y) for (x, y), count in ahead.items()])  # by way of a block
        for i, j in layer:
            place = 0
            while place < len(ranked):
                way = count, up, y = ranked[place]
                if -up > i and y > j:
                    straight = ahead.get((i + 1, j + 1))
                    reached[i, j], x, y = way if straight is None else min(way, (straight, -i - 1, j + 1))
                    following[i, j] = -x, y
                    break
                place = bisect_left(ranked, (count, up, j + 1) if -up > i else (count + 1,), place + 1)
        ahead = reached
    blocks, (i, j) = [], layers[0][0]
    while (i, j) != end:
        x, y = following[i, j]
        if x + y > i + j + 2:
            blocks.append((i + 1, x, j + 1, y))
        i, j = x, y
    return blocks
