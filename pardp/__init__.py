"""Parallel dynamic programming, after Ding, Gu and Sun (SPAA 2024)."""

from pardp._errors import NotMongeError, PardpWarning, TooLargeError, WorkerError
from pardp._stats import Stats
from pardp.problems.glws import GLWSResult, glws
from pardp.runtime.team import shutdown
