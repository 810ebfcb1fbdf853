"""All that the pool does differently from one system to another. `posix` and `windows` offer the same names."""

import sys

if sys.platform == "win32":
    from pardp.runtime.system import windows as native
else:
    from pardp.runtime.system import posix as native

__all__ = ["native"]
