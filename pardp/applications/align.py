"""Pairwise alignment under general gap penalties."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby, product
from typing import Any, Literal

import numpy as np

from pardp._errors import NotMongeError
from pardp._stats import Result, Stats
from pardp._types import Array, Method, Number, PairFunction, public
from pardp.core import checks
from pardp.core.costs import FLOAT, INT, Cost, settle_dtype
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode, code_points
from pardp.problems import gap as gap_problem
from pardp.problems.gap.grid import Grid

LINE_WIDTH = 60
# A penalty may bend the wrong way by this share of its size, for rounding.
TOLERANCE = 1e-12


@public
@dataclass(frozen=True, eq=False, repr=False)
class AlignResult(Result):
    """The answer of `align`. It prints as a readable alignment.

    Attributes:
        score: The best score.
        aligned: The aligned parts of `a` and `b`, with `-` in the gaps.
        cigar: The alignment in M, I and D, with `a` as the reference.
        a_range: The start and the stop of the aligned part of `a`.
        b_range: The same for `b`.
    """

    score: Number
    aligned: tuple[str, str] = field(repr=False)
    cigar: str
    a_range: tuple[int, int]
    b_range: tuple[int, int]
    stats: Stats
    _columns: str = field(repr=False)  # for each column: | for a match, . for a mismatch, D or I for a gap

    def __str__(self) -> str:
        lines, places = [f"score {self.score:.10g}"], [self.a_range[0], self.b_range[0]]
        digits = len(str(max(self.a_range[1], self.b_range[1])))
        for start in range(0, len(self._columns), LINE_WIDTH):
            part, rows = slice(start, start + LINE_WIDTH), []
            for side, (name, absent) in enumerate((("a", "I"), ("b", "D"))):
                stop = places[side] + len(self._columns[part].replace(absent, ""))
                rows.append(f"{name} {places[side]:>{digits}} {self.aligned[side][part]} {stop}")
                places[side] = stop
            marks = self._columns[part].replace("D", " ").replace("I", " ")
            lines += ["", rows[0], (" " * (digits + 3) + marks).rstrip(), rows[1]]
        return "\n".join(lines)


def align(
    a: Any,
    b: Any,
    *,
    gap: Callable[[Any], Any],
    match: Number = 1,
    mismatch: Number = -1,
    matrix: Any = None,
    mode: Literal["global", "local"] = "global",
    method: Method = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> AlignResult:
    """The best-scoring alignment of two strings, bytes or Biopython sequences. Letter case is ignored.

    `gap(length)` is the penalty for one run of gaps. `matrix[x, y]` scores two letters, as a dict or a
    Biopython matrix does, in place of `match` and `mismatch`.

    Constraints: the penalty is not negative, and is concave in the length when an empty run counts
    as 0, as affine and logarithmic penalties are. Every length is checked.

    Complexity: that of `gap_distance`. The table takes 2 bytes a cell, or 4 beyond 32,766 letters.

    >>> result = align("ACGTTTTTTCA", "ACGCA", match=2, mismatch=-2, gap=lambda length: 2 + np.log(length))
    >>> round(result.score, 3), result.aligned[1], result.cigar
    (6.208, 'ACG------CA', '3M6D2M')
    """
    checks.choice("mode", mode, "global", "local")
    with Run(method, workers, progress) as run:
        a, b = _text("a", a), _text("b", b)
        letters = sorted({_folded(letter) for letter in set(a) | set(b)})
        numbers = {letter: number for number, letter in enumerate(letters)}
        translation = {ord(letter): numbers[_folded(letter)] for letter in set(a) | set(b)}
        codes = code_points(a.translate(translation)), code_points(b.translate(translation))
        scores = _scores(letters, *codes, checks.number("match", match), checks.number("mismatch", mismatch), matrix)
        grid = _ScoredGrid(*codes, _penalties(gap, max(len(a), len(b))), scores, mode == "local")
        cost, opcodes = gap_problem.solve(run, grid)
        return _result(a, b, 0 - cost, opcodes, run.stats())


class _ScoredGrid(Grid):
    """Costs from two tables that are already checked, so the routes can read them directly."""

    def __init__(self, a: Array, b: Array, penalties: Array, scores: Array, local: bool) -> None:
        gap = Cost("gap", lambda start, stop: penalties[stop - start])
        pair = Cost("matrix", lambda i, j: -scores[a[i], b[j]])
        dtype = settle_dtype([gap, pair], [INT if each.dtype.kind == "i" else FLOAT for each in (penalties, scores)])
        super().__init__(a, b, gap, gap, pair, "concave", local)
        self.penalties, self.costs = penalties.astype(float), -scores.astype(float)
        self.rows = a * len(scores)
        largest = max(self.penalties.max(), np.abs(self.costs).max(initial=0))
        if dtype.kind == "i" and largest * (self.n + self.m + 3) > 2**53:
            raise OverflowError(
                f"scores or penalties as large as {largest:.0f} cannot be added exactly: scale them down"
            )

    def gaps(self, start: Array, stop: Array, insertions: int) -> Array:
        costs: Array = self.penalties.take(stop - start)
        return costs

    def pair_costs(self, i: Array, j: Array) -> Array:
        costs: Array = self.costs.take(self.rows.take(i) + self.b.take(j))
        return costs

    def scalars(self) -> tuple[PairFunction, PairFunction, Callable[[int], list[Any]]]:
        penalties = self.penalties.tolist()

        def gap(start: int, stop: int) -> Any:
            return penalties[stop - start]

        return gap, gap, lambda i: self.costs[self.a[i]].take(self.b).tolist()


def _text(name: str, sequence: Any) -> str:
    if not isinstance(sequence, str) and (isinstance(sequence, bytearray) or hasattr(sequence, "__bytes__")):
        if hasattr(sequence, "seq"):
            raise TypeError(f"{name} is a record: pass its .seq")
        return bytes(sequence).decode("latin-1")
    if not isinstance(sequence, str):
        raise TypeError(f"{name} must be a string, bytes or a Biopython Seq, not {type(sequence).__name__}")
    return sequence


def _folded(letter: str) -> str:
    return letter.upper() if len(letter.upper()) == 1 else letter


def _scores(letters: list[str], a: Array, b: Array, match: Number, mismatch: Number, matrix: Any) -> Array:
    if matrix is None:
        return np.where(np.eye(len(letters), dtype=bool), match, mismatch)
    if not hasattr(matrix, "__getitem__") or isinstance(matrix, str):
        raise TypeError(f"matrix must be a dict of pairs of letters or a Biopython matrix, not {type(matrix).__name__}")

    def score(x: str, y: str) -> Number | None:
        for pair in (*product((x, x.lower()), (y, y.lower())), *product((y, y.lower()), (x, x.lower()))):
            try:
                return checks.number(f"matrix[{x!r}, {y!r}]", matrix[pair])
            except LookupError:
                continue
        return None

    scores: list[list[Number]] = [[0] * len(letters) for _ in letters]
    for x, y in product(np.unique(a).tolist(), np.unique(b).tolist()):
        if (found := score(letters[x], letters[y])) is None:
            name, codes, odd = ("a", a, x) if score(letters[x], letters[x]) is None else ("b", b, y)
            raise ValueError(
                f"matrix has no score for {letters[odd]!r}, at {name}[{int((codes == odd).argmax())}],"
                f" against {letters[x + y - odd]!r}: remove that letter, or add it to the matrix"
            )
        scores[x][y] = found
    return np.array(scores).reshape(len(letters), len(letters))


def _penalties(gap: Callable[[Any], Any], longest: int) -> Array:
    """The penalty of each length from 0."""
    checks.function("gap", gap)
    try:
        given = [gap(length) for length in range(1, longest + 1)]
    except (TypeError, AttributeError):  # it may be written for arrays alone
        given = np.broadcast_to(gap(np.arange(1, longest + 1)), longest).tolist()
    table = np.array([0, *(checks.number(f"gap({length})", each) for length, each in enumerate(given, 1))])
    if (negative := table < 0).any():
        length = int(negative.argmax())
        raise ValueError(f"gap({length}) is {table[length]}, but a penalty must not be negative: it is subtracted")
    rises = np.diff(table)
    if (bent := np.diff(rises) > (TOLERANCE * table.max() if table.dtype.kind == "f" else 0)).any():
        length = int(bent.argmax()) + 2
        raise NotMongeError(
            f"gap is not concave: it rises by {rises[length - 2]} to gap({length - 1}), but by {rises[length - 1]} to"
            f" gap({length}). An empty run counts as 0, so raise the opening penalty or flatten the rest"
        )
    return table


def _result(a: str, b: str, score: Number, opcodes: list[Opcode], stats: Stats) -> AlignResult:
    marks = {"equal": "|", "replace": ".", "delete": "D", "insert": "I"}
    columns = "".join(marks[tag] * max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in opcodes)
    top = "".join(a[i1:i2] or "-" * (j2 - j1) for _, i1, i2, j1, j2 in opcodes)
    bottom = "".join(b[j1:j2] or "-" * (i2 - i1) for _, i1, i2, j1, j2 in opcodes)
    cigar = "".join(f"{len(list(run))}{kind}" for kind, run in groupby(columns.replace("|", "M").replace(".", "M")))
    (_, a_start, _, b_start, _), (_, _, a_stop, _, b_stop) = (
        (opcodes[0], opcodes[-1]) if opcodes else [("", 0, 0, 0, 0)] * 2
    )
    return AlignResult(score, (top, bottom), cigar, (a_start, a_stop), (b_start, b_stop), stats, columns)
