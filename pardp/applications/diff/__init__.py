"""Shortest unified diffs.

A diff is a list of *blocks*. Each block replaces a run of lines of `a`, which may be empty, by a run of lines of `b`,
and the lines between the blocks are kept. A diff is *shortest* if it removes and adds the fewest lines in all. A run
of lines can *slide* down by one if its first line equals the line after it, and likewise up, since that leaves the same
lines outside it.

There are usually many shortest diffs. One is found first, and two later steps choose among the equally short ones for
the sake of the reader. Neither changes the number of lines that are removed or added.

Files:
    api.py       the public function `unified_diff`
    inputs.py    reads the lines and their keys, and warns of those from which no patch can be made
    blocks.py    the record of one block, and how far a run of lines can slide
    shortest.py  step 1: some shortest diff
    merging.py   step 2: an equally short diff with fewer blocks
    sliding.py   step 3: moves each block to where it reads best
    writing.py   the text of the unified format
    colors.py    colours that text for a terminal
"""

from pardp.applications.diff.api import unified_diff

__all__ = ["unified_diff"]
