"""The warning for a sequence that still has its file's layout: a header, line breaks or blocks of letters."""

import re

from pardp._errors import warn

HEADER = re.compile(r"^[>;].*", re.MULTILINE)
# DNA or RNA has this share of plain bases, and ambiguity codes for the rest.
PLAIN_BASES = 0.9
# Most letters are amino acids too, so a protein shows by its length, its capitals, and words longer than prose has.
FEWEST_RESIDUES = 20
PROTEIN_WORD = 8


def warn_of_layout(name: str, text: str) -> None:
    if (space := re.search(r"\s", text)) is None:
        return
    # GenBank numbers its lines.
    if not _is_biological([word for word in HEADER.sub("", text).split() if not word.isdigit()]):
        return
    if header := HEADER.search(text):
        place, fault = header.start(), "begins a header"
        cure = 'pass the sequence alone, such as Bio.SeqIO.read(file, "fasta").seq'
    else:
        place, fault = space.start(), "is a line break" if space[0] in "\r\n" else "is a space"
        cure = f'keep only the sequence, as by "".join(filter(str.isalpha, {name}))'
    warn(f"{name} looks like DNA or protein, but {name}[{place}] {fault}, which is aligned like any letter: {cure}")


def _is_biological(words: list[str]) -> bool:
    letters = "".join(words)
    word_length, capitals = len(letters) / max(len(words), 1), letters.upper()
    if re.fullmatch(r"[ACGTRYKMSWBDHVN-]{4,}|[ACGURYKMSWBDHVN-]{4,}", capitals):
        plain = sum(map(capitals.count, "ACGTUN-")) >= PLAIN_BASES * len(letters)
        if plain and word_length >= (3 if letters.isupper() else 4):  # codons, but not "a cat at a tag"
            return True
    residues = re.fullmatch(r"[ACDEFGHIKLMNPQRSTVWYX*-]+", letters)
    return bool(residues) and len(letters) >= FEWEST_RESIDUES and word_length >= PROTEIN_WORD
