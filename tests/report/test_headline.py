from datetime import date, timedelta

import pytest

from epiforecast.report import headline, number_formats
from epiforecast.report.earlier_seasons import Level
from epiforecast.report.location_table import Location, Week
from epiforecast.report.wording import wording_for
from epiforecast.signals import CASES

ENGLISH = wording_for("en")
SUNDAY = date(2024, 5, 19)


def place(trend, name="Total", **fields):
    return Location(name, CASES, [], 100, trend=trend, **fields)


@pytest.mark.parametrize(
    ("locations", "title"),
    [
        ([place("growing", "Seoul")], "Cases are growing in Seoul"),
        ([place("growing", "All")], "Cases are growing"),
        ([place("not estimated", alert=True)], "Cases may surge, but R_t cannot be estimated"),
        ([place("declining"), place("steady")], "Cases are declining overall"),
        (
            [place("declining"), place("growing", "Jeju"), place("declining")],
            "Cases are declining overall, but growing in Jeju",
        ),
        ([place("declining", status="stale")], "Reports have stopped, so today's trend is unknown"),
    ],
)
def test_title(locations, title):
    assert headline.title(ENGLISH, locations, has_forecast=True) == title


@pytest.mark.parametrize(
    ("trends", "sentence"),
    [
        (["growing"] * 2, "All 2 locations are growing."),
        (
            ["not estimated", "declining", "growing", "declining"],
            "Of 4 locations, 1 is growing, 2 declining and 1 not estimated.",
        ),
    ],
)
def test_every_location_is_accounted_for(trends, sentence):
    assert list(headline.sentences(ENGLISH, [place("steady"), *map(place, trends)])) == [sentence]


@pytest.mark.parametrize(
    ("before", "change"),
    [
        (Week(SUNDAY - timedelta(7), 100, True), "+50%"),
        (Week(SUNDAY - timedelta(7), 200, True), "−25%"),
        (Week(SUNDAY - timedelta(7), 150.1, True), "0%"),
        (Week(SUNDAY - timedelta(7), 100, False), "–"),
        (Week(SUNDAY - timedelta(14), 100, True), "–"),
        (Week(SUNDAY - timedelta(7), 3, True), "–"),
    ],
)
def test_a_change_is_given_only_between_whole_neighbouring_weeks(before, change):
    assert (
        number_formats.change(
            Location("A", CASES, [before, Week(SUNDAY, 150, True)], 150).weekly_change
        )
        == change
    )


@pytest.mark.parametrize(
    ("level", "text"),
    [
        (Level("high", 0.86, {}), "The level is high: above 86% of the weeks of earlier seasons."),
        (
            Level("very_high", 0.997, {}),
            "The level is very high: above 99% of the weeks of earlier seasons.",
        ),
        (Level("low", 0, {}, 900), "The level is low: no week of earlier seasons was lower."),
        (
            Level("very_high", 1, {}, 2500),
            "The level is very high: above every week of earlier seasons. "
            "This season reached 2,500.",
        ),
    ],
)
def test_the_level_in_words(level, text):
    assert " ".join(headline.sentences(ENGLISH, [place("steady", level=level)])) == text


def test_a_chance_is_never_a_certainty():
    assert [ENGLISH.chance(p) for p in (0, 0.404, 0.996)] == ["under 1%", "40%", "over 99%"]
