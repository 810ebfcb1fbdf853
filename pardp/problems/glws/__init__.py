"""The generalized least-weight subsequence problem (GLWS)."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.glws.result import GLWSResult

__all__ = ["GLWSResult"]
