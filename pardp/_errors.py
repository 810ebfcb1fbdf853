"""The errors and the warning that pardp adds to Python's own."""

import os
import warnings
from inspect import currentframe

from pardp._types import public


@public
class NotMongeError(ValueError):
    """A cost function does not have the shape that was stated for it.

    The fast algorithms need a cost to be convex or concave in the sense of Monge. The message gives four positions at
    which this cost is not, and suggests a shape that would work.

    Examples
    --------
    >>> import numpy as np, pardp
    >>> pardp.glws(100, lambda j, i: np.sqrt(i - j), shape="convex")
    Traceback (most recent call last):
    pardp.NotMongeError: cost is not convex: ... The sample fits shape="concave". ...
    """


@public
class TooLargeError(MemoryError):
    """A job needs more memory than this process may use.

    A solver estimates its memory, and raises this before it allocates. It also raises this if an allocation fails all
    the same. The limits of a container or of ``ulimit`` are respected.

    Examples
    --------
    >>> import pardp
    >>> pardp.glws(10**15, lambda j, i: (i - j) ** 2)
    Traceback (most recent call last):
    pardp.TooLargeError: glws with n=1000000000000000 needs about ...
    """


@public
class WorkerError(RuntimeError):
    """A worker process died, or computed other costs than the calling process does.

    The call has no result. The next call starts new workers, and ``workers=1`` needs none.

    Examples
    --------
    >>> import pardp
    >>> try:
    ...     result = pardp.lis([3, 1, 2])
    ... except pardp.WorkerError:
    ...     result = pardp.lis([3, 1, 2], workers=1)
    """


@public
class PardpWarning(UserWarning):
    """The class of all of pardp's warnings.

    A warning means that the input looks mistaken, that the answer differs from what was asked for, or that the call
    is slower than it could be.

    Examples
    --------
    >>> import warnings, pardp
    >>> with warnings.catch_warnings(action="ignore", category=pardp.PardpWarning):
    ...     pardp.cluster([4, 4, 9], k=3).sizes.tolist()  # there are only two distinct values
    [2, 1]
    """


def warn(message: str) -> None:
    """Issue a `PardpWarning` that points at the user's line which called pardp."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PardpWarning, stacklevel=level)
