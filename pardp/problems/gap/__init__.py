"""The GAP problem: edit distance in which a whole run of deletions or insertions, a *gap*, has one cost.

The states are the *cells* of a table. Cell (i, j) holds the least cost of turning `a[:i]` into `b[:j]`. It is reached
by one of three *moves*: a deletion from any cell above it, an insertion from any cell to its left, or a *pair* from
cell (i - 1, j - 1), which keeps or substitutes one item. A *script* is the list of moves on an optimal path.

A *line* is a row or a column, and a cell's *position* is its index along the line. The gaps along one line form a
generalized least-weight subsequence problem (GLWS), whose *decisions* are the positions at which a gap may start. A
decision *offers* a later cell its own value plus the cost of the gap. Under a convex cost, a newer decision gains on an
older one as the position grows, and under a concave cost it loses. A decision is *live* while it may still be the best
for some later cell, and otherwise *dead*.

Files:
    api.py         the public function `gap_distance`
    result.py      what it returns
    grid.py        one instance of the problem: the sequences and their costs
    moves.py       the last move into each cell, and the script that follows from the moves
    sequential.py  the textbook algorithm
    cordon.py      the paper's algorithm
    sentinels.py   how the Cordon method finds the sentinels in a batch of cells
    staircase.py   the table of the Cordon method
    lines.py       the live decisions of each line, for the Cordon method
    auto/          sweeps over the anti-diagonals of the table
"""
