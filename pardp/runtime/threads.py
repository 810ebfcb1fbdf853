"""Threads for what only the caller can do: claim pages, copy between its own arrays and shared ones, and check its own.

All of that releases the interpreter's lock, and goes a huge page at a time.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from pardp._types import Array
from pardp.runtime.system.huge_pages import HUGE_PAGE

T = TypeVar("T")

PAGE = HUGE_PAGE


class Threads:
    """Up to `most` of them, the caller's own included. They last until `close`."""

    def __init__(self, most: int) -> None:
        self.most = most
        self._executor = ThreadPoolExecutor(max(most - 1, 1), "pardp")

    def width(self, pages: int) -> int:
        """Waking a thread takes a fraction of a page's time."""
        return min(self.most, pages, 4 * math.isqrt(pages))

    def each(self, action: Callable[[Any], T], pages: Sequence[Any]) -> list[T]:
        waiting, found = deque(enumerate(pages)), dict[int, T]()

        def drain() -> None:
            while True:
                try:
                    place, page = waiting.popleft()
                except IndexError:
                    return
                found[place] = action(page)

        helpers = []
        try:
            with suppress(RuntimeError):  # no thread can be started
                for _ in range(self.width(len(pages)) - 1):
                    helpers.append(self._executor.submit(drain))
            drain()
        finally:
            waiting.clear()
            wait(helpers)
        for helper in helpers:
            helper.result()
        return [found[place] for place in range(len(pages))]

    def copy(self, target: Array, source: Any) -> None:
        """`target[...] = source`."""
        if target.nbytes < 2 * PAGE or target.dtype.hasobject:
            target[...] = source
            return
        source = np.broadcast_to(source, target.shape)
        if target.flags.c_contiguous and (source.flags.c_contiguous or not any(source.strides)):
            target, source = target.reshape(-1), source.reshape(-1)
        rows = max(PAGE * len(target) // target.nbytes, 1)

        def copy_page(start: int) -> None:
            target[start : start + rows] = source[start : start + rows]

        self.each(copy_page, range(0, len(target), rows))

    def close(self) -> None:
        self._executor.shutdown()
