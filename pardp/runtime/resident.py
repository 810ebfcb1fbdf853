"""The mark of an object that travels to the workers once a call."""


class Resident:
    """Holds a user's function. It must not change after its first fork."""

    def verify(self) -> None:
        """Runs in each worker on arrival, and raises if the copy does not act like the original."""
