"""Where to lay the lanes of a bet: by the length of the segments there, which a few costs foretell.

All of this steers, and proves nothing.
"""

from typing import NamedTuple

import numpy as np

from pardp._types import Array, arange
from pardp.phases.ranges import run_starts, split_by
from pardp.problems.glws.table import Table
from pardp.runtime.scheduler import Scheduler

# Places at which the length is probed. Each takes the middle three of itself and this many neighbours a side.
PROBES = 256
NEIGHBOURS = 3
# On random input a fresh run takes about length^1.5 states to agree. A lane is this many times longer.
LANE_FACTOR = 8
SHORTEST_LANE = 200
# A minimum length leaves a run less freedom, so a lane also holds this many of the shortest segments.
LANE_SEGMENTS = 64
# Where fewer lanes than this fit, they shrink, to a quarter at most, for all the more healing that they then need.
AMPLE_LANES = 8
# States finalized by one pass over the lanes of a first bet: enough to hide its fixed cost.
FIRST_FRONTIER = 1 << 14
# With fewer states in a pass than this, the in-order sweep is as fast.
LEAST_FRONTIER = 600
LEAST_LANES = 4
# With at most this many live candidates a state, trying them all beats finding the cordon.
MOST_STEPPED_CHOICES = 12
# Each kind of lane pays for its own passes, so fewer states than this join the other kind.
FEWEST_APART = 50_000
# Segments looked back on, to see a run forget its start.
PILOT_SEGMENTS = 8
# Regular input never does. It shows in segments this long that all but agree in length.
SHORTEST_REGULAR = 4
# It also leaves more paths unmerged than this many times the root of a length, where random input leaves under one.
MOST_UNMERGED = 2
# States whose segments are compared in length, evenly spread.
MOST_COMPARED = 1 << 14


class Bet(NamedTuple):
    """Lane p has the states after `bounds[p]` up to `bounds[p + 1]`, in segments of about `lengths[p]`.

    One that is `stepped` goes without a cordon.
    """

    bounds: Array
    lengths: Array
    stepped: Array

    def parts(self, first: int = 0) -> list[Array]:
        """The lanes from `first` on that advance together."""
        kinds = (each[first:].nonzero()[0] + first for each in (self.stepped, ~self.stepped))
        return [lanes[part] for lanes in kinds for part in split_by(self.lengths.take(lanes))]


class Survey:
    """Segments after the state `edges[p]`, up to the next such, are about `lengths[p]` long."""

    def __init__(self, table: Table, edges: Array, lengths: Array) -> None:
        self.table, self.edges, self.lengths, count = table, edges, lengths, len(lengths)
        choices, few = lengths - table.windows.shortest, FEWEST_APART * count / np.ptp(edges)
        self.stepped = choices <= MOST_STEPPED_CHOICES
        if (short := np.count_nonzero(self.stepped)) > count - few and choices.max() <= 2 * MOST_STEPPED_CHOICES:
            self.stepped[:] = 2 * short > count
        elif short < few:
            self.stepped[:] = False
        if self.stepped.any():  # such lanes take a pass for each state, so they end together if they are equal
            self.lengths[self.stepped] = self.lengths[self.stepped].mean().round()

    @classmethod
    def probed(cls, scheduler: Scheduler, table: Table, now: int) -> "Survey":
        """It overrates the lengths where some places are far cheaper to cut than those that it tries."""
        count = min((table.n - now) // SHORTEST_LANE + 1, PROBES)
        edges = now + (table.n - now) * arange(count + 1) // count
        lengths = _probe(scheduler, table, (edges[:-1] + edges[1:]) // 2)
        near = lengths.take(arange(count)[:, None] + arange(-NEIGHBOURS, NEIGHBOURS + 1), mode="clip")
        return cls(table, edges, np.sort(near)[:, NEIGHBOURS - 1 : NEIGHBOURS + 2].sum(axis=1) // 3)

    def plan(self, now: int, stake: int, factor: int) -> Bet | int:
        """Lanes from `now` on, `factor` times as long as usual. If they would not pay, the state to ask again from."""
        first, shortest = int(self.edges.searchsorted(now, "right")) - 1, self.table.windows.shortest
        edges, lengths, stepped = np.maximum(self.edges[first:], now), self.lengths[first:], self.stepped[first:]
        usual = np.maximum(LANE_FACTOR * lengths**1.5, max(SHORTEST_LANE, LANE_SEGMENTS * shortest)) * factor
        least = np.maximum(usual / 4, max(SHORTEST_LANE, 4 * shortest))
        # The bet ends where not even two lanes would fit in the rest of the table. Single rounds fork better there.
        fits = np.append(2 * least <= edges[-1] - now, False)
        stop = int(fits.argmin())
        again = int(edges[stop + fits[stop:].argmax()] if fits[stop:].any() else edges[-1])
        widths = np.clip((edges[stop] - now) // AMPLE_LANES, least[:stop], usual[:stop])
        passed = np.append(0, np.diff(edges[: stop + 1]) / widths).cumsum()  # lanes before each edge
        if (room := int(passed[-1] + 0.01)) < 2:
            return again
        if room < AMPLE_LANES:  # a power of two divides evenly among workers
            room = 1 << room.bit_length() - 1
        bounds = np.interp(np.linspace(0, passed[-1], room + 1), passed, edges[: stop + 1]).astype(np.int64)
        places = edges.searchsorted((bounds[:-1] + bounds[1:]) // 2, "right") - 1
        lengths, stepped = lengths.take(places), stepped.take(places)
        # What each lane adds to a pass, in states of a Cordon round.
        paces = np.where(stepped, np.maximum(lengths // 3, max(shortest, 2)), lengths)
        lanes = max(int(paces.cumsum().searchsorted(stake * FIRST_FRONTIER)) + 1, AMPLE_LANES)
        lanes = room if 2 * lanes > room else lanes
        bet = Bet(bounds[: lanes + 1], lengths[:lanes], stepped[:lanes])
        # A stepped pass has far fewer calls, and a bet after a loss must promise more.
        # Very few lanes pay only as a part each.
        wide = np.maximum(lengths, MOST_STEPPED_CHOICES).sum() >= LEAST_FRONTIER * factor**0.5
        return bet if wide and (room >= LEAST_LANES or len(bet.parts()) > 1) else again


def _probe(scheduler: Scheduler, table: Table, cuts: Array) -> Array:
    """A cut first pays between ends that are about 0.7 of a best segment away. Those ends move out by that ratio."""
    windows, lengths, asked, half = table.windows, np.full(len(cuts), table.n), arange(len(cuts)), 1
    while len(asked) and half < table.n:
        longer = max(half * 10 // 7, half + 1)
        if longer > windows.shortest:
            half = max(half, windows.shortest)
            start = np.maximum(np.minimum(cuts.take(asked) - half, table.n - 2 * half), 0)
            middle, stop = start + half, np.minimum(start + 2 * half, table.n)
            pays = start < windows.first(stop)
            if len(some := (~pays & (middle <= windows.last(stop))).nonzero()[0]):
                a, b, c = (each.take(some) for each in (start, middle, stop))
                whole, left, right = table.cost(np.concatenate((a, a, b)), np.concatenate((c, b, c))).reshape(3, -1)
                pays[some] = whole / 2 - left / 2 > right / 2  # halves cannot overflow
                scheduler.count(3 * len(some))
            lengths[asked[pays]], asked = (half + longer) // 2, asked[~pays]
        half = longer
    return lengths


def forgets(table: Table, now: int) -> bool | None:
    """Whether the paths to the live candidates have mostly merged. None if they are too short to tell."""
    state = now
    for _ in range(PILOT_SEGMENTS):
        if (state := table.best.item(state)) <= 0:
            return None
    regular = now - state > PILOT_SEGMENTS * (SHORTEST_REGULAR - 1)
    stride = (now - state) // MOST_COMPARED + 1
    if regular and np.ptp(arange(state, now, stride) - table.best[state:now:stride]) <= 2:
        return False
    states = arange(table.best.item(now), now) + 1
    for _ in range(PILOT_SEGMENTS - 1):
        states = table.best.take(states)
    return bool(np.count_nonzero(run_starts(states)) ** 2 <= MOST_UNMERGED**2 * len(states))
