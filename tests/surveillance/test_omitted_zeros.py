import numpy as np
import pytest

from epiforecast.surveillance import Editions
from epiforecast.surveillance.weeks import weekly_table
from tests.surveillance.generated import DAYS, changed, repaired, rows_of, steady, weekly_rows

FEW = np.random.default_rng(0).poisson(1.0, DAYS).astype(float)
OUTBREAK = changed(steady(0), slice(28, 42), 12)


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


def test_a_busy_place_that_stops_is_still_stale():
    result = repaired(**without_zeros(busy=changed(steady(), slice(-30, None), 0), few=FEW))
    assert result.status[0] == "stale"


def test_in_a_source_that_lists_its_zeros_a_missing_row_is_unknown():
    result = repaired(few=FEW, stopped=np.where(np.arange(DAYS) < 42, OUTBREAK, np.nan))
    assert result.status[1] == "stale"


def test_weeks_without_a_row_are_scored_as_zero():
    editions = Editions.from_rows(rows_of(**without_zeros(few=FEW, quiet=OUTBREAK)))
    weeks = weekly_table(editions.known_on(), editions.calendar).query("location == 'quiet'")
    assert weeks["value"].tolist()[-10:] == [0] * 10
