"""The automatic route: drop what cannot matter, then take a band of bits or the sparse matches."""

import numpy as np

from pardp._types import Array
from pardp.core.rounds import Run
from pardp.problems.lcs.auto import bits, sparse
from pardp.problems.lcs.matches import count_matches

# Columns of a bit row that cost as much as one sparse match, and as much as a row's fixed cost.
COLUMNS_PER_MATCH = 1500
COLUMNS_PER_ROW = 6000
# A band of this share of the columns saves little, and may yet fail. A large table is then filled whole.
WIDE_BAND = 0.5
FEWEST_TILED_CELLS = 10**8
# Sparse matches are held at once, so they must stay within this multiple of the input.
MATCHES_PER_ITEM = 8


def solve(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    a_places, b_places = count_matches(a, b).nonzero()[0], count_matches(b, a).nonzero()[0]
    a, b = a[a_places], b[b_places]
    head = _common_start(a, b)
    tail = _common_start(a[head:][::-1], b[head:][::-1])
    run.count(min(len(a), len(b)) * 2)
    run.route = "common ends"
    i = j = np.zeros(0, np.int64)
    if head + tail < min(len(a), len(b)):
        a, b = a[head : len(a) - tail], b[head : len(b) - tail]
        i, j = _middle(run, a, b) if len(a) <= len(b) else _middle(run, b, a)[::-1]
    return _with_ends(a_places, head, i, tail), _with_ends(b_places, head, j, tail)


def _common_start(a: Array, b: Array) -> int:
    differs = a[: len(b)] != b[: len(a)]
    return int(differs.argmax()) if differs.any() else len(differs)


def _with_ends(places: Array, head: int, middle: Array, tail: int) -> Array:
    return np.concatenate((places[:head], places[head + middle], places[len(places) - tail :]))


def _middle(run: Run, a: Array, b: Array) -> tuple[Array, Array]:
    """`a` is the shorter. The band grows until it holds a script, unless the matches are cheaper by then."""
    n, m = len(a), len(b)
    matches, table, slack = int(count_matches(a, b).sum()), bits.BitTable(run, a, b), bits.FIRST_SLACK
    while True:
        distance = min(m - n + slack, n + m)
        cheaper = matches * COLUMNS_PER_MATCH < n * (min(distance, m) + COLUMNS_PER_ROW)
        if cheaper and matches <= MATCHES_PER_ITEM * (n + m):
            found = sparse.solve(run, a, b)
            run.route = "sparse"
            return found
        run.route = "bit band"
        run.advance(0)
        if n * m >= FEWEST_TILED_CELLS and distance >= m * WIDE_BAND:
            table.fill_whole()
            return table.trace()
        if (reached := table.fill(distance)) == 1:
            return table.trace()
        slack = int(slack * min(max(1.3 / reached, 2), 16))
