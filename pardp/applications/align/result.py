"""The answer of `align`, and how it prints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from pardp._stats import Result, Stats
from pardp._types import Number, public
from pardp.applications.align.inputs import Sequences
from pardp.core.sequences import Opcode

LINE_WIDTH = 60


@public
@dataclass(frozen=True, eq=False, repr=False)
class AlignResult(Result):
    """The answer of `align`. It prints as a readable alignment.

    Attributes:
        score: The best score.
        aligned: The aligned parts of `a` and `b`: text with `-` in the gaps, or lists with None.
        cigar: Those parts in M, I and D, with `a` as the reference. Unlike SAM's, it has no clips.
        a_range: The start and the stop of the aligned part of `a`. Free end gaps lie outside it.
        b_range: The same for `b`.
    """

    score: Number
    aligned: tuple[Any, Any] = field(repr=False)
    cigar: str
    a_range: tuple[int, int]
    b_range: tuple[int, int]
    stats: Stats
    _columns: str = field(repr=False)  # for each column: | for a match, . for a mismatch, D or I for a gap

    def __str__(self) -> str:
        lines, places = [f"score {self.score:.10g}"], [self.a_range[0], self.b_range[0]]
        digits = len(str(max(self.a_range[1], self.b_range[1])))
        for columns, top, marks, bottom in self._lines():
            rows = []
            for side, (name, absent, shown) in enumerate((("a", "I", top), ("b", "D", bottom))):
                stop = places[side] + len(columns.replace(absent, ""))
                rows.append(f"{name} {places[side]:>{digits}} {shown} {stop}")
                places[side] = stop
            lines += ["", rows[0], (" " * (digits + 3) + marks).rstrip(), rows[1]]
        return "\n".join(lines)

    def _lines(self) -> Iterator[tuple[str, ...]]:
        """For each printed line: its columns, and the text of `a`, of the marks and of `b`."""
        marks, space = self._columns.replace("D", " ").replace("I", " "), " " * (not isinstance(self.aligned[0], str))
        top, bottom = (
            ["-" if kind == absent else str(item) for kind, item in zip(self._columns, row, strict=True)]
            for row, absent in zip(self.aligned, "ID", strict=True)
        )
        widths = [max(len(x), len(y)) for x, y in zip(top, bottom, strict=True)]
        start = 0
        while start < len(widths):
            stop, room = start + 1, LINE_WIDTH - widths[start]
            while stop < len(widths) and (room := room - len(space) - widths[stop]) >= 0:
                stop += 1
            rows = (space.join(row[t].ljust(widths[t]) for t in range(start, stop)) for row in (top, marks, bottom))
            yield self._columns[start:stop], *rows
            start = stop


def result_of(sequences: Sequences, score: Number, opcodes: list[Opcode], stats: Stats) -> AlignResult:
    """Any opcode that is no gap is a run of pairs."""
    (a, b), blank = sequences.codes, "-" if sequences.text else [None]
    kinds, top, bottom = [], list[Any](), list[Any]()
    for tag, i1, i2, j1, j2 in opcodes:
        top += sequences.a[i1:i2] or blank * (j2 - j1)
        bottom += sequences.b[j1:j2] or blank * (i2 - i1)
        if tag in ("delete", "insert"):
            kinds.append(tag[0].upper() * (i2 - i1 + j2 - j1))
        else:
            kinds.append(np.where(a[i1:i2] == b[j1:j2], b"|", b".").tobytes().decode())
    columns = "".join(kinds)
    cigar = "".join(f"{len(list(run))}{kind}" for kind, run in groupby(columns.replace("|", "M").replace(".", "M")))
    first, last = (opcodes[0], opcodes[-1]) if opcodes else [("", 0, 0, 0, 0)] * 2
    aligned = ("".join(top), "".join(bottom)) if sequences.text else (top, bottom)
    return AlignResult(score, aligned, cigar, (first[1], last[2]), (first[3], last[4]), stats, columns)
