"""The classes as text: a label for each class, and the table that `print` shows."""

from typing import Any

from pardp._errors import warn
from pardp._types import Array

DEFAULT_FORMAT = "{:g}"
# A table of more classes than this shows only the first and the last ones.
MOST_ROWS = 20


def interval_labels(breaks: Array, template: str = DEFAULT_FORMAT) -> list[str]:
    """A class includes its upper break. Only the first class includes its lower break too."""
    if not isinstance(template, str):
        raise TypeError(f'format must be a string such as "{{:.1f}}", not {type(template).__name__}')
    if "{" not in template:
        raise ValueError(f'format={template!r} has no place for the break: write it with braces, as in "{{:.1f}}"')
    try:
        shown = _as_texts(breaks, template)
    except (TypeError, ValueError, LookupError) as error:
        raise ValueError(
            f'format={template!r} cannot show the break {breaks[0]} ({error}): use one field, such as "{{:.1f}}" for'
            ' numbers, "{:%Y-%m-%d}" for dates or "{}" for durations'
        ) from error
    if not _tells_apart(breaks, shown):
        warn(f"format={template!r} shows different breaks as the same text, so labels may repeat: show more digits")
    return [f"{'(' if number else '['}{shown[number]}, {shown[number + 1]}]" for number in range(len(breaks) - 1)]


def _as_texts(values: Array, template: str = DEFAULT_FORMAT) -> list[str]:
    """Each of some ascending values as text. The default format takes more than its usual six digits if need be."""
    texts = [_formatted(each, template) for each in values]
    if template != DEFAULT_FORMAT:
        return texts
    for digits in range(7, 18):  # 17 digits tell any two floats apart
        if _tells_apart(values, texts):
            break
        texts = [f"{each:.{digits}g}" if isinstance(each, float) else str(each) for each in values.tolist()]
    return texts


def _tells_apart(values: Array, texts: list[str]) -> bool:
    """Whether neighbouring values that differ also have different texts."""
    return not any(texts[k] == texts[k + 1] and values[k] < values[k + 1] for k in range(len(values) - 1))


def _formatted(value: Any, template: str) -> str:
    if value.dtype.kind in "mM" and template == DEFAULT_FORMAT:
        return str(value)
    if value.dtype.kind == "M":  # Only Python's own dates know format codes such as %Y.
        return template.format(value.astype("datetime64[us]").item())
    return template.format(str(value) if value.dtype.kind == "m" else value)


def class_table(breaks: Array, sizes: Array, centers: Array) -> str:
    """A line for each class, under a line of headings."""
    count = len(sizes)
    half = MOST_ROWS // 2
    runs = [range(count)] if count <= MOST_ROWS else [range(half), range(count - half, count)]
    rows = [("class", "interval", "size", "center")]
    for run in runs:
        if run.start:
            rows.append(("...", "", "", ""))
        first = max(run.start - 1, 0)  # Begin one class early, since only the very first label opens with "[".
        labels = interval_labels(breaks[first : run.stop + 1])
        center_texts = _as_texts(centers[first : run.stop])
        rows += [(str(each), labels[each - first], f"{sizes[each]:,}", center_texts[each - first]) for each in run]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join(line.rstrip() for line in lines)
