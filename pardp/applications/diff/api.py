"""The public function: it reads the lines, takes the three steps, and writes the diff."""

from collections.abc import Callable, Hashable, Iterable, Iterator

from pardp.applications.diff.colors import colored, colors_are_wanted
from pardp.applications.diff.inputs import keys_of_both_sides, read_both_sides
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
    *,
    color: bool = False,
    key: Callable[[str], Hashable] | None = None,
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
        What ends the lines that the diff itself adds. Pass ``""`` if the input lines have no line ends, for example
        because they come from ``str.splitlines()``.
    color : bool, default False
        Whether to colour the diff, as ``difflib`` does from Python 3.15. As there, the colours appear only if standard
        output is a terminal, unless the environment variable ``PYTHON_COLORS``, ``NO_COLOR`` or ``FORCE_COLOR`` says
        otherwise. A coloured diff is for reading, and is not a patch.
    key : callable, optional
        If given, two lines count as equal when ``key(line)`` is equal for both. For example, ``str.strip`` ignores
        indentation and line ends. The keys must be hashable. Unchanged lines are shown as they stand in ``a``, so the
        diff still applies to ``a``. For that reason, a last line of ``a`` without a newline can match only the last
        line of ``b``.

    Returns
    -------
    iterator of str
        The lines of the diff. There are none if the two texts are equal.

    Raises
    ------
    TypeError
        If a line, a name, a date or ``lineterm`` is not a string, ``n`` is not an integer, or a key is not hashable.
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
    >>> list(pardp.unified_diff(["a\n"], ["  a\r\n"], key=str.strip))
    []
    """
    context = checks.integer("n", n, 0)
    texts = {"fromfile": fromfile, "tofile": tofile, "fromfiledate": fromfiledate, "tofiledate": tofiledate}
    for name, text in (texts | {"lineterm": lineterm}).items():
        if not isinstance(text, str):
            raise TypeError(f"{name} must be a string, not {type(text).__name__}")
    with refusing_what_does_not_fit():
        old, new = read_both_sides(a, b, lineterm)
        old_keys, new_keys = keys_of_both_sides(old, new, key, lineterm)
        blocks = shortest_diff(old_keys, new_keys)
        blocks = merge_blocks(old_keys, new_keys, blocks)
        blocks = slide_blocks(old_keys, new_keys, blocks, old, new)
    header = [f"--- {file_label(fromfile, fromfiledate)}{lineterm}", f"+++ {file_label(tofile, tofiledate)}{lineterm}"]
    diff = write_diff(old, new, blocks, header, context, lineterm)
    return colored(diff) if color and colors_are_wanted() else diff
