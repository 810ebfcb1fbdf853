"""Reads the lines of both texts, and warns if they are split in such a way that no tool could apply their diff."""

import reprlib
from collections.abc import Callable, Hashable, Iterable

from pardp._errors import warn
from pardp.applications.diff.blocks import Keys
from pardp.core import checks, containers
from pardp.core.sequences import encode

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


def keys_of_both_sides(
    a: list[str], b: list[str], key: Callable[[str], Hashable] | None, lineterm: str
) -> tuple[Keys, Keys]:
    """Return what is compared in place of each line."""
    if key is None:
        return a, b
    checks.function("key", key, "pass one such as str.strip")
    a_results, b_results = [key(line) for line in a], [key(line) for line in b]
    try:
        a_codes, b_codes = encode(a_results, b_results)
    except TypeError as error:
        raise TypeError(f"the key of {error}") from None
    a_keys, b_keys = a_codes.tolist(), b_codes.tolist()
    if a and lineterm and not a[-1].endswith("\n"):
        # No patch can keep a line without a newline and add others after it. So that line may match only the last line
        # of `b`. It gets a negative code, which no other line has.
        if b and b_keys[-1] == a_keys[-1]:
            b_keys[-1] = -1
        a_keys[-1] = -1
    return a_keys, b_keys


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
