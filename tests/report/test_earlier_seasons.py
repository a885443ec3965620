from datetime import date

import numpy as np
import pytest

from epiforecast.report.earlier_seasons import read_levels, read_same_weeks
from epiforecast.signals import CASES
from epiforecast.store.published import open_published
from tests.pipeline.small import LATER
from tests.report.pages import altered, chart_data, read, with_earlier_weeks


@pytest.fixture(scope="module")
def earlier(small_dir, tmp_path_factory):
    """The earlier weeks have 10, 20, ... 1,000 cases."""
    return with_earlier_weeks(small_dir, tmp_path_factory.mktemp("earlier"), "10 * n")


def levels(directory):
    with open_published(directory) as published:
        return read_levels(published, CASES, LATER)


@pytest.mark.parametrize(
    ("last_week", "name"),
    [(500, "low"), (505, "moderate"), (800, "moderate"), (801, "high"), (951, "very_high")],
)
def test_a_level_is_a_rank_among_the_earlier_weeks(earlier, tmp_path, last_week, name):
    change = f"UPDATE stored.location_states SET last_week = {last_week}"
    level = levels(altered(earlier, tmp_path, change))["West"]
    weeks = 10 * np.arange(1, 101)
    assert (level.name, level.share_below) == (name, np.mean(weeks < last_week))
    quantiles = np.quantile(weeks, [0.5, 0.8, 0.95], method="inverted_cdf")
    assert list(level.thresholds.values()) == list(quantiles)


def test_there_is_no_level_with_a_short_history_stale_reports_or_a_few_cases(small_dir, tmp_path):
    assert levels(with_earlier_weeks(small_dir, tmp_path, "0", weeks=38)) == {}
    (other := tmp_path / "other").mkdir()
    changes = """UPDATE stored.location_states SET status = 'stale' WHERE location = 'West';
        UPDATE stored.location_states SET last_week = 9 WHERE location = 'South'"""
    directory = altered(with_earlier_weeks(small_dir, tmp_path, "0", weeks=39), other, changes)
    assert set(levels(directory)) == {"Total", "North"}


def test_total_is_not_compared_with_weeks_before_a_large_location_joined(earlier, tmp_path):
    joined = "DELETE FROM stored.weeks WHERE location = 'North' AND week_end < '2023-11-25'"
    directory = altered(
        earlier, tmp_path, f"UPDATE stored.location_states SET last_week = 99; {joined}"
    )
    assert set(levels(directory)) == {"South", "West"}
    assert chart_data(read(directory), "Total")["comparable"]["since"][0] > -183


def test_later_weeks_are_not_this_seasons_peak(earlier, tmp_path):
    changes = """UPDATE stored.location_states SET last_week = 1000;
        UPDATE stored.weeks SET value = 100 WHERE week_end >= '2023-11-25';
        UPDATE stored.weeks SET value = 2000 WHERE week_end = '2024-04-06';
        INSERT INTO stored.weeks BY NAME
        SELECT 'cases' AS signal, 'West' AS location, '2024-05-25' AS week_end, 9000 AS value"""
    assert levels(altered(earlier, tmp_path, changes))["West"].season_peak == 2000


def test_earlier_years_are_moved_by_whole_weeks(earlier):
    with open_published(earlier) as published:
        seasons = read_same_weeks(
            published, CASES, LATER, "West", date(2024, 5, 18), date(2024, 5, 24)
        )
    # 20 May 2023 is 27 weeks before 25 November 2023, and 21 May 2022 is 79 weeks before it.
    assert seasons == [[(date(2024, 5, 18), 270)], [(date(2024, 5, 18), 790)]]


def test_the_first_screen_has_the_level_and_the_earlier_years(earlier, small_dir):
    page = read(earlier)
    assert "The level is " in page[".standfirst"].text
    assert len(page[".outlook"].all(".season")) == 2
    assert len(page["#locations"].all(".level")) == 4
    assert not read(small_dir).all(".level") + read(small_dir).all(".season")
