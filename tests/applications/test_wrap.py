import itertools

import pytest
from hypothesis import given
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
