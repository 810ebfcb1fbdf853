"""The name under which `oat` imports `Lockstep`."""

from pardp.problems.glws.lockstep import Lockstep as Lanes

__all__ = ["Lanes"]
