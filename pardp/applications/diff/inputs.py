"""The lines and the file names that `unified_diff` accepts, and what it warns of."""

import re
from collections.abc import Sequence

from pardp._errors import warn
from pardp.core import containers

SPLIT = 'Read a file with open(name, newline="\\n").readlines(), or a text with io.StringIO(text, "\\n").readlines()'
ESCAPES = dict(zip('\a\b\t\n\v\f\r"\\', 'abtnvfr"\\', strict=True))


def lines_of(name: str, given: Sequence[str], lineterm: str) -> tuple[list[str], str | None]:
    """The lines, and a warning if no patch can be made of them."""
    lines = containers.as_list(containers.items(name, given)).copy()  # the diff is written later, as it is read
    try:
        breaks = "".join(lines).count("\n")
    except TypeError:
        place, line = next((place, line) for place, line in enumerate(lines) if not isinstance(line, str))
        raise TypeError(f"{name}[{place}] is {type(line).__name__}, but lines must be strings: decode them") from None
    if isinstance(given, str):
        return lines, f"{name} is one string, so each character counts as a line. {SPLIT}" if given else None
    if not lineterm or not lines or breaks == len(lines) - (not lines[-1].endswith("\n")):
        return lines, None
    if breaks == 0 and not any(line.endswith("\r") or len(f"{line}.".splitlines()) > 1 for line in lines):
        return lines, f'the lines of {name} have no line ends: pass lineterm="" as well, or keep the ends. {SPLIT}'
    for place, line in enumerate(lines):
        if "\n" in line[:-1] or not (line.endswith("\n") or place == len(lines) - 1):
            fault = "holds a newline before its end" if "\n" in line[:-1] else "does not end with a newline"
            shown = line if len(line) <= 40 else f"{line[:20]}...{line[-17:]}"
            return lines, f"{name}[{place}] is {shown!r}, which {fault}, so patch will not accept the diff. {SPLIT}"
    return lines, None


def both_lines(a: Sequence[str], b: Sequence[str], lineterm: str) -> tuple[list[str], list[str]]:
    (a, first), (b, second) = lines_of("a", a, lineterm), lines_of("b", b, lineterm)
    if doubt := first or second:
        warn(doubt)
    return a, b


def label(name: str, date: str) -> str:
    """A file's part of the header. A reader takes a name up to a tab, or else up to a space, and strips it."""
    date = re.sub(r"[\r\n]+", " ", date.strip("\r\n"))
    if re.search(r"[\x00-\x1f]|^ | $", name) or (name.startswith('"') and not name[1:].endswith('"')):
        name = '"' + re.sub(r'[\x00-\x1f"\\]', lambda odd: "\\" + ESCAPES.get(odd[0], f"{ord(odd[0]):03o}"), name) + '"'
        return f"{name}\t{date}" if date else name
    return f"{name}\t{date}" if date or " " in name else name
