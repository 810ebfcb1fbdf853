"""The base class of objects that hold a user's function, and so are sent to the workers once in each call.

A user's function can act differently in a worker, for example when it reads a module that the program has changed
since importing it. The four hooks below let a subclass notice that, both before the first job and after the last.
"""

from typing import Any, ClassVar


class Shipped:
    """An object that a fork sends by reference once each worker has a copy. It must not change after its first fork."""

    subclasses: ClassVar[list[type]] = []

    def __init_subclass__(cls) -> None:
        Shipped.subclasses.append(cls)

    def prepare(self) -> None:
        """Note what `verify` should find. This runs in the caller, just before the object is pickled."""

    def verify(self) -> None:
        """Raise if this copy does not act like the original. This runs in each worker, when the copy arrives."""

    def report_sample(self) -> Any:
        """Return a sample of what this copy has computed. This runs in each worker, when the call ends."""

    def check_sample(self, sample: Any) -> None:
        """Raise if the original does not reproduce a worker's sample. This runs in the caller, when the call ends."""
