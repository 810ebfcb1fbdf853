"""Warnings for sequences that can be aligned as they are, but were probably not meant that way.

`align` also serves for ordinary text, in which spaces and line breaks are letters. So a file's layout gets a warning
only if the rest of the text looks like DNA, RNA or protein.
"""

import re
from typing import Any

from pardp._errors import warn

# A header of the FASTA format, or one of its comments.
HEADER = re.compile(r"^[>;].*", re.MULTILINE)
# DNA or RNA, with the codes for ambiguous bases.
NUCLEOTIDES = re.compile(r"[ACGTRYKMSWBDHVN-]{4,}|[ACGURYKMSWBDHVN-]{4,}")
AMINO_ACIDS = re.compile(r"[ACDEFGHIKLMNPQRSTVWYX*-]+")
# In DNA or RNA, at least this share of the letters are plain bases or N.
SHARE_OF_PLAIN_BASES = 0.9
# Most letters are amino acids too. So without a header, a protein is told from prose in capitals by having at least
# this many letters, in words of at least this length on average.
SHORTEST_PROTEIN = 20
SHORTEST_PROTEIN_WORD = 8


def warn_of_file_layout(name: str, text: str) -> None:
    """Warn if a biological sequence still has a header, line breaks, or spaces between blocks of letters."""
    whitespace = re.search(r"\s", text)
    if whitespace is None:
        return
    header = HEADER.search(text)
    body = HEADER.sub("", text)
    words = [word for word in body.split() if not word.isdigit()]  # The GenBank format numbers its lines.
    if not (_looks_biological(words) or (header and _is_record_body(body))):
        return
    if header:
        place, fault = header.start(), "begins a header"
        cure = 'pass the sequence alone, such as Bio.SeqIO.read(file, "fasta").seq'
    else:
        place, fault = whitespace.start(), "is a line break" if whitespace[0] in "\r\n" else "is a space"
        cure = f'keep only the sequence, as by "".join(filter(str.isalpha, {name}))'
    warn(f"{name} looks like DNA or protein, but {name}[{place}] {fault}, which is aligned like any letter: {cure}")


def _is_record_body(body: str) -> bool:
    """Whether the text under a header is that of a FASTA record, however short: unbroken lines of one case."""
    lines = [line.strip() for line in body.splitlines()]
    letters = "".join(lines)
    # Capitals may include the rare amino acids. Small letters must avoid them, to tell a record from a quotation.
    return bool(re.fullmatch(r"[A-Z*-]+", letters) or (letters.islower() and AMINO_ACIDS.fullmatch(letters.upper())))


def _looks_biological(words: list[str]) -> bool:
    letters = "".join(words)
    capitals = letters.upper()
    word_length = len(letters) / max(len(words), 1)
    if NUCLEOTIDES.fullmatch(capitals):
        plain_bases = sum(map(capitals.count, "ACGTUN-"))
        # Words of three capitals are codons, but three small letters may be prose, such as "a cat at a tag".
        shortest_word = len("ATG") if letters.isupper() else len("ATG") + 1
        if plain_bases >= SHARE_OF_PLAIN_BASES * len(letters) and word_length >= shortest_word:
            return True
    is_long = len(letters) >= SHORTEST_PROTEIN and word_length >= SHORTEST_PROTEIN_WORD
    return is_long and bool(AMINO_ACIDS.fullmatch(letters))


def warn_of_text_against_list(a: Any, b: Any) -> None:
    """Warn if one sequence is text and the other a list of longer sequences, which no single character can match."""
    for text_name, text, list_name, items in (("a", a, "b", b), ("b", b, "a", a)):
        if isinstance(text, str) and isinstance(items, list):
            place = next((place for place, item in enumerate(items) if _has_several_letters(item)), None)
            if place is not None:
                warn(
                    f"{text_name} is text, but {list_name} is a list, and {list_name}[{place}] has"
                    f" {len(items[place])} letters, which are aligned as if they were one. To align each item of"
                    f" {list_name}, call align once for each. To align words, pass {text_name} as a list too"
                )


def _has_several_letters(item: Any) -> bool:
    is_text = isinstance(item, str) or hasattr(item, "__bytes__")
    return is_text and hasattr(item, "__len__") and len(item) > 1
