import functools
import itertools
import re
import textwrap

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pardp


@given(
    sizes=st.lists(st.integers(1, 9), min_size=1, max_size=10),
    width=st.integers(1, 20),
    scale=st.sampled_from([1, 0.25]),
)
def test_the_least_slack_of_all_breakings(sizes, width, scale):
    words = [letter * size for letter, size in zip("abcdefghij", sizes, strict=False)]

    def slack(lines):
        if any(len(line) > width and " " in line for line in lines):
            return float("inf")
        return sum(max(width - len(line), 0) ** 2 for line in lines[:-1])

    joins = itertools.product(" \n", repeat=len(words) - 1)
    least = min(slack("".join(map(str.__add__, words, (*join, ""))).split("\n")) for join in joins)
    lines = pardp.wrap("\t\n".join(words), width * scale, measure=lambda word: len(word) * scale)
    assert " ".join(lines).split() == words and slack(lines) == least


@given(
    words=st.lists(
        st.sampled_from(["a", "bb", "cccc", "ab-cd", "ddddddd", "e\u0301e\u0301e\u0301"]), min_size=1, max_size=4
    ),
    width=st.integers(1, 12),
    indents=st.tuples(*[st.sampled_from(["", ">", ">>>>>"])] * 2),
    long=st.booleans(),
    hyphens=st.booleans(),
)
@settings(max_examples=200)
def test_indents_and_breaks_within_words(words, width, indents, long, hyphens):
    text, places = " ".join(words), []
    for number, part in enumerate(re.finditer(r"[^ -]+-?" if hyphens else r"\S+", text)):
        too_wide = long and len(part[0]) + len(indents[number > 0]) > width
        places += [
            at for at in range(part.start(), part.end() if too_wide else part.start() + 1) if text[at] != "\u0301"
        ]

    @functools.cache
    def least(start):
        """From one place to break on: each way to end its line, and the least slack that follows."""
        options = []
        for stop in range(start + 1, len(places) + 1):
            line = indents[start > 0] + text[places[start] : [*places, None][stop]].rstrip()
            if len(line) <= width or stop == start + 1:
                options.append(max(width - len(line), 0) ** 2 + least(stop) if stop < len(places) else 0)
        return min(options)

    lines = pardp.wrap(
        text,
        width,
        initial_indent=indents[0],
        subsequent_indent=indents[1],
        break_long_words=long,
        break_on_hyphens=hyphens,
    )
    assert sum(max(width - len(line), 0) ** 2 for line in lines[:-1]) == least(0)
    rest = text
    for number, line in enumerate(lines):
        own = line.removeprefix(indents[number > 0])
        assert line.startswith(indents[number > 0]) and rest.startswith(own) and len(text) - len(rest) in places
        rest = rest[len(own) :].lstrip()
    assert rest == ""


def test_hyphens_break_where_textwrap_breaks_them():
    text = "a well-known e-mail --flag 1-2 so--then x-ray-like"
    assert pardp.wrap(text, 1, break_on_hyphens=True) == textwrap.wrap(text, 1, break_long_words=False)


def test_text_without_spaces():
    lines = pardp.wrap("\u4e2d" * 21, 10, measure=lambda part: 2 * len(part), break_long_words=True)
    assert [len(line) for line in lines] == [5, 5, 5, 5, 1]


@pytest.mark.parametrize(
    "grapheme",
    [
        "\U0001f1eb\U0001f1f7",  # a flag
        "\U0001f44d\U0001f3fd",  # a skin tone
        "\U0001f468\u200d\U0001f469\u200d\U0001f467",  # a family, by joiners
        "\u1112\u1161\u11ab",  # a Hangul syllable in parts
        "\u1000\u102c",  # a Burmese letter and its vowel sign
    ],
)
def test_a_grapheme_stays_whole(grapheme):
    assert pardp.wrap(grapheme * 5, 3, break_long_words=True) == [grapheme] * 5


def test_cases_that_trip_other_tools():
    assert pardp.wrap("aaa bb cccc", 2**32 + 9) == ["aaa bb cccc"]
    assert len(pardp.wrap(f"aa {'b' * 58} ccc", 60)) == 3
    assert pardp.wrap("aaa bb cc ddddd", 6 * 2**40, measure=lambda word: len(word) << 40) == [
        "aaa",
        "bb cc",
        "ddddd",
    ]
    assert pardp.wrap(" \n") == [] and pardp.wrap("a\xa0b c", 1) == ["a\xa0b", "c"]


def test_bad_input():
    with pytest.raises(ValueError, match="width must be positive"):
        pardp.wrap("a", 0)
    with pytest.raises(ValueError, match=r"measure\('a'\) is -1"):
        pardp.wrap("a", measure=lambda word: -(word == "a"))


def test_codes_that_have_no_width_stay_whole():
    def measure(text):
        return len(re.sub("\x1b(\\[[0-9;]*m|\\].*?\x07)", "", text))

    options = {"measure": measure, "break_long_words": True, "break_on_hyphens": True}
    assert pardp.wrap("\x1b[31mabcdefgh\x1b[0m", 5, **options) == ["\x1b[31mabcde", "fgh\x1b[0m"]
    link = "\x1b]8;;file:long-name\x07"
    assert pardp.wrap(f"{link}well-known \x1b[0m", 6, **options) == [f"{link}well-", "known \x1b[0m"]
