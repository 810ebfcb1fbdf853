"""A lambda or a nested function of pardp's own, as part of a fork: its code, and the values that it closes over."""

import marshal
from functools import cache
from importlib import import_module
from types import CellType, CodeType, FunctionType
from typing import Any


class Closure:
    """Calls `function`, and arrives in a worker as a copy of it. Shared arrays that it names go by reference."""

    def __init__(self, function: Any) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        function = self.function
        values = [portable(cell.cell_contents) for cell in function.__closure__ or ()]
        return _rebuilt, (function.__module__, _dumped(function.__code__), function.__defaults__, values)


def portable(item: Any) -> Any:
    """`item`, or a `Closure` if it is a function that has no name to be imported by."""
    return Closure(item) if type(item) is FunctionType and "<" in item.__qualname__ else item


def _rebuilt(module: str, code: bytes, defaults: tuple[Any, ...] | None, values: list[Any]) -> FunctionType:
    return FunctionType(_loaded(code), vars(import_module(module)), None, defaults, tuple(map(CellType, values)))


@cache
def _dumped(code: CodeType) -> bytes:
    return marshal.dumps(code)


@cache
def _loaded(code: bytes) -> CodeType:
    return marshal.loads(code)  # type: ignore[no-any-return]
