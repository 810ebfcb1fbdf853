"""Sending pardp's own lambdas and nested functions to the worker processes.

This is used only by `phases/blockwise.py`, when it spreads one of pardp's own tasks over the workers. A user's function
is sent in another way, which `shipping.py` describes.

`pickle` sends a function by its name, and a lambda or a nested function has no name that can be imported. So a
`Closure` sends the function's compiled code, the values that it closes over, and the defaults of its positional
parameters. The defaults of keyword-only parameters are not sent, so a task must not rely on them.

The globals are not sent either: the function uses those of the worker's own copy of its module. That is right only for
pardp's modules, whose globals never change, and it is several times as quick as `shipping.py`.
"""

import marshal
from functools import cache
from importlib import import_module
from types import CellType, CodeType, FunctionType
from typing import Any


class Closure:
    """A wrapper that lets `function` be pickled.

    In the process that made the wrapper, calling it simply calls `function`. A worker that unpickles the wrapper gets
    a plain copy of `function`.
    """

    def __init__(self, function: Any) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        function = self.function
        closed_over = [portable(cell.cell_contents) for cell in function.__closure__ or ()]
        return _rebuild, (function.__module__, _dump_code(function.__code__), function.__defaults__, closed_over)


def portable(item: Any) -> Any:
    """Wrap `item` in a `Closure` if it is a lambda or a nested function. Anything else is returned as it is."""
    # The qualified names of those functions contain "<lambda>" or "<locals>".
    return Closure(item) if type(item) is FunctionType and "<" in item.__qualname__ else item


def _rebuild(module: str, code: bytes, defaults: tuple[Any, ...] | None, closed_over: list[Any]) -> FunctionType:
    cells = tuple(map(CellType, closed_over))
    return FunctionType(_load_code(code), vars(import_module(module)), None, defaults, cells)


@cache
def _dump_code(code: CodeType) -> bytes:
    return marshal.dumps(code)


@cache
def _load_code(code: bytes) -> CodeType:
    return marshal.loads(code)  # type: ignore[no-any-return]
