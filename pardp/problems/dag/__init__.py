"""Dynamic programming on an explicit DAG: the Cordon framework itself."""

# Results that were pickled in stored format 1 look for their class in this module.
from pardp.problems.dag.result import DAGResult

__all__ = ["DAGResult"]
