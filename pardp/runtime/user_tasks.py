"""Sending a user's own task to the workers, for `pardp.Team`.

A cost function is sent once in a call, because it must not change. A task is sent anew with every fork, so that it sees
the values which its names have at that moment. It is pickled by value, together with whatever it names. Shared arrays
go by reference, and everything else arrives in a worker as a copy.

A change to such a copy would be lost, and the user would get a wrong result without an error. So a worker takes a
`Snapshot` of the task before its jobs and another after them, and raises an error if the two differ.
"""

import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

from pardp.runtime import shipping
from pardp.runtime.captured import CapturedArrays
from pardp.runtime.segments import Segments
from pardp.runtime.snapshot import take_snapshot

LOST_ARRAY = (
    "a task wrote to an array that is not shared, so the write would have been lost in a worker process:"
    " make the array with team.array, team.empty or team.full"
)
LOST_OBJECT = (
    "a task changed an object or a variable from outside itself, but a worker process has only a copy of it, so the"
    " change would have been lost: return the value from the task, or write it to an array from team.array. If the"
    " task draws random numbers, give each part its own generator, such as np.random.default_rng([seed, part.start])."
    " If an object only fills a cache of its own, use it once before the phase"
)


class _PickledResult(NamedTuple):
    pickled: bytes


class OutgoingTask:
    """The caller's side of a task. Calling it calls `function`, and a worker unpickles it as an `_ArrivedTask`.

    `users_objects` are the things of the user's that `function` holds, such as the user's own function.
    """

    def __init__(self, function: Callable[..., Any], users_objects: list[Any], segments: Segments) -> None:
        self._function = function
        self._users_objects = users_objects
        self._segments = segments
        self._captured = CapturedArrays(segments, private=False)  # a private segment would outlast the fork

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def bytes_to_copy(self) -> int:
        """The number of bytes that a fork of this task has to copy. A task that cannot be pickled has none."""
        with suppress(Exception):
            return self._pickler.bytes_to_copy()
        return 0

    def export_result(self, result: Any) -> Any:
        """A result that was computed in the caller needs no pickling."""
        return result

    def import_result(self, result: Any) -> Any:
        """Undo `export_result`, of whichever process."""
        if type(result) is not _PickledResult:
            return result
        return _ResultUnpickler(io.BytesIO(result.pickled), self._pickler.classes).load()

    @cached_property
    def _pickler(self) -> "_TaskPickler":
        pickler = _TaskPickler(self._segments)
        pickler.dump((self._function, self._users_objects))
        # A second pickle in the same stream can refer back to the first, so these are the very same classes.
        pickler.dump(pickler.classes.copy())
        return pickler

    def __reduce__(self) -> tuple[Any, ...]:
        return _ArrivedTask, (self._pickler.parcel(self._captured),)


class _TaskPickler(shipping.ParcelPickler):
    def __init__(self, segments: Segments) -> None:
        super().__init__(segments)
        self.classes: list[type] = []

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type):
            self.classes.append(item)
        return super().reducer_override(item)


class _ArrivedTask:
    """A worker's side of a task."""

    def __init__(self, parcel: shipping.Parcel) -> None:
        unpickler = shipping.ParcelUnpickler(parcel)
        self._function, self._users_objects = unpickler.load()
        self._classes: list[type] = unpickler.load()
        self._exempt = [array for key, array in unpickler.arrays.items() if not parcel.locations[key].loses_writes]
        self._before = take_snapshot(self._users_objects, self._exempt)
        shipping.checks_after_fork.append(self._require_unchanged)

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def export_result(self, result: Any) -> Any:
        if result is None or type(result) in (int, float, bool):
            return result
        file = io.BytesIO()
        _ResultPickler(file, self._classes).dump(result)
        return _PickledResult(file.getvalue())

    def _require_unchanged(self) -> None:
        try:
            after = take_snapshot(self._users_objects, self._exempt)
        except Exception as error:  # the task has stored something that cannot be pickled
            raise ValueError(LOST_OBJECT) from error
        if after.objects != self._before.objects:
            raise ValueError(LOST_OBJECT)
        if after.arrays != self._before.arrays:
            raise ValueError(LOST_ARRAY)


# A result may be an instance of one of the user's classes. The worker has a copy of that class, and the caller must
# get an instance of the original. So a result refers to the classes that came with the task by their numbers.


class _ResultPickler(shipping.UserCodePickler):
    def __init__(self, file: io.BytesIO, classes: list[type]) -> None:
        super().__init__(file)
        self._numbers = {id(kind): number for number, kind in enumerate(classes)}

    def persistent_id(self, item: Any) -> int | None:
        return self._numbers.get(id(item))


class _ResultUnpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, classes: list[type]) -> None:
        super().__init__(file)
        self._classes = classes

    def persistent_load(self, number: int) -> type:
        return self._classes[number]
