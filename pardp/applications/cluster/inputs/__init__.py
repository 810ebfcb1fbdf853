"""Step 1: what the user gave, checked and as plain arrays. Nothing after this asks what kind it was."""

import sys

from pardp.applications.cluster.inputs import clock
from pardp.applications.cluster.inputs.frame import Frame

# Stored results name `Frame` here, and the module of `Clock` as `cluster.clock`.
__all__ = ["Frame"]
sys.modules["pardp.applications.cluster.clock"] = clock
