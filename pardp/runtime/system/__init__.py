"""The calls that differ between operating systems, so that the rest of the runtime is the same on all of them.

`native` is `posix.py` on Linux and macOS, and `windows.py` on Windows. Both offer the same names, for three jobs:
pipes and the `Link` between the caller and a worker, launching and killing a worker process, and creating, sending
and mapping segments of shared memory. `huge_pages.py` makes shared memory cheaper on Linux.
"""

import sys

if sys.platform == "win32":
    from pardp.runtime.system import windows as native
else:
    from pardp.runtime.system import posix as native

__all__ = ["native"]
