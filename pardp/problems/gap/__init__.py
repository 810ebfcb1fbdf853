"""The GAP problem: edit distance where a whole run of deletions or insertions has one cost."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.gap.result import GapResult

__all__ = ["GapResult"]
