"""Shortest unified diffs.

A diff is a list of *blocks*. Each block replaces a run of lines of `a`, which may be empty, by a run of lines of `b`,
and the lines between the blocks are kept. A diff is *shortest* if it removes and adds the fewest lines in all. A run
of lines can *slide* down by one if its first line equals the line after it, and likewise up, since that leaves the same
lines outside it.

There are usually many shortest diffs. One is found first, and two later steps choose among the equally short ones for
the sake of the reader. Neither changes the number of lines that are removed or added.

Files:
    __init__.py  the public function `unified_diff`
    inputs.py    reads the lines, and warns of those from which no patch can be made
    blocks.py    the record of one block, and how far a run of lines can slide
    shortest.py  step 1: some shortest diff
    merging.py   step 2: an equally short diff with fewer blocks
    sliding.py   step 3: moves each block to where it reads best
    writing.py   the text of the unified format
"""

from collections.abc import Iterable, Iterator

from pardp.applications.diff.inputs import read_both_sides
from pardp.applications.diff.merging import merge_blocks
from pardp.applications.diff.shortest import shortest_diff
from pardp.applications.diff.sliding import slide_blocks
from pardp.applications.diff.writing import file_label, write_diff
from pardp.core import checks
from pardp.runtime.limits import refusing_what_does_not_fit


def unified_diff(
    a: Iterable[str],
    b: Iterable[str],
    fromfile: str = "",
    tofile: str = "",
    fromfiledate: str = "",
    tofiledate: str = "",
    n: int = 3,
    lineterm: str = "\n",
) -> Iterator[str]:
    r"""Compare two lists of lines, and return a shortest diff in the unified format.

    It takes the same arguments as `difflib.unified_diff`, but its diff always removes and adds the fewest possible
    lines. Of the shortest diffs it takes one with few blocks of changes, and it lets each block begin and end where
    the text is least indented, and after blank lines.

    Parameters
    ----------
    a, b : iterable of str
        The lines of the old and of the new text, such as two lists or two open files. Each line must end with a
        newline and hold no other, except that the last may have none. That is marked in the diff, as the ``diff``
        program marks it. To keep a file's line ends as they are, open it with ``newline="\n"``.
    fromfile, tofile : str, default ""
        The names of the old and of the new file, for the header. A name is quoted only if it would break the header.
    fromfiledate, tofiledate : str, default ""
        Their times of modification, for the header.
    n : int, default 3
        The number of unchanged lines that are shown before and after each change.
    lineterm : str, default "\n"
        What ends the lines that the diff itself adds. Pass ``""`` if the input lines have no line ends, as those from
        ``str.splitlines()`` do not.

    Returns
    -------
    iterator of str
        The lines of the diff. There are none if the two texts are equal.

    Raises
    ------
    TypeError
        If a line, a name, a date or ``lineterm`` is not a string, or ``n`` is not an integer.
    ValueError
        If ``n`` is negative.
    TooLargeError
        If the comparison needs more memory than the process may use.

    Warns
    -----
    PardpWarning
        If the lines are split in such a way that ``patch`` could not apply the diff.

    See Also
    --------
    lcs : The longest common subsequence of any two sequences, with its edits as data.

    Notes
    -----
    The work is at most that of `lcs`, and is nearly linear if the texts differ in few places.

    References
    ----------
    .. [1] Eugene W. Myers, "An O(ND) Difference Algorithm and Its Variations", 1986.

    Examples
    --------
    >>> import pardp
    >>> print("".join(pardp.unified_diff(["a\n", "b\n"], ["a\n", "c\n"], "old", "new")), end="")
    --- old
    +++ new
    @@ -1,2 +1,2 @@
     a
    -b
    +c
    """
    context = checks.integer("n", n, 0)
    texts = {"fromfile": fromfile, "tofile": tofile, "fromfiledate": fromfiledate, "tofiledate": tofiledate}
    for name, text in (texts | {"lineterm": lineterm}).items():
        if not isinstance(text, str):
            raise TypeError(f"{name} must be a string, not {type(text).__name__}")
    with refusing_what_does_not_fit():
        old, new = read_both_sides(a, b, lineterm)
        blocks = shortest_diff(old, new)
        blocks = merge_blocks(old, new, blocks)
        blocks = slide_blocks(old, new, blocks)
    header = [f"--- {file_label(fromfile, fromfiledate)}{lineterm}", f"+++ {file_label(tofile, tofiledate)}{lineterm}"]
    return write_diff(old, new, blocks, header, context, lineterm)
