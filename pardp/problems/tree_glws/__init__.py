"""GLWS along every path from the root of a tree."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.tree_glws.result import TreeGLWSResult

__all__ = ["TreeGLWSResult"]
