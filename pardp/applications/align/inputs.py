"""Reads the sequences of `align` and of `align_scores`, and numbers their letters.

Each of the arguments `a` and `b` is a *side*: one sequence, or a collection of them. The sequences of a side are joined
end to end, so that their letters are numbered all at once.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import chain
from typing import Any

import numpy as np

from pardp._errors import warn
from pardp._types import Array, arange
from pardp.applications.align import mistakes
from pardp.core import containers
from pardp.core.sequences import encode, refuse_unhashable
from pardp.runtime.limits import require_memory

# Whatever the route, each letter has a code, a penalty and a column of the result, with their temporary copies.
BYTES_PER_LETTER = 56
# The letters of a collection of texts need only a joined copy, and codes.
BYTES_PER_CHARACTER = 12
# The first so many characters of a text are likely to include all its common ones.
SAMPLE_CHARACTERS = 1000


class Side:
    """The sequences of one argument, which are all text or all lists. Once joined, they begin at `starts`."""

    def __init__(self, name: str, sequences: list[Any], is_single: bool) -> None:
        self.name, self.sequences, self.is_single = name, sequences, is_single
        self.is_text = not sequences or isinstance(sequences[0], str)
        self.lengths = np.fromiter(map(len, sequences), np.int64, len(sequences))
        self.starts = np.concatenate(([0], self.lengths.cumsum()))

    def name_of(self, sequence: int) -> str:
        return self.name if self.is_single else f"{self.name}[{sequence}]"

    def place(self, position: int) -> str:
        """Say where a letter of the joined sequences stands, such as `b[3]` or `b[17][3]`."""
        sequence = int(self.starts.searchsorted(position, "right")) - 1
        return f"{self.name_of(sequence)}[{position - self.starts[sequence]}]"


class SequencePair:
    """The two sides.

    Attributes:
        is_text: Whether both are text. If not, both are lists.
        a, b: The joined sequences.
        letters: Their distinct letters. If case is ignored, the two cases of a letter are listed as the capital.
        a_codes, b_codes: The index in `letters` of each letter of `a` and `b`, in a narrow type.
    """

    def __init__(self, a: Side, b: Side, ignore_case: bool) -> None:
        self.sides = a, b
        self.is_text = a.is_text and b.is_text
        self.ignores_case = self.is_text and bool(ignore_case)
        a_length, b_length = a.starts.item(-1), b.starts.item(-1)
        bytes_each = BYTES_PER_CHARACTER if self.is_text and not (a.is_single and b.is_single) else BYTES_PER_LETTER
        job = f"aligning {a_length:,} and {b_length:,} letters"
        require_memory(bytes_each * (a_length + b_length), job, "split the sequences, or shorten them")
        self.a: Any = "".join(a.sequences) if self.is_text else _joined_items(a)
        self.b: Any = "".join(b.sequences) if self.is_text else _joined_items(b)
        self.letters, self.a_codes, self.b_codes = self._encode_text() if self.is_text else self._encode_lists()
        for message in self._mistakes_in_text() if self.is_text else self._mistakes_in_lists():
            warn(message)

    @cached_property
    def characters(self) -> tuple[set[str], set[str]]:
        """The distinct characters of each side's text."""
        return _distinct_characters(self.a), _distinct_characters(self.b)

    def alphabets(self) -> list[list[int]]:
        """Return the distinct codes of each side."""
        if not self.is_text:
            return [np.unique(codes).tolist() for codes in (self.a_codes, self.b_codes)]
        return [sorted({self.letters.index(self._letter_of(each)) for each in side}) for side in self.characters]

    def first_place(self, code: int) -> str:
        """Say where a letter first occurs."""
        side, codes = (self.sides[0], self.a_codes) if code in self.a_codes else (self.sides[1], self.b_codes)
        return side.place(int((codes == code).argmax()))

    def _letter_of(self, character: str) -> str:
        return without_case(character) if self.ignores_case else character

    def _encode_text(self) -> tuple[list[Any], Array, Array]:
        letter_of = {character: self._letter_of(character) for character in set.union(*self.characters)}
        letters = sorted(set(letter_of.values()))
        code_of = {letter: code for code, letter in enumerate(letters)}
        translation = {ord(character): code_of[letter] for character, letter in letter_of.items()}
        encoding, dtype = ("latin-1", "u1") if len(letters) <= 256 else ("utf-32-le", "<u4")
        a_bytes, b_bytes = (text.translate(translation).encode(encoding, "surrogatepass") for text in (self.a, self.b))
        return letters, np.frombuffer(a_bytes, dtype), np.frombuffer(b_bytes, dtype)

    def _encode_lists(self) -> tuple[list[Any], Array, Array]:
        try:
            sparse_codes = np.concatenate(encode(self.a, self.b))  # None of them exceeds the number of letters.
        except TypeError:
            for side, items in zip(self.sides, (self.a, self.b), strict=True):
                refuse_unhashable(items, side.place)
            raise
        count = len(sparse_codes)
        first_places = np.full(count + 1, count)
        np.minimum.at(first_places, sparse_codes, arange(count))
        is_used = first_places < count
        codes = (is_used.cumsum() - 1).take(sparse_codes).astype(np.min_scalar_type(int(is_used.sum())))
        both = self.a + self.b
        return [both[place] for place in first_places[is_used].tolist()], codes[: len(self.a)], codes[len(self.a) :]

    def _mistakes_in_text(self) -> Iterator[str]:
        """Describe the first mistake of each side."""
        for side, characters in zip(self.sides, self.characters, strict=True):
            if mistakes.may_be_mistaken(characters):
                found = (mistakes.mistake_in_text(side.name_of(t), text) for t, text in enumerate(side.sequences))
                if message := next(filter(None, found), None):
                    yield message

    def _mistakes_in_lists(self) -> Iterator[str]:
        a, b = self.sides
        for text, lists, items in ((a, b, self.b), (b, a, self.a)):
            if text.is_text and text.sequences:
                position = next((at for at, item in enumerate(items) if mistakes.has_several_letters(item)), None)
                if position is not None:
                    yield (
                        f"{text.name} is text, but {lists.place(position)} has {len(items[position])} letters, which"
                        " are aligned as if they were one. To align one text with each of many, pass the list of them"
                        f" to align_scores. To align words, split {text.name} into words too"
                    )
        for code, letter in enumerate(self.letters):
            if letter is None:
                yield mistakes.gap_mark_message(self.first_place(code), None)


def read_pair(a: Any, b: Any, ignore_case: bool) -> SequencePair:
    """Read two sequences."""
    return SequencePair(_single("a", a), _single("b", b), ignore_case)


def read_collections(a: Any, b: Any, ignore_case: bool, all_pairs: bool) -> SequencePair:
    """Read two collections of sequences, of which either may be a single text."""
    a_side, b_side = _collection("a", a), _collection("b", b)
    if not (all_pairs or a_side.is_single or b_side.is_single):
        if len(a_side.sequences) != len(b_side.sequences):
            raise ValueError(
                f"a has {len(a_side.sequences):,} sequences and b has {len(b_side.sequences):,}, so they cannot be"
                " paired in order: pass all_pairs=True to align each with each"
            )
        if containers.in_another_order(a, b):
            raise ValueError(
                "a and b have the same labels in different orders, but are paired by position: pass b.loc[a.index] to"
                " pair them by label, or list(b) to pair them as they stand"
            )
    return SequencePair(a_side, b_side, ignore_case)


def _single(name: str, sequence: Any) -> Side:
    return Side(name, [_as_text_or_list(name, sequence)], is_single=True)


def _collection(name: str, given: Any) -> Side:
    if _is_text(given):
        return _single(name, given)
    is_table = type(given) is np.ndarray and given.ndim == 2
    sequences = list(given) if is_table else containers.as_list(containers.items(name, given))
    if set(map(type, sequences)) not in ({str}, {list}):
        sequences = [_as_text_or_list(f"{name}[{t}]", containers.unboxed(each)) for t, each in enumerate(sequences)]
        are_text = [isinstance(sequence, str) for sequence in sequences]
        if any(are_text) and not all(are_text):
            raise TypeError(
                f"{name}[{are_text.index(True)}] is text, but {name}[{are_text.index(False)}] is not: pass all the"
                f" sequences of {name} as text, or all as lists"
            )
    return Side(name, sequences, is_single=False)


def _is_text(sequence: Any) -> bool:
    """Whether it is a string, bytes, or one of Biopython's sequences or records."""
    return isinstance(sequence, str | bytearray) or hasattr(type(sequence), "__bytes__")


def _as_text_or_list(name: str, sequence: Any) -> Any:
    if isinstance(sequence, str):
        return sequence
    if not _is_text(sequence):
        return containers.as_list(containers.items(name, sequence))
    if hasattr(sequence, "seq"):
        raise TypeError(f"{name} is a record: pass its .seq")
    return bytes(sequence).decode("latin-1")


def _joined_items(side: Side) -> list[Any]:
    items = list(chain.from_iterable(side.sequences))
    return list(map(containers.unboxed, items)) if any(map(containers.is_boxed, set(map(type, items)))) else items


def _distinct_characters(text: str) -> set[str]:
    if len(text) <= SAMPLE_CHARACTERS or not text.isascii():
        return set(text)
    # Deleting known characters from ASCII text is ten times as fast as adding each character to a set.
    common = set(text[:SAMPLE_CHARACTERS])
    return common | set(text.translate(dict.fromkeys(map(ord, common))))


@cache
def without_case(letter: str) -> str:
    """Return the one form that stands for both cases of a letter, which is the capital where that is one letter.

    Sharing a capital is not enough, since the Turkish dotless i has the same capital as i, but is another letter.
    """
    small = letter.lower()
    for form in (small.upper(), small):
        if len(form) == 1 and form.casefold() == letter.casefold():
            return form
    return letter
