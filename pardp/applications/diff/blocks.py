"""The record of one block of a diff, and how far a run of lines can slide."""

from typing import Any, NamedTuple, TypeAlias

# What is compared for each line of one side: the line itself, or a number that stands for the user's key of it.
Keys: TypeAlias = list[Any]


class Block(NamedTuple):
    """The lines `a[a_start:a_stop]` become `b[b_start:b_stop]`."""

    a_start: int
    a_stop: int
    b_start: int
    b_stop: int

    @property
    def removes(self) -> bool:
        return self.a_start < self.a_stop

    @property
    def adds(self) -> bool:
        return self.b_start < self.b_stop

    def shifted(self, by: int) -> "Block":
        return Block(self.a_start + by, self.a_stop + by, self.b_start + by, self.b_stop + by)


def room_below(lines: Keys, start: int, stop: int, most: int) -> int:
    """Return how far the run `lines[start:stop]` can slide down, up to `most`. An empty run does not slide."""
    distance = 0
    while start < stop and distance < most and lines[start + distance] == lines[stop + distance]:
        distance += 1
    return distance


def room_above(lines: Keys, start: int, stop: int, most: int) -> int:
    """Return how far the run `lines[start:stop]` can slide up, up to `most`. An empty run does not slide."""
    distance = 0
    while start < stop and distance < most and lines[start - 1 - distance] == lines[stop - 1 - distance]:
        distance += 1
    return distance
