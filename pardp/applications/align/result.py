"""What `align` returns, and how it prints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Array, Number, public
from pardp.applications.align.inputs import SequencePair
from pardp.core.sequences import Opcode

# The characters of an alignment on one printed line.
LINE_WIDTH = 60
# The tag of an opcode for each mark of a column.
TAGS = {"|": "equal", ".": "replace", "D": "delete", "I": "insert"}


@public
@dataclass(frozen=True, eq=False, repr=False)
class AlignResult(Result):
    """A best alignment, as `align` returns it.

    Printing it shows the two sequences one above the other, with a bar for each match and a dot for each mismatch.

    Attributes
    ----------
    score : int or float
        The best score.
    aligned : tuple
        The aligned parts of ``a`` and ``b``, which are equally long. They are text with ``-`` in the gaps, or lists
        with None in the gaps.
    cigar : str
        The aligned parts as a CIGAR string (Concise Idiosyncratic Gapped Alignment Report), with ``a`` as the
        reference: M for pairs, D for letters of ``a`` alone, and I for letters of ``b`` alone. Unlike the CIGAR of the
        SAM format, it has no clips.
    a_range : tuple of int
        The start and the stop of the aligned part of ``a``. What the mode leaves out for free lies outside it.
    b_range : tuple of int
        The same for ``b``.
    stats : Stats
        The counters of the call.

    Examples
    --------
    >>> import pardp
    >>> result = pardp.align("GATTACA", "GATCA", gap=lambda length: 1 + length)
    >>> result.score, result.aligned, result.cigar
    (2, ('GATTACA', 'GAT--CA'), '3M2D2M')
    """

    score: Number
    aligned: tuple[Any, Any] = field(repr=False)
    cigar: str
    a_range: tuple[int, int]
    b_range: tuple[int, int]
    stats: Stats
    _columns: str = field(repr=False)  # For each column: "|" for a match, "." for a mismatch, or "D" or "I" for a gap.

    @property
    def matches(self) -> int:
        """The number of columns that pair two equal letters.

        Examples
        --------
        >>> import pardp
        >>> pardp.align("GATTACAG", "GATCAT", gap_open=2, gap_extend=1).matches
        5
        """
        return self._columns.count("|")

    @property
    def mismatches(self) -> int:
        """The number of columns that pair two different letters.

        Examples
        --------
        >>> import pardp
        >>> pardp.align("GATTACAG", "GATCAT", gap_open=2, gap_extend=1).mismatches
        1
        """
        return self._columns.count(".")

    @property
    def gaps(self) -> int:
        """The number of letters that stand opposite a gap, in both sequences together.

        Letters outside ``a_range`` and ``b_range`` are not counted.

        Examples
        --------
        >>> import pardp
        >>> pardp.align("GATTACAG", "GATCAT", gap_open=2, gap_extend=1).gaps
        2
        """
        return self._columns.count("D") + self._columns.count("I")

    @property
    def identity(self) -> float:
        """The share of the columns that are matches, from 0 to 1.

        Columns with a gap count as columns. An empty alignment has the identity 0.

        Examples
        --------
        >>> import pardp
        >>> pardp.align("GATTACAG", "GATCAT", gap_open=2, gap_extend=1).identity
        0.625
        """
        return self.matches / len(self._columns) if self._columns else 0.0

    @property
    def coordinates(self) -> Array:
        """The positions at which the alignment changes between pairs and gaps, as Biopython writes them.

        It is an array with one row of positions in ``a`` and one in ``b``, which includes both ends. It has no columns
        if the alignment is empty. ``Bio.Align.Alignment([a, b], result.coordinates)`` is the same alignment.

        Examples
        --------
        >>> import pardp
        >>> pardp.align("GATTACAG", "GATCAT", gap_open=2, gap_extend=1).coordinates.tolist()
        [[0, 3, 5, 8], [0, 3, 3, 6]]
        """
        if not self._columns:
            return np.zeros((2, 0), np.int64)
        _, _, a_stops, _, b_stops = zip(*self._runs(self._columns.replace(".", "|")), strict=True)
        return np.array([[self.a_range[0], *a_stops], [self.b_range[0], *b_stops]], np.int64)

    def opcodes(self) -> list[Opcode]:
        """List the edits that turn the aligned part of ``a`` into that of ``b``.

        Returns
        -------
        list of tuple
            Tuples ``(tag, i1, i2, j1, j2)``, as in `difflib`, which say that ``a[i1:i2]`` becomes ``b[j1:j2]``. The
            tags "equal" and "replace" are runs of matches and of mismatches, and "delete" and "insert" are gaps. The
            positions count from the start of each whole sequence, and cover ``a_range`` and ``b_range``.

        Examples
        --------
        >>> import pardp
        >>> pardp.align("GATTACAG", "GATCAT", gap_open=2, gap_extend=1).opcodes()
        [('equal', 0, 3, 0, 3), ('delete', 3, 5, 3, 3), ('equal', 5, 7, 3, 5), ('replace', 7, 8, 5, 6)]
        """
        return list(self._runs(self._columns))

    def _runs(self, columns: str) -> Iterator[Opcode]:
        """Yield an opcode for each run of equal marks in `columns`."""
        a_start, b_start = self.a_range[0], self.b_range[0]
        for mark, run in groupby(columns):
            length = len(list(run))
            a_stop, b_stop = a_start + (0 if mark == "I" else length), b_start + (0 if mark == "D" else length)
            yield TAGS[mark], a_start, a_stop, b_start, b_stop
            a_start, b_start = a_stop, b_stop

    def __str__(self) -> str:
        separator = "" if isinstance(self.aligned[0], str) else " "
        a_texts, b_texts = self._texts(self.aligned[0], gap_kind="I"), self._texts(self.aligned[1], gap_kind="D")
        marks = self._columns.replace("D", " ").replace("I", " ")
        widths = [max(len(x), len(y)) for x, y in zip(a_texts, b_texts, strict=True)]
        digits = len(str(max(self.a_range[1], self.b_range[1])))

        lines = [f"score {self.score:.10g}"]
        a_start, b_start = self.a_range[0], self.b_range[0]
        for columns in _printed_lines(widths, len(separator)):
            a_row, mark_row, b_row = (
                separator.join(texts[column].ljust(widths[column]) for column in columns)
                for texts in (a_texts, marks, b_texts)
            )
            a_stop = a_start + len(columns) - self._columns.count("I", columns.start, columns.stop)
            b_stop = b_start + len(columns) - self._columns.count("D", columns.start, columns.stop)
            lines += [
                "",
                f"a {a_start:>{digits}} {a_row} {a_stop}",
                f"  {'':>{digits}} {mark_row}".rstrip(),
                f"b {b_start:>{digits}} {b_row} {b_stop}",
            ]
            a_start, b_start = a_stop, b_stop
        return "\n".join(lines)

    def _texts(self, row: Any, gap_kind: str) -> list[str]:
        return ["-" if kind == gap_kind else str(item) for kind, item in zip(self._columns, row, strict=True)]


def _printed_lines(widths: list[int], separator_width: int) -> Iterator[range]:
    """Yield the columns of each printed line: as many as fit, and one at least."""
    start = 0
    while start < len(widths):
        stop, used = start + 1, widths[start]
        while stop < len(widths) and used + separator_width + widths[stop] <= LINE_WIDTH:
            used += separator_width + widths[stop]
            stop += 1
        yield range(start, stop)
        start = stop


def build_result(sequences: SequencePair, score: Number, opcodes: list[Opcode], stats: Stats) -> AlignResult:
    """Build the result from a script. Any opcode that is neither "delete" nor "insert" is a run of pairs."""
    gap_mark = "-" if sequences.is_text else [None]
    a_row: list[Any] = []
    b_row: list[Any] = []
    kinds = []
    for tag, a_start, a_stop, b_start, b_stop in opcodes:
        a_row += gap_mark * (b_stop - b_start) if tag == "insert" else sequences.a[a_start:a_stop]
        b_row += gap_mark * (a_stop - a_start) if tag == "delete" else sequences.b[b_start:b_stop]
        if tag == "delete":
            kinds.append("D" * (a_stop - a_start))
        elif tag == "insert":
            kinds.append("I" * (b_stop - b_start))
        else:
            is_match = sequences.a_codes[a_start:a_stop] == sequences.b_codes[b_start:b_stop]
            kinds.append(np.where(is_match, b"|", b".").tobytes().decode())
    columns = "".join(kinds)
    operations = columns.replace("|", "M").replace(".", "M")
    cigar = "".join(f"{len(list(run))}{operation}" for operation, run in groupby(operations))

    a_range = b_range = (0, 0)
    if opcodes:
        (_, a_start, _, b_start, _), (_, _, a_stop, _, b_stop) = opcodes[0], opcodes[-1]
        a_range, b_range = (a_start, a_stop), (b_start, b_stop)
    aligned = ("".join(a_row), "".join(b_row)) if sequences.is_text else (a_row, b_row)
    return AlignResult(score, aligned, cigar, a_range, b_range, stats, columns)
