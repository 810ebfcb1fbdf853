"""The everyday jobs: clusters, change points, diffs, alignments and wrapped text.

Each of them reads a user's data, states the job as one of the paper's problems, and returns the answer in the user's
own terms. They use the same tools as the solvers do, such as `scheduler`, `run`, `Budget` and `blockwise`. The opening
of `pardp/problems/__init__.py` explains those, and the words *state*, *decision*, *route*, *work* and *step*.
"""
