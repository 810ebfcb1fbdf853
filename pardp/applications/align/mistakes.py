"""Recognizes sequences that can be aligned as they are, but were probably not meant that way.

`align` also serves for ordinary text, in which spaces and line breaks are letters. So a file's layout gets a warning
only if the rest of the text looks like DNA, RNA or protein.
"""

import re
from typing import Any

# A header of the FASTA format, or one of its comments.
HEADER = re.compile(r"^[>;].*", re.MULTILINE)
# DNA or RNA, with the codes for ambiguous bases.
NUCLEOTIDES = re.compile(r"[ACGTRYKMSWBDHVN-]{4,}|[ACGURYKMSWBDHVN-]{4,}")
AMINO_ACIDS = re.compile(r"[ACDEFGHIKLMNPQRSTVWYX*-]+")
PLAIN_BASES = "ACGTUN-"
# In DNA or RNA, at least this share of the letters are plain bases or N.
SHARE_OF_PLAIN_BASES = 0.9
# Most letters are amino acids too. So without a header, a protein is told from prose in capitals by having at least
# this many letters, in words of at least this length on average.
SHORTEST_PROTEIN = 20
SHORTEST_PROTEIN_WORD = 8


def mistake_in_text(name: str, text: str) -> str | None:
    """Describe what is left in a biological sequence from a file's layout or from an earlier alignment, if anything."""
    return _file_layout(name, text) or _leftover_gap(name, text)


def may_be_mistaken(characters: set[str]) -> bool:
    """Whether `mistake_in_text` can find anything in text that has these characters."""
    return "-" in characters or any(map(str.isspace, characters))


def gap_mark_message(place: str, mark: str | None) -> str:
    return (
        f"{place} is {mark!r}, which is aligned like any other letter, and looks like a gap in the result. If it is"
        " left from an earlier alignment, remove it first"
    )


def _leftover_gap(name: str, text: str) -> str | None:
    """Names and prose have hyphens too, so a hyphen counts as a gap only in DNA, RNA or protein."""
    if "-" not in text or (text.istitle() and not text.isupper()):
        return None
    is_protein = AMINO_ACIDS.fullmatch(text) and ("--" in text or _looks_biological(text.split("-")))
    if is_protein or set(text.upper()) <= set(PLAIN_BASES) or _looks_biological([text.lower()]):
        return gap_mark_message(f"{name}[{text.index('-')}]", "-")
    return None


def _file_layout(name: str, text: str) -> str | None:
    """Describe a header, a line break, or a space between blocks of letters."""
    whitespace = re.search(r"\s", text)
    if whitespace is None:
        return None
    header = HEADER.search(text)
    body = HEADER.sub("", text)
    words = [word for word in body.split() if not word.isdigit()]  # The GenBank format numbers its lines.
    if not (_looks_biological(words) or (header and _is_record_body(body))):
        return None
    if header:
        place, fault = header.start(), "begins a header"
        cure = 'pass the sequence alone, such as Bio.SeqIO.read(file, "fasta").seq'
    else:
        place, fault = whitespace.start(), "is a line break" if whitespace[0] in "\r\n" else "is a space"
        cure = f'keep only the sequence, as by "".join(filter(str.isalpha, {name}))'
    return f"{name} looks like DNA or protein, but {name}[{place}] {fault}, which is aligned like any letter: {cure}"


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
        plain_bases = sum(map(capitals.count, PLAIN_BASES))
        # Words of three capitals are codons, but three small letters may be prose, such as "a cat at a tag".
        shortest_word = len("ATG") if letters.isupper() else len("ATG") + 1
        if plain_bases >= SHARE_OF_PLAIN_BASES * len(letters) and word_length >= shortest_word:
            return True
    is_long = len(letters) >= SHORTEST_PROTEIN and word_length >= SHORTEST_PROTEIN_WORD
    return is_long and bool(AMINO_ACIDS.fullmatch(letters))


def has_several_letters(item: Any) -> bool:
    """Whether an item of a list is itself a text, which no single character can match."""
    is_text = isinstance(item, str) or hasattr(item, "__bytes__")
    return is_text and hasattr(item, "__len__") and len(item) > 1
