"""The longest increasing subsequence."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.lis.result import LISResult

__all__ = ["LISResult"]
