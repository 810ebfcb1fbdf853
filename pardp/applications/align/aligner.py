"""Aligns one pair of sequences under options that have been checked, by any method."""

import math
from typing import Any

import numpy as np

from pardp._types import Array
from pardp.applications.align import auto
from pardp.applications.align.scoring import AlignmentProblem, GapPenalty, PairScores, Scoring
from pardp.applications.align.units import in_units
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.core.sequences import Opcode
from pardp.core.totals import FLOAT
from pardp.problems.gap import api as gap_problem
from pardp.problems.gap.grid import Free
from pardp.problems.gap.moves import Script

FREE_AT_ENDS = {"global": Free.NOTHING, "local": Free.ANYTHING, "semiglobal": Free.A | Free.B, "infix": Free.A}


class Aligner:
    """The mode and the scoring of one call. They serve any sequences that the penalties' tables are long enough for.

    Attributes:
        scoring: The user's scores and penalties.
        units: The same in integers, if the user gave floats and they can be converted.
    """

    def __init__(self, mode: Any, pairs: PairScores, deletion: GapPenalty, insertion: GapPenalty) -> None:
        checks.choice("mode", mode, *FREE_AT_ENDS)
        self.mode, self.free = mode, FREE_AT_ENDS[mode]
        self.scoring = Scoring(pairs, deletion, insertion)
        has_floats = self.scoring.dtype == FLOAT
        self.units = in_units(pairs, deletion, insertion, self.scoring.largest_total) if has_floats else None

    def solve(self, run: Run, a: Array, b: Array) -> Script:
        """Return a best alignment of two sequences of codes, with its cost in the user's scores."""
        scoring = self.scoring if self.units is None else self.units.scoring
        problem = AlignmentProblem(a.astype(np.int64), b.astype(np.int64), scoring, self.free, self.free)
        script = auto.solve(run, problem) if run.method == "auto" else gap_problem.solve(run, problem.grid())
        if self.units is None:
            return script
        if scoring.needs_forbidden_move(script.cost):
            return Script(math.inf, [])
        cost = self.units.as_given(script.cost) if self.units.is_exact else self._cost_of(script.opcodes, a, b)
        return Script(cost, script.opcodes)

    def no_alignment_error(self, a_name: str, b_name: str) -> ValueError:
        return ValueError(
            f"there is no {self.mode} alignment of {a_name} and {b_name}: each one needs a gap or a pair that an"
            ' infinite cost forbids. Make that cost finite, or use mode="local"'
        )

    def _cost_of(self, opcodes: list[Opcode], a: Array, b: Array) -> float:
        """Add up the cost of a script from scores that have not been rounded."""
        costs = []
        for tag, a_start, a_stop, b_start, b_stop in opcodes:
            if tag == "delete":
                costs.append(self.scoring.deletion.table[a_stop - a_start])
            elif tag == "insert":
                costs.append(self.scoring.insertion.table[b_stop - b_start])
            else:
                costs += (-self.scoring.pairs(a[a_start:a_stop], b[b_start:b_stop])).tolist()
        return math.fsum(costs)
