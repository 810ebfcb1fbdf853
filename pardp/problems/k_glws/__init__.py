"""GLWS with exactly k segments."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.k_glws.result import KGLWSResult

__all__ = ["KGLWSResult"]
