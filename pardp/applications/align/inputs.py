"""What `align` accepts: the sequences, the scores of pairs, and the gap penalties."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from pardp._errors import NotMongeError, warn
from pardp._types import Array, Number, arange
from pardp.applications.align.layout import warn_of_layout
from pardp.applications.align.scoring import Pairs, Table
from pardp.core import checks, containers
from pardp.core.sequences import code_points, encode

# A penalty may bend the wrong way by this share of its size, for rounding.
TOLERANCE = 1e-12
# With more distinct items, comparing two of them is quicker than a table of all the pairs.
MOST_TABLED = 256


class Sequences:
    """`a` and `b` are both text, or both lists. `codes` numbers their items by their places in `letters`."""

    def __init__(self, a: Any, b: Any) -> None:
        a, b = _sequence("a", a), _sequence("b", b)
        self.text = isinstance(a, str) and isinstance(b, str)
        self.a: Any = a if self.text else list(a)
        self.b: Any = b if self.text else list(b)
        if self.text:
            warn_of_layout("a", a)
            warn_of_layout("b", b)
            self.letters: list[Any] = sorted({_folded(letter) for letter in set(a) | set(b)})
            numbers = {letter: number for number, letter in enumerate(self.letters)}
            translation = {ord(letter): numbers[_folded(letter)] for letter in set(a) | set(b)}
            self.codes = code_points(a.translate(translation)), code_points(b.translate(translation))
        else:
            _, first, codes = np.unique(np.concatenate(encode(self.a, self.b)), return_index=True, return_inverse=True)
            both = self.a + self.b
            self.letters, self.codes = [both[place] for place in first.tolist()], (codes[: len(a)], codes[len(a) :])
        blank = "-" if self.text else None
        for number, letter in enumerate(self.letters):
            if letter is None or (self.text and letter == blank):
                warn(
                    f"{self.place_of(number)} is {blank!r}, which is aligned like any other letter, and looks like"
                    " a gap in the result. If it is left from an earlier alignment, remove it first"
                )

    def place_of(self, code: int) -> str:
        name, codes = ("a", self.codes[0]) if code in self.codes[0] else ("b", self.codes[1])
        return f"{name}[{int((codes == code).argmax())}]"


def _sequence(name: str, sequence: Any) -> Any:
    if isinstance(sequence, str):
        return sequence
    if isinstance(sequence, bytearray) or hasattr(sequence, "__bytes__"):
        if hasattr(sequence, "seq"):
            raise TypeError(f"{name} is a record: pass its .seq")
        return bytes(sequence).decode("latin-1")
    return [containers.unboxed(item) for item in containers.as_list(containers.items(name, sequence))]


def _folded(letter: str) -> str:
    return letter.upper() if len(letter.upper()) == 1 else letter


def _score(name: str, value: Any) -> Number:
    return -math.inf if _is(value, -math.inf) else checks.number(name, value)


def _is(value: Any, infinity: float) -> bool:
    return (isinstance(value, Real) or getattr(value, "shape", None) == ()) and bool(value == infinity)


def pair_scores(sequences: Sequences, match: Any, mismatch: Any, matrix: Any) -> Pairs:
    match, mismatch, count = _score("match", match), _score("mismatch", mismatch), len(sequences.letters)
    if matrix is None:
        pairs = Pairs([mismatch, match])
        return (
            pairs
            if count > MOST_TABLED
            else Table([[mismatch, match][x == y] for x in range(count) for y in range(count)], pairs.whole)
        )
    scores: list[Number] = [0] * count**2
    reader = _Matrix(matrix, sequences)
    for x, y in product(*(np.unique(codes).tolist() for codes in sequences.codes)):
        scores[x * count + y] = reader.score(x, y)
    if sequences.text:
        reader.warn_of_cases()
    return Table(scores)


class _Matrix:
    def __init__(self, matrix: Any, sequences: Sequences) -> None:
        if not hasattr(matrix, "__getitem__") or isinstance(matrix, str | list) or type(matrix) is np.ndarray:
            raise TypeError(
                "matrix must be a Biopython matrix, a dict of pairs of letters, a dict of dicts or a DataFrame,"
                f" not {type(matrix).__name__}"
            )
        self.sequences = sequences
        self.read: Callable[[Any, Any], Any] = lambda x, y: matrix[x, y]
        self.known = list(getattr(matrix, "alphabet", ()))  # its letters, for an error's advice
        if hasattr(matrix, "loc"):
            self.read, self.known = lambda x, y: matrix.loc[x, y], list(matrix.index)
        elif isinstance(matrix, Mapping) and isinstance(next(iter(matrix.values()), None), Mapping):
            self.read, self.known = lambda x, y: matrix[x][y], list(matrix)
        elif isinstance(matrix, Mapping):
            self.known = [*dict.fromkeys(letter for pair in matrix if isinstance(pair, tuple) for letter in pair)]

    def _find(self, *pairs: tuple[Any, Any]) -> Number | None:
        for x, y in pairs:
            try:
                return _score(f"matrix[{x!r}, {y!r}]", self.read(x, y))
            except LookupError:
                continue
        return None

    def _either_way(self, x: Any, y: Any) -> Number | None:
        xs, ys = ((x, x.lower()), (y, y.lower())) if self.sequences.text else ((x,), (y,))
        return self._find(*product(xs, ys), *product(ys, xs))

    def score(self, one: int, other: int) -> Number:
        x, y = self.sequences.letters[one], self.sequences.letters[other]
        if (found := self._either_way(x, y)) is not None:
            return found
        if self.sequences.text and self.known and all(isinstance(each, str) and len(each) > 1 for each in self.known):
            size = len(self.known[0])
            raise ValueError(
                f"matrix scores items such as {self.known[0]!r}, not single letters: pass a and b as lists of those,"
                f" such as [a[i : i + {size}] for i in range(0, len(a), {size})]"
            )
        for code, letter in ((one, x), (other, y)):
            if all(self._either_way(letter, each) is None for each in (x, y, *self.known[:1])):
                stand_ins = [each for each in ("X", "T" if letter == "U" else "N") if each in self.known]
                raise ValueError(
                    f"matrix has no score for {letter!r}, at {self.sequences.place_of(code)}: replace it with a letter"
                    f" that the matrix has{f', such as {stand_ins[0]!r}' if stand_ins else ''}, or remove it"
                )
        raise ValueError(f"matrix has no score for {x!r} against {y!r}: add that pair, with -inf to forbid it")

    def warn_of_cases(self) -> None:
        for x, y in product(sorted(set(self.sequences.a)), sorted(set(self.sequences.b))):
            if (x, y) != (folded := (_folded(x), _folded(y))):
                own, used = self._find((x, y)), self._either_way(*folded)
                if own is not None and own != used:
                    warn(
                        f"matrix[{x!r}, {y!r}] is {own}, but letter case is ignored, so that pair scores {used}."
                        " To tell the cases apart, pass list(a) and list(b)"
                    )
                    return


def penalties(gap: Any, n: int, m: int) -> tuple[Array, Array]:
    """The penalty of each length from 0, for deletions and for insertions."""
    if not isinstance(gap, tuple | list):
        table = _penalties("gap", gap, max(n, m))
        return table[: n + 1], table[: m + 1]
    if len(gap) != 2:
        raise ValueError(f"gap must be one function, or two as (delete, insert), not {len(gap)}")
    return _penalties("gap[0]", gap[0], n), _penalties("gap[1]", gap[1], m)


def _penalties(name: str, gap: Callable[[Any], Any], longest: int) -> Array:
    checks.function(name, gap, "write it as lambda length: 4 + length")
    try:
        given = [gap(length) for length in range(1, longest + 1)]
    except (TypeError, AttributeError):  # it may be written for arrays alone
        given = np.broadcast_to(gap(arange(1, longest + 1)), longest).tolist()
    if not set(map(type, given)) <= {int, float, np.float64} or not np.isfinite(np.array(given, float)).all():
        given = [
            math.inf if _is(each, math.inf) else checks.number(f"{name}({length})", each)
            for length, each in enumerate(given, 1)
        ]
    table = np.array([np.int64(0), *given])
    if table.dtype.kind not in "if":
        raise OverflowError(f"{name} reaches {max(given)}, which cannot be added exactly: scale it down")
    if (negative := table < 0).any():
        length = int(negative.argmax())
        raise ValueError(f"{name}({length}) is {table[length]}, but a penalty must not be negative: it is subtracted")
    if (infinite := np.isinf(table[1:])).any():
        if infinite.all():
            return table
        raise NotMongeError(
            f"{name}({int(infinite.argmax()) + 1}) is inf, but {name}({int(infinite.argmin()) + 1}) is finite, which is"
            " not concave: make it infinite at every length, to forbid such gaps, or at none"
        )
    rises = np.diff(table)
    if (bent := np.diff(rises) > (TOLERANCE * table.max() if table.dtype.kind == "f" else 0)).any():
        length = int(bent.argmax()) + 2
        raise NotMongeError(
            f"{name} is not concave: it rises by {rises[length - 2]} to {name}({length - 1}), but by"
            f" {rises[length - 1]} to {name}({length}). An empty run counts as 0, so raise the opening penalty or"
            " flatten the rest"
        )
    return table
