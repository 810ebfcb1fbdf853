"""The mark of an object that travels to the workers once a call."""

from typing import Any, ClassVar


class Resident:
    """Holds a user's function. It must not change after its first fork."""

    kinds: ClassVar[list[type]] = []  # every subclass

    def __init_subclass__(cls) -> None:
        Resident.kinds.append(cls)

    def prepare(self) -> None:
        """Runs in the caller before pickling, to note what `verify` should find."""

    def verify(self) -> None:
        """Runs in each worker on arrival, and raises if the copy does not act like the original."""

    def testify(self) -> Any:
        """Runs in each worker when the call ends: a sample of what the copy did there."""

    def audit(self, testimony: Any) -> None:
        """Runs in the caller on each such sample, and raises if the original acts otherwise."""
