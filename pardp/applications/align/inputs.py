"""Reads the two sequences of `align`, and numbers their letters."""

from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array
from pardp.applications.align.mistakes import warn_of_file_layout, warn_of_text_against_list
from pardp.core import containers
from pardp.core.sequences import code_points, encode
from pardp.runtime.limits import require_memory

# Whatever the route, each letter has a code, a penalty and a column of the result, with their temporary copies.
BYTES_PER_LETTER = 56


class SequencePair:
    """The two sequences.

    Attributes:
        is_text: Whether both are text. If not, both are lists.
        a, b: The sequences.
        letters: Their distinct letters. In text, the two cases of a letter are one, which is listed as the capital.
        a_codes, b_codes: The index in `letters` of each letter of the sequences.
    """

    def __init__(self, a: Any, b: Any) -> None:
        a, b = _as_text_or_list("a", a), _as_text_or_list("b", b)
        job = f"align of {len(a):,} and {len(b):,} letters"
        require_memory(BYTES_PER_LETTER * (len(a) + len(b)), job, "split the sequences, or shorten them")
        self.is_text = isinstance(a, str) and isinstance(b, str)
        self.a: Any = a if self.is_text else list(a)
        self.b: Any = b if self.is_text else list(b)
        if self.is_text:
            warn_of_file_layout("a", a)
            warn_of_file_layout("b", b)
            self.letters, self.a_codes, self.b_codes = _encode_text(a, b)
        else:
            self.letters, self.a_codes, self.b_codes = _encode_lists(self.a, self.b)
            warn_of_text_against_list(a, b)
        self._warn_of_gap_marks()

    def first_place(self, code: int) -> str:
        """Say where a letter first occurs, such as `b[3]`."""
        name, codes = ("a", self.a_codes) if code in self.a_codes else ("b", self.b_codes)
        return f"{name}[{int((codes == code).argmax())}]"

    def _warn_of_gap_marks(self) -> None:
        for code, letter in enumerate(self.letters):
            if letter is None or (self.is_text and letter == "-"):
                warn(
                    f"{self.first_place(code)} is {letter!r}, which is aligned like any other letter, and looks like"
                    " a gap in the result. If it is left from an earlier alignment, remove it first"
                )


def _as_text_or_list(name: str, sequence: Any) -> Any:
    if isinstance(sequence, str):
        return sequence
    if isinstance(sequence, bytearray) or hasattr(sequence, "__bytes__"):  # Bytes, or one of Biopython's objects.
        if hasattr(sequence, "seq"):
            raise TypeError(f"{name} is a record: pass its .seq")
        return bytes(sequence).decode("latin-1")
    return [containers.unboxed(item) for item in containers.as_list(containers.items(name, sequence))]


def without_case(letter: str) -> str:
    """Return the capital of a letter, unless that is several letters, as for the German sharp s."""
    capital = letter.upper()
    return capital if len(capital) == 1 else letter


def _encode_text(a: str, b: str) -> tuple[list[Any], Array, Array]:
    characters = set(a) | set(b)
    letters = sorted({without_case(character) for character in characters})
    code_of = {letter: code for code, letter in enumerate(letters)}
    translation = {ord(character): code_of[without_case(character)] for character in characters}
    return letters, code_points(a.translate(translation)), code_points(b.translate(translation))


def _encode_lists(a: list[Any], b: list[Any]) -> tuple[list[Any], Array, Array]:
    _, first_places, codes = np.unique(np.concatenate(encode(a, b)), return_index=True, return_inverse=True)
    both = a + b
    return [both[place] for place in first_places.tolist()], codes[: len(a)], codes[len(a) :]
