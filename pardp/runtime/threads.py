"""Threads for the passes over memory that only the caller can make.

Workers cannot reach the caller's private arrays. So it is the caller that copies a user's input into shared memory and
the result out of it, checks the input, and reserves new pages. NumPy and the system release the interpreter's lock
during such passes, so threads can share them. Each thread takes a huge page (2 MB) at a time.

The threads are started for one pass and end with it. An executor from `concurrent.futures` would refuse to work once
the main thread has returned, although another thread may still be calling a solver then.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from pardp._types import Array
from pardp.runtime.system.huge_pages import HUGE_PAGE

T = TypeVar("T")


class Threads:
    """Up to `most` threads, the calling one included."""

    def __init__(self, most: int) -> None:
        self.most = most

    def count_for(self, pages: int) -> int:
        """The number of threads for a pass over so many pages. It grows as a square root, as in `count_workers`."""
        return min(self.most, pages, 2 * math.isqrt(pages))

    def each(self, action: Callable[[Any], T], pages: Sequence[Any]) -> list[T]:
        """`[action(page) for page in pages]`, shared among the threads."""
        waiting = deque(enumerate(pages))
        results: dict[int, T] = {}
        errors: list[BaseException] = []

        def work() -> None:
            while not errors:
                try:
                    place, page = waiting.popleft()
                except IndexError:
                    return
                try:
                    results[place] = action(page)
                except BaseException as error:
                    errors.append(error)

        started = []
        try:
            with suppress(RuntimeError):  # if no thread can be started, the calling one does all the work
                for _ in range(self.count_for(len(pages)) - 1):
                    thread = threading.Thread(target=work, name="pardp")
                    thread.start()
                    started.append(thread)
            work()
        finally:
            waiting.clear()
            for thread in started:
                thread.join()
        if errors:
            raise errors.pop()
        return [results[place] for place in range(len(pages))]

    def copy(self, target: Array, source: Any) -> None:
        """`target[...] = source`, shared among the threads."""
        if target.nbytes < 2 * HUGE_PAGE or target.dtype.hasobject:
            target[...] = source
            return
        source = np.broadcast_to(source, target.shape)
        is_one_value = not any(source.strides)
        if target.flags.c_contiguous and (source.flags.c_contiguous or is_one_value):
            # Flat arrays can be cut anywhere, even if they have only a few long rows.
            target, source = target.reshape(-1), source.reshape(-1)
        rows_per_page = max(HUGE_PAGE * len(target) // target.nbytes, 1)

        def copy_page(start: int) -> None:
            target[start : start + rows_per_page] = source[start : start + rows_per_page]

        self.each(copy_page, range(0, len(target), rows_per_page))
