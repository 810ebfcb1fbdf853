"""What the tests of alignments share: random input and options, and Biopython as an oracle."""

import math

import pytest

MODES = ["global", "local", "semiglobal", "infix"]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def random_text(rng, letters, length):
    return "".join(rng.choice(list(letters), length))


def relatives(rng, n, letters, edits, longest):
    """A sequence, and a copy with substitutions, gaps, and blocks that are repeated or moved."""
    a = rng.choice(list(letters), n).tolist()
    b = a.copy()
    for kind in rng.integers(0, 7, edits).tolist():
        at, other, size = *rng.integers(0, len(b) + 1, 2).tolist(), int(rng.integers(1, longest + 1))
        new, block = rng.choice(list(letters), size).tolist(), b[other : other + size]
        if kind == 6:
            del b[other : other + size]
        b[at : at + [1, 1, 1, size, 0, 0, 0][kind]] = [new[:1], new[:1], new[:1], [], new, block, block][kind]
    return "".join(a), "".join(b)


def affine_options(rng, letters, unit):
    """Scores and two affine penalties, all multiples of `unit`. They tie often, and some forbid a move."""

    def penalty():
        extension = pick(rng, 0, 1, 1, 2)
        opening = extension + pick(rng, 0, 0, 1, 2, 4, 4, 4, math.inf)
        return lambda length: unit * (opening + extension * (length - 1))

    gap = pick(rng, penalty(), (penalty(), penalty()))
    if rng.random() < 0.3:
        pairs = [(x, y) for x in letters for y in letters]
        return {"gap": gap, "matrix": {(x, y): unit * int(rng.integers(-4, 2) + 3 * (x == y)) for x, y in pairs}}
    match = pick(rng, 0, 0, 1, 2, 5)
    return {"gap": gap, "match": unit * match, "mismatch": unit * pick(rng, -1, -3, -20, -math.inf, match - 1)}


def biopython(mode, **scores):
    peer = pytest.importorskip("Bio.Align").PairwiseAligner(mode="local" if mode == "local" else "global", **scores)
    if mode in ("semiglobal", "infix"):
        setattr(peer, "end_gap_score" if mode == "semiglobal" else "end_deletion_score", 0)
    return peer
