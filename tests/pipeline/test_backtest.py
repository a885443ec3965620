import shutil
from datetime import date, timedelta

import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.runner import Runner
from epiforecast.pipeline.sources import Sources
from tests.pipeline.small import LATER, Listener, case_rows, rows, write_cases

DAY = LATER - timedelta(weeks=2)
NUMBERS = "SELECT * EXCLUDE (run_id) FROM {} WHERE forecast_date = ? ORDER BY ALL"


@pytest.fixture
def folder(small_dir, tmp_path):
    return shutil.copytree(small_dir, tmp_path / "forecasts")


def test_a_backtest_equals_the_daily_run_and_never_touches_its_forecasts(folder, small_dir):
    run_backtest(BacktestRequest(folder, DAY - timedelta(weeks=2), DAY), Runner())
    replayed = rows(folder, NUMBERS.format("backtest_forecasts"), DAY)
    assert replayed == rows(small_dir, NUMBERS.format("forecasts"), DAY)
    assert rows(folder, "FROM forecasts ORDER BY ALL") == rows(
        small_dir, "FROM forecasts ORDER BY ALL"
    )
    assert rows(folder, "SELECT count(*) FROM leaderboard WHERE kind = 'backtest'") == [(24,)]


def test_nothing_after_a_date_changes_its_forecast(tmp_path):
    everything = case_rows()
    known = everything[everything["date"] < pd.Timestamp(DAY)].assign(as_of=DAY)
    # A week later: every earlier day revised, a wild future, and a new location.
    later = everything.assign(cases=everything["cases"] * 3 + 7, as_of=LATER)
    newcomer = later.query("location == 'West'").assign(location="Aardvark")
    forecasts = []
    for name, editions in {"then": [known], "since": [known, later, newcomer]}.items():
        cases = write_cases(tmp_path / f"{name}.csv", pd.concat(editions))
        ingest_only(tmp_path / name, Sources(str(cases)), Runner())
        run_backtest(BacktestRequest(tmp_path / name, DAY, DAY), Runner())
        forecasts.append(rows(tmp_path / name, NUMBERS.format("backtest_forecasts"), DAY))
    assert forecasts[0]
    assert forecasts[0] == forecasts[1]


def test_an_interrupted_backtest_resumes_and_new_settings_start_it_again(folder):
    class Interrupted(Runner):
        def mapper(self, name):
            def first_only(function, items):
                yield function(items[0])
                raise KeyboardInterrupt

            return first_only

    request = BacktestRequest(folder, DAY - timedelta(weeks=1), DAY)
    with pytest.raises(KeyboardInterrupt):
        run_backtest(request, Interrupted())
    run_backtest(request, listener := Listener())
    assert "1 of the 2 dates are already done." in listener.said
    query = "SELECT status FROM runs WHERE kind = 'backtest' ORDER BY run_id"
    assert rows(folder, query) == [("complete",), ("interrupted",), ("complete",)]

    (folder / "epiforecast.toml").write_text("[disease]\nmodel = 'sir'")
    run_backtest(request, Runner())
    assert rows(folder, "SELECT DISTINCT run_id FROM backtest_forecasts ORDER BY 1") == [(6,), (7,)]


def test_dates_that_see_only_an_old_edition_bring_a_warning(tmp_path):
    for name, edition in {"old": case_rows().query("date < '2024-02-01'"), "new": None}.items():
        ingest_only(tmp_path, Sources(str(write_cases(tmp_path / name, edition))), Runner())
    run_backtest(BacktestRequest(tmp_path, DAY, DAY), listener := Listener())
    assert "over 14 days old" in listener.warnings[-1]


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        (LATER, DAY, "Swap them"),
        (date(2020, 1, 6), DAY, "the data starts on 2024-01-01"),
        (date(2030, 1, 7), date(2030, 2, 4), "after the newest edition"),
    ],
)
def test_impossible_dates_are_refused(folder, first, last, message):
    with pytest.raises(InputError, match=message):
        run_backtest(BacktestRequest(folder, first, last), Runner())
