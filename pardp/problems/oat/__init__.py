"""Optimal alphabetic trees."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.oat.result import OATResult

__all__ = ["OATResult"]
