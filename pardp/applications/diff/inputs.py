"""Reads the lines of both texts, and warns if they are split in such a way that no tool could apply their diff."""

import reprlib
from collections.abc import Iterable

from pardp._errors import warn
from pardp.core import containers

HOW_TO_SPLIT = (
    'Read a file with open(name, newline="\\n").readlines(), or a text with io.StringIO(text, "\\n").readlines()'
)


def read_both_sides(a: Iterable[str], b: Iterable[str], lineterm: str) -> tuple[list[str], list[str]]:
    """Return the lines of both texts. At most one warning is given."""
    a_lines, b_lines = _read_lines("a", a), _read_lines("b", b)
    a_fault = _describe_fault("a", a_lines, isinstance(a, str), lineterm)
    b_fault = _describe_fault("b", b_lines, isinstance(b, str), lineterm)
    if a_fault or b_fault:
        warn(f"{a_fault or b_fault}. {HOW_TO_SPLIT}")
    return a_lines, b_lines


def _read_lines(name: str, given: Iterable[str]) -> list[str]:
    # The diff is written only when it is read, and by then the caller may have changed the list. So it is copied.
    return containers.as_list(containers.items(name, given)).copy()


def _describe_fault(name: str, lines: list[str], is_one_string: bool, lineterm: str) -> str | None:
    """Say why no patch can be made of these lines, or return None if one can. Raises if a line is not a string."""
    newlines = _count_newlines(name, lines)
    if not lines:
        return None
    if is_one_string:
        return f"{name} is one string, so each character counts as a line"
    expected_newlines = len(lines) if lines[-1].endswith("\n") else len(lines) - 1
    if not lineterm or newlines == expected_newlines:
        return None
    if newlines == 0 and not any(map(_has_other_line_break, lines)):
        return f'the lines of {name} have no line ends: pass lineterm="" as well, or keep the ends'
    for place, line in enumerate(lines):
        if "\n" in line[:-1]:
            fault = "holds a newline before its end"
        elif not line.endswith("\n") and place < len(lines) - 1:
            fault = "does not end with a newline"
        else:
            continue
        return f"{name}[{place}] is {reprlib.repr(line)}, which {fault}, so patch will not accept the diff"
    return None


def _count_newlines(name: str, lines: list[str]) -> int:
    try:
        return "".join(lines).count("\n")
    except TypeError:
        place, line = next((place, line) for place, line in enumerate(lines) if not isinstance(line, str))
        raise TypeError(f"{name}[{place}] is {type(line).__name__}, but lines must be strings: decode them") from None


def _has_other_line_break(line: str) -> bool:
    """Whether the line has a character at which `str.splitlines` breaks, such as a form feed or a carriage return."""
    return len(f"{line}.".splitlines()) > 1
