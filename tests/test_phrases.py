from math import ceil, floor

import pytest

from epiforecast.phrases import listed, two_digits


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("", ""),
        ("a", "a"),
        ("abc", "a, b and c"),
        ("abcdefghijk", "a, b, c, d, e, f, g, h and 3 more"),
    ],
)
def test_names_are_listed_as_in_a_sentence(names, words):
    assert listed(list(names)) == words


def test_two_digits_and_bounds_that_are_rounded_outward():
    assert [two_digits(v) for v in (3859, 324.4, 9.96, 0.04, -1260)] == [
        "3,900",
        "320",
        "10",
        "0",
        "-1,300",
    ]
    assert two_digits(20.5) == "21"
    assert (two_digits(3859, floor), two_digits(3860, ceil)) == ("3,800", "3,900")
    assert (two_digits(0.3, floor), two_digits(1.1, ceil)) == ("0.3", "1.1")
