import numpy as np
import pytest

from epiforecast.surveillance import Editions
from epiforecast.surveillance.weeks import weekly_table
from tests.surveillance.generated import DAYS, changed, repaired, rows_of, steady, weekly_rows

FEW = np.random.default_rng(0).poisson(1.0, DAYS).astype(float)
OUTBREAK = changed(steady(0), slice(28, 42), 6)


def without_zeros(**series):
    return {name: np.where(cases > 0, cases, np.nan) for name, cases in series.items()}


@pytest.mark.parametrize("rows", [np.round, weekly_rows], ids=["daily", "weekly"])
@pytest.mark.parametrize("quiet", [OUTBREAK, changed(steady(0), 40, 30)], ids=["weeks", "a day"])
def test_a_quiet_place_has_zeros_and_is_not_stale(rows, quiet):
    few = changed(FEW * (np.arange(DAYS) % 21 < 2), [0, -1], 1)
    result = repaired(**without_zeros(few=rows(few), quiet=rows(quiet)))
    assert result.status == ("ok", "ok", "ok")
    assert (result.values[-90:, 1] == 0).all()
    assert result.values[:, 1].sum() == pytest.approx(quiet.sum())
    assert not result.warnings


@pytest.mark.parametrize(("days", "level"), [(100, 6), (20, 500)])
def test_a_busy_place_that_stops_is_still_stale(days, level):
    busy = changed(steady(0), slice(-30 - days, -30), level)
    assert repaired(**without_zeros(busy=busy, few=FEW)).status[0] == "stale"


def test_a_missing_week_in_a_busy_place_is_no_zero():
    few = weekly_rows(FEW * (np.arange(DAYS) % 21 < 2))
    result = repaired(**without_zeros(busy=changed(weekly_rows(steady()), -8, 0), few=few))
    assert np.isnan(result.nowcast[-8, 0])


def test_in_a_source_that_lists_its_zeros_a_missing_row_is_unknown():
    result = repaired(few=FEW, stopped=np.where(np.arange(DAYS) < 42, OUTBREAK, np.nan))
    assert result.status[1] == "stale"


def test_weeks_without_a_row_are_scored_as_zero():
    editions = Editions.from_rows(rows_of(**without_zeros(few=FEW, quiet=OUTBREAK)))
    weeks = weekly_table(editions.known_on(), editions.calendar).query("location == 'quiet'")
    assert weeks["value"].tolist()[-10:] == [0] * 10
