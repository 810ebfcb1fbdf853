"""The fork-join scheduler: worker processes, shared arrays, and the limits of the machine."""
