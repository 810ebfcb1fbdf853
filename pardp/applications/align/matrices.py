"""Reads the scores of pairs of letters, from `match` and `mismatch` or from a substitution matrix."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array, Number
from pardp.applications.align.inputs import SequencePair, without_case
from pardp.applications.align.scoring import MatchScores, MatrixScores, PairScores
from pardp.core import checks
from pardp.runtime.critical import delaying_os_fork


def read_pair_scores(sequences: SequencePair, match: Any, mismatch: Any, matrix: Any) -> PairScores:
    match, mismatch = number_or("match", match, -math.inf), number_or("mismatch", mismatch, -math.inf)
    if matrix is None:
        _warn_of_signs(match, mismatch)
        return MatchScores(match, mismatch)
    reader = _MatrixReader(_load_matrix(matrix) if isinstance(matrix, str) else matrix, sequences)
    scores = reader.all_scores()
    if sequences.ignores_case:
        reader.warn_of_cases()
    return MatrixScores(scores)


@cache
def _load_matrix(name: str) -> Any:
    """Return the substitution matrix that Biopython knows by this name, in capitals or not."""
    try:
        with delaying_os_fork():
            from Bio.Align import substitution_matrices
    except ImportError as error:
        raise ImportError(
            f"matrix={name!r} needs Biopython: pip install biopython, or pass a dict of scores"
        ) from error
    names = substitution_matrices.load()
    if name.upper() not in names:
        raise ValueError(f"matrix={name!r} is not one of Biopython's matrices, which are {', '.join(names)}")
    return substitution_matrices.load(name.upper())


def number_or(name: str, value: Any, infinity: float) -> Number:
    """Return `value` as a Python number, which must be finite or equal to the given infinity."""
    is_scalar = isinstance(value, Real) or getattr(value, "shape", None) == ()
    return infinity if is_scalar and value == infinity else checks.number(name, value)


def _warn_of_signs(match: Number, mismatch: Number) -> None:
    """Many tools take the mismatch as a positive penalty, or minimize costs. Here both scores are added."""
    if mismatch > 0 and mismatch >= match:
        warn(
            f"mismatch={mismatch} has a positive sign, so a mismatch earns at least as much as match={match}."
            f" Scores are added: for a penalty, pass mismatch={-mismatch}"
        )
    elif -math.inf < match < mismatch:
        warn(
            f"match={match} is below mismatch={mismatch}, so mismatches are preferred. The total score is maximized:"
            " if these are costs, change the sign of both"
        )


class _MatrixReader:
    """Looks up scores in a Biopython matrix, a DataFrame, a dict of dicts or a dict of pairs."""

    def __init__(self, matrix: Any, sequences: SequencePair) -> None:
        if not hasattr(matrix, "__getitem__") or isinstance(matrix, list) or type(matrix) is np.ndarray:
            raise TypeError(
                "matrix must be a Biopython matrix or its name, a dict of pairs of letters, a dict of dicts or a"
                f" DataFrame, not {type(matrix).__name__}"
            )
        self.sequences = sequences
        self.read: Callable[[Any, Any], Any] = lambda x, y: matrix[x, y]
        self.alphabet = list(getattr(matrix, "alphabet", ()))
        if hasattr(matrix, "loc"):
            self.alphabet = list(matrix.index)
            self.read = _reader_of_table(matrix.to_numpy(), self.alphabet, list(matrix.columns))
        elif isinstance(matrix, np.ndarray) and self.alphabet:  # Biopython's would take an integer for a position.
            self.read = _reader_of_table(np.asarray(matrix), self.alphabet, self.alphabet)
        elif isinstance(matrix, Mapping) and isinstance(next(iter(matrix.values()), None), Mapping):
            self.read = lambda x, y: matrix[x][y]
            self.alphabet = list(matrix)
        elif isinstance(matrix, Mapping):
            self.alphabet = list(dict.fromkeys(letter for key in matrix if isinstance(key, tuple) for letter in key))

    def all_scores(self) -> list[Number]:
        """Return the score of every pair of letters, row by row. A pair that the sequences cannot form gets 0."""
        letters, read = self.sequences.letters, self.read
        count = len(letters)
        scores: list[Number] = [0] * count**2
        for a_code, b_code in product(*self.sequences.alphabets()):
            try:
                score = read(letters[a_code], letters[b_code])
            except LookupError:
                score = None
            is_plain = type(score) in (int, float) and score < math.inf
            scores[a_code * count + b_code] = score if is_plain else self._checked_score(a_code, b_code)
        return scores

    def _checked_score(self, a_code: int, b_code: int) -> Number:
        score = self._score_in_any_form(self.sequences.letters[a_code], self.sequences.letters[b_code])
        if score is None:
            raise ValueError(self._explain_missing_score(a_code, b_code))
        return score

    def warn_of_cases(self) -> None:
        """Warn if the matrix scores a pair of small letters differently from their capitals, which are used."""
        a_characters, b_characters = self.sequences.characters
        if all(without_case(character) == character for character in a_characters | b_characters):
            return
        for x, y in product(sorted(a_characters), sorted(b_characters)):
            capitals = without_case(x), without_case(y)
            if (x, y) == capitals:
                continue
            own_score, used_score = self._first_score([(x, y)]), self._score_in_any_form(*capitals)
            if own_score is not None and own_score != used_score:
                warn(
                    f"matrix[{x!r}, {y!r}] is {own_score}, but letter case is ignored, so that pair scores"
                    f" {used_score}. To tell the cases apart, pass ignore_case=False"
                )
                return

    def _score_in_any_form(self, x: Any, y: Any) -> Number | None:
        """Look a pair up as it is, in small letters if case is ignored, and then with its two letters swapped."""
        x_forms, y_forms = ((x, x.lower()), (y, y.lower())) if self.sequences.ignores_case else ((x,), (y,))
        return self._first_score([*product(x_forms, y_forms), *product(y_forms, x_forms)])

    def _first_score(self, pairs: list[tuple[Any, Any]]) -> Number | None:
        for x, y in pairs:
            try:
                return number_or(f"matrix[{x!r}, {y!r}]", self.read(x, y), -math.inf)
            except LookupError:
                continue
        return None

    def _explain_missing_score(self, a_code: int, b_code: int) -> str:
        x, y = self.sequences.letters[a_code], self.sequences.letters[b_code]
        scores_words = self.alphabet and all(isinstance(each, str) and len(each) > 1 for each in self.alphabet)
        if self.sequences.is_text and scores_words:
            size = len(self.alphabet[0])
            return (
                f"matrix scores items such as {self.alphabet[0]!r}, not single letters: pass a and b as lists of"
                f" those, such as [a[i : i + {size}] for i in range(0, len(a), {size})]"
            )
        for code, letter in ((a_code, x), (b_code, y)):
            is_unknown = all(self._score_in_any_form(letter, other) is None for other in (x, y, *self.alphabet[:1]))
            if is_unknown:
                stand_ins = [each for each in ("X", "T" if letter == "U" else "N") if each in self.alphabet]
                example = f", such as {stand_ins[0]!r}" if stand_ins else ""
                return (
                    f"matrix has no score for {letter!r}, at {self.sequences.first_place(code)}: replace it with a"
                    f" letter that the matrix has{example}, or remove it"
                )
        return f"matrix has no score for {x!r} against {y!r}: add that pair, with -inf to forbid it"


def _reader_of_table(table: Array, row_letters: list[Any], column_letters: list[Any]) -> Callable[[Any, Any], Any]:
    rows, columns = ({letter: place for place, letter in enumerate(each)} for each in (row_letters, column_letters))
    if table.shape != (len(rows), len(columns)):
        raise ValueError(
            f"matrix has the shape {table.shape}, but {len(rows)} distinct letters for its rows and {len(columns)} for"
            " its columns: give it one row and one column for each letter"
        )
    return lambda x, y: table.item(rows[x], columns[y])
