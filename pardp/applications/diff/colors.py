"""Colours a diff for a terminal, with the same colours and under the same conditions as Python 3.15's `difflib`."""

import os
import sys
from collections.abc import Iterator

BOLD, RESET = "\x1b[1m", "\x1b[0m"
# By the first character of a line: cyan for the range of a hunk, red for a removed line, and green for an added one.
COLORS = {"@": "\x1b[36m", "-": "\x1b[31m", "+": "\x1b[32m"}
HEADER_LINES = 2


def colors_are_wanted() -> bool:
    """The environment decides first. Otherwise, colours are for a standard output that is a terminal."""
    python_colors = None if sys.flags.ignore_environment else os.environ.get("PYTHON_COLORS")
    if python_colors in ("0", "1"):
        return python_colors == "1"
    if os.environ.get("NO_COLOR"):
        return False
    if os.environ.get("FORCE_COLOR"):
        return True
    return os.environ.get("TERM") != "dumb" and hasattr(sys.stdout, "isatty") and sys.stdout.isatty()


def colored(diff: Iterator[str]) -> Iterator[str]:
    for number, line in enumerate(diff):
        color = BOLD if number < HEADER_LINES else COLORS.get(line[0], RESET)
        yield f"{color}{line}{RESET}"
