"""The errors and the warning that pardp adds to Python's own."""

import os
import warnings
from inspect import currentframe

from pardp._types import public


@public
class NotMongeError(ValueError):
    """A cost function breaks the convex or concave shape stated for it."""


@public
class TooLargeError(MemoryError):
    """A job would need more memory than this process may use. Raised before allocating."""


@public
class WorkerError(RuntimeError):
    """A worker process died, or was found to have computed other costs. The next call starts new workers."""


@public
class PardpWarning(UserWarning):
    """The answer was not reached, or does not look, as the caller asked, or the input looks mistaken."""


def warn(message: str) -> None:
    """Issue a `PardpWarning` that points at the line which called pardp."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PardpWarning, stacklevel=level)
