"""Step 3: slides each block that only adds lines, or only removes them, to where it reads best.

A reader expects a block to begin and end where the text is least indented, and after blank lines. Of equally good
places, the lowest in the file is taken. Sliding keeps the same lines outside the block, so the diff stays shortest.
"""

from itertools import pairwise

from pardp.applications.diff.blocks import Block, Keys, room_above, room_below

# At most this many places are tried for one block, from the lowest up.
MOST_PLACES = 100
# At most this many blank lines are looked past, on each side of a block's boundary.
MOST_BLANKS = 8


def slide_blocks(a: Keys, b: Keys, blocks: list[Block], a_lines: list[str], b_lines: list[str]) -> list[Block]:
    """The keys say how far a block can slide, and the lines say where it reads best."""
    blocks = _join_runs(a, b, blocks)
    placed: list[Block] = []
    for number, block in enumerate(blocks):
        if not (block.removes and block.adds):
            kept_above = block.a_start - (placed[-1].a_stop if placed else 0)
            kept_below = (blocks[number + 1].a_start if number + 1 < len(blocks) else len(a)) - block.a_stop
            if block.removes:
                shift = _best_shift(a, a_lines, block.a_start, block.a_stop, kept_above, kept_below)
            else:
                shift = _best_shift(b, b_lines, block.b_start, block.b_stop, kept_above, kept_below)
            block = block.shifted(shift)
        if placed and placed[-1].a_stop == block.a_start:  # It has slid against the block before, so they are one.
            upper = placed.pop()
            block = Block(upper.a_start, block.a_stop, upper.b_start, block.b_stop)
        placed.append(block)
    return placed


def _join_runs(a: Keys, b: Keys, blocks: list[Block]) -> list[Block]:
    """Where the removed lines of two neighbouring blocks can slide together, join them. Likewise the added lines."""
    removed = _join_runs_of_one_side(a, [[block.a_start, block.a_stop] for block in blocks])
    added = _join_runs_of_one_side(b, [[block.b_start, block.b_stop] for block in blocks])
    joined = (Block(*a_run, *b_run) for a_run, b_run in zip(removed, added, strict=True))
    return [block for block in joined if block.removes or block.adds]


def _join_runs_of_one_side(lines: Keys, runs: list[list[int]]) -> list[list[int]]:
    """Each run is `[start, stop]`, and is changed in place. A run that has given up its lines is left empty."""
    for upper, lower in pairwise(runs):
        (upper_start, upper_stop), (lower_start, lower_stop) = upper, lower
        if upper_start == upper_stop or lower_start == lower_stop:
            continue
        between = lower_start - upper_stop
        if room_above(lines, lower_start, lower_stop, between) == between:
            upper[:], lower[:] = (upper_start, lower_stop - between), (lower_stop, lower_stop)
        elif room_below(lines, upper_start, upper_stop, between) == between:
            upper[:], lower[:] = (upper_start, upper_start), (upper_start + between, lower_stop)
    return runs


def _best_shift(keys: Keys, lines: list[str], start: int, stop: int, kept_above: int, kept_below: int) -> int:
    up, down = room_above(keys, start, stop, kept_above), room_below(keys, start, stop, kept_below)
    if up == down == 0:
        return 0
    shifts = range(down, -up - 1, -1)[:MOST_PLACES]
    return min(shifts, key=lambda shift: _untidiness(lines, start + shift, stop + shift))


def _untidiness(lines: list[str], start: int, stop: int) -> tuple[int, int]:
    """Rate a place for a run: first by the indentation after its two boundaries, then by blank lines before them."""
    indentation = blank_lines = 0
    for boundary in (start, stop):
        following = lines[boundary : boundary + MOST_BLANKS]
        text = next((line.expandtabs() for line in following if line.strip()), "")
        indentation += len(text) - len(text.lstrip())
        preceding = lines[max(boundary - MOST_BLANKS, 0) : boundary][::-1]
        blank_lines += next((count for count, line in enumerate(preceding) if line.strip()), len(preceding))
    return indentation, -blank_lines
