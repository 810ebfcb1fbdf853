"""The longest common subsequence."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.lcs.result import LCSResult, MatchesResult

__all__ = ["LCSResult", "MatchesResult"]
