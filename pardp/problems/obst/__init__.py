"""Optimal binary search trees."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.obst.result import OBSTResult

__all__ = ["OBSTResult"]
