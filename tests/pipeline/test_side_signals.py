"""Loading several signals, by hand and on a schedule."""

from datetime import timedelta

import pandas as pd
import pytest

from epiforecast.errors import InputError, SourceError
from epiforecast.ingest.tables import fetch
from epiforecast.pipeline.backtest import BacktestRequest, run_backtest
from epiforecast.settings.reading import ReadOptions
from epiforecast.signals import Unit
from tests.flows.services import web_site
from tests.forecast.outbreaks import weekly_rows_of, winters
from tests.pipeline.several import configure, daily_rows, load, weekly_rows, write
from tests.pipeline.small import LATER, Listener, case_rows, daily, rows

FORECASTS = "SELECT * EXCLUDE (run_id) FROM forecasts ORDER BY ALL"
MEDIANS = "SELECT location, target, target_date, median FROM latest_forecast ORDER BY ALL"


def later(days):
    return LATER + timedelta(days)


@pytest.fixture
def folder(tmp_path):
    load(configure(tmp_path, "admissions"), "admissions", daily_rows(0.3))
    return tmp_path


def test_odd_side_signals_stop_no_run_and_add_no_location(folder):
    daily(folder)
    alone = pd.DataFrame(rows(folder, MEDIANS))
    rates = weekly_rows(0.001).drop(columns="population")
    sides = {
        "late": rates.query("date < '2024-05-10'"),
        "stopped": rates.query("date < '2024-02-01'"),
        "long_ago": rates.assign(date=rates["date"] - timedelta(weeks=800)),
        "elsewhere": rates.assign(location="Plant " + rates["location"]),
        "far_ahead": rates.assign(date=rates["date"] + timedelta(weeks=50)),
        "cases": daily_rows().query("location == 'West'").assign(location="Abroad"),
    }
    both = pd.concat(its.assign(signal=name) for name, its in sides.items()).drop(
        columns="population"
    )
    load(folder, None, both, reading=ReadOptions(signal_column="signal"))
    assert not about_data(daily(folder).warnings)
    pd.testing.assert_frame_equal(pd.DataFrame(rows(folder, MEDIANS)), alone, rtol=0.1)
    assert rows(
        folder, "SELECT DISTINCT signal, count(DISTINCT location) FROM latest_rt GROUP BY ALL"
    ) == [("admissions", 4)]
    assert rows(folder, "SELECT count(*) FROM signals") == [(7,)]


def test_a_side_count_is_matched_to_the_targets_spelling(folder):
    cases = daily_rows(5)
    load(
        folder,
        "cases",
        pd.concat(
            [
                cases.assign(location=cases["location"].str.upper()),
                daily_rows(seed=1).query("location == 'West'").assign(location="Abroad"),
            ]
        ),
    )
    daily(folder)
    query = "SELECT location, rt_signal FROM target_summary WHERE rt IS NOT NULL ORDER BY ALL"
    assert rows(folder, query) == [(name, "cases") for name in ("North", "South", "Total", "West")]
    assert rows(folder, "SELECT count(DISTINCT location) FROM latest_rt") == [(4,)]


def test_a_side_signal_published_later_is_not_seen(folder):
    load(folder, "cases", daily_rows(5), as_of=later(30))
    warnings = daily(folder, forecast_date=LATER).warnings
    assert "'cases' is not used: its oldest edition was published after" in warnings[0]
    assert rows(folder, "SELECT fitted_signal FROM runs") == [("admissions",)]
    run_backtest(BacktestRequest(folder, LATER, LATER), listener := Listener())
    assert listener.warnings == [f"On 1 of the 1 dates, {warnings[0]}"]


def test_nothing_published_later_in_any_signal_changes_a_forecast(tmp_path):
    def forecasts(directory, has_later_editions):
        configure(directory, "admissions")
        settings = directory / "epiforecast.toml"
        settings.write_text(settings.read_text().replace("history_weeks = 4", "history_weeks = 30"))
        for name, size in (("admissions", 1), ("visits", 3), ("virus", 0.001)):
            known = weekly_rows_of(size * winters(120), LATER).rename(columns={"cases": "value"})
            load(directory, name, known, as_of=LATER)
            if has_later_editions:
                moved = known.assign(date=known["date"] + timedelta(weeks=2))
                load(directory, name, moved.assign(value=5 * moved["value"]), as_of=later(14))
        if has_later_editions:
            load(directory, "new", known, as_of=later(1))
        said = daily(directory, forecast_date=LATER).said
        assert (
            "The forecast uses the newest weeks and the past seasons of virus and visits." in said
        )
        return rows(directory, FORECASTS)

    assert forecasts(tmp_path / "then", False) == forecasts(tmp_path / "now", True)
    reasons = rows(tmp_path / "then", "SELECT description FROM correction_reasons")
    assert ("The side signal visits",) in reasons


def test_a_backtest_is_made_again_only_if_a_signal_known_then_has_changed(folder):
    def runs_after(value, as_of):
        load(folder, "visits", daily_rows(value), as_of=as_of)
        run_backtest(BacktestRequest(folder, LATER, LATER), Listener())
        return rows(folder, "SELECT count(*) FROM runs")[0][0]

    assert [runs_after(1, LATER), runs_after(2, later(1)), runs_after(3, LATER)] == [1, 1, 2]


def test_each_signal_has_its_own_editions(folder):
    load(folder, "visits", daily_rows(), as_of=later(1))
    load(folder, "visits", daily_rows(2), as_of=later(5))
    assert rows(folder, "SELECT signal, as_of, status FROM editions ORDER BY edition_id") == [
        ("admissions", LATER, "in force"),
        ("visits", later(1), "in force"),
        ("visits", later(5), "in force"),
    ]
    total = daily_rows()["value"].sum()
    for day, expected in ((0, None), (4, total), (5, 2 * total)):
        query = "SELECT sum(value) FROM observations_as_of(?) WHERE signal = 'visits'"
        assert rows(folder, query, later(day)) == [(expected,)]
    assert rows(folder, "SELECT DISTINCT signal FROM observation_revisions") == [("visits",)]
    assert not rows(folder, "FROM cases")


def test_a_stored_unit_holds_for_later_editions(folder):
    rising = daily_rows().assign(value=lambda rows: rows.groupby("location")["value"].cumsum())
    load(folder, "ward", daily_rows(), unit=Unit.LEVEL)
    load(folder, "ward", rising)
    assert rows(folder, "SELECT max(value) FROM observations") == [(rising["value"].max(),)]
    with pytest.raises(InputError, match=r"'admissions' is a count. If that is wrong, add --unit"):
        load(folder, "admissions", daily_rows(0.001))
    [warning] = load(folder, "admissions", daily_rows(0.001), unit=Unit.RATE).warnings
    assert "was a count of new events, and is now a rate" in warning
    load(folder, "admissions", daily_rows(), unit=Unit.COUNT)
    assert rows(folder, "SELECT unit FROM signals WHERE signal = 'admissions'") == [("count",)]
    with pytest.raises(InputError, match="same spelling as the stored signal 'admissions'"):
        load(folder, "Admissions", daily_rows())


def test_a_unit_in_the_settings_applies_to_what_is_stored(folder):
    load(folder, "visits", weekly_rows(0.001))
    configure(folder, "admissions", more='signals.visits.unit = "percent"\nsignals.vists = {}')
    assert "Did you mean 'visits'" in daily(folder).warnings[0]
    assert rows(folder, "SELECT unit FROM signals WHERE signal = 'visits'") == [("percent",)]
    with pytest.raises(InputError, match="Change one of them"):
        load(folder, "visits", weekly_rows(0.001), unit=Unit.RATE)
    configure(folder, "admissions", more='signals.visits.unit = "count"')
    with pytest.raises(InputError, match="has fractions"):
        daily(folder)


def test_deaths_beside_the_cases_are_a_signal_until_they_have_their_own_source(tmp_path):
    def deaths():
        return rows(tmp_path, "SELECT DISTINCT value FROM observations WHERE signal = 'deaths'")

    load(tmp_path, None, case_rows().assign(deaths=1), reading=ReadOptions(cumulative=False))
    assert (deaths(), rows(tmp_path, "SELECT signal FROM editions")) == ([(1,)], [("cases",)])
    assert not load(tmp_path, "deaths", weekly_rows()[:-1].assign(value=2)).warnings
    assert deaths() == [(2,)]
    said = load(tmp_path, None, case_rows(seed=1).assign(deaths=3)).said
    assert (
        deaths() == rows(tmp_path, "SELECT DISTINCT deaths FROM cases WHERE deaths > 0") == [(2,)]
    )
    assert "'deaths' has its own source" in said[-1]


def test_deaths_that_the_file_of_cases_no_longer_has_are_withdrawn(tmp_path):
    load(tmp_path, None, case_rows().assign(new_deaths=1))
    load(tmp_path, None, case_rows(), as_of=later(1))
    assert rows(tmp_path, "SELECT count(deaths) FROM cases") == [(0,)]
    assert rows(tmp_path, "SELECT count(deaths) FROM cases_as_of(?)", LATER) == [(420,)]
    assert daily(configure(tmp_path), forecast_date=later(1))


def test_a_side_signals_population_is_its_own(tmp_path):
    load(
        configure(tmp_path),
        "cases",
        daily_rows().drop(columns="population").replace("North", "Seoul"),
    )
    load(tmp_path, "wastewater", daily_rows(0.001).replace("North", "Seoul").assign(population=50))
    daily(tmp_path)
    query = """SELECT population FROM location_status
        WHERE location IN ('Seoul', 'West') ORDER BY location"""
    assert rows(tmp_path, query) == [(9_586_195,), (None,)]


def test_a_fitted_count_names_the_locations_that_it_lacks(tmp_path):
    load(configure(tmp_path, "icu_occupancy"), "icu_occupancy", daily_rows())
    load(tmp_path, "cases", daily_rows().query("location != 'North'"))
    assert daily(tmp_path).warnings[0].startswith("There are no cases for North. R_t and")


def test_a_file_of_several_signals_obeys_the_settings_of_each(tmp_path):
    more = 'source.cases = "cases.csv"\nsignals.visits.cumulative = true'
    write(configure(tmp_path, more=more) / "cases.csv", case_rows())
    running = daily_rows().assign(value=5 * (1 + pd.RangeIndex(420) % 140), what="visits")
    daily(
        tmp_path, write(tmp_path / "more.csv", running), reading=ReadOptions(signal_column="what")
    )
    assert rows(tmp_path, "SELECT DISTINCT value FROM observations WHERE signal = 'visits'") == [
        (5,)
    ]
    assert rows(tmp_path, "SELECT targets FROM runs") == [(["cases"],)]


def test_a_side_signal_dated_ahead_does_not_move_a_scheduled_forecast(folder):
    load(folder, "visits", daily_rows(), as_of=later(365))
    assert [morning(folder, day)[0] for day in (0, 1)] == [
        ("complete", LATER),
        ("unchanged", later(1)),
    ]


def test_reading_settings_belong_to_one_signal(tmp_path):
    more = 'reading.cases_column = "confirmed"\nsignals.visits.cases_column = "b"'
    load(configure(tmp_path, more=more), "admissions", daily_rows())
    load(tmp_path, "visits", daily_rows().rename(columns={"value": "b"}).assign(a=1))
    query = "SELECT DISTINCT sum(value) FROM observations GROUP BY signal"
    assert rows(tmp_path, query) == [(daily_rows()["value"].sum(),)]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A server of the target, and of two side signals in one file."""
    monkeypatch.setattr(fetch, "RETRY_WAITS_SECONDS", ())
    with web_site() as site:
        site.files["/target"] = daily_rows(0.3).to_csv(index=False)
        site.files["/sides"] = sides(1)
        tables = "".join(
            f'[signals.{name}]\nsource = "http://me:secret@{site.address}/{path}"\n{more}\n'
            for name, path, more in (
                ("admissions", "target", ""),
                ("visits", "sides", 'signal_column = "what"\nunit = "percent"'),
                ("virus", "sides", 'signal_column = "what"'),
            )
        )
        configure(tmp_path, "admissions", more=tables)
        yield site


def sides(size):
    parts = (weekly_rows(0.001).assign(what="visits"), daily_rows(size / 1000).assign(what="virus"))
    return pd.concat(parts).to_csv(index=False)


def about_data(warnings):
    """The generated waves are large enough to reach the limit of the susceptibles."""
    return [warning for warning in warnings if "upper range is cut" not in warning]


def morning(directory, days):
    said = daily(directory, scheduled=True, as_of=later(days))
    [run] = rows(directory, "SELECT status, forecast_date FROM runs ORDER BY run_id DESC LIMIT 1")
    return run, about_data(said.warnings)


def test_a_schedule_fetches_every_signal_and_any_revision_is_a_change(site, tmp_path):
    assert morning(tmp_path, 0) == (("complete", LATER), [])
    assert morning(tmp_path, 1)[0] == ("unchanged", later(1))
    site.files["/sides"] = sides(2)
    assert morning(tmp_path, 2)[0] == ("complete", later(2))
    assert rows(tmp_path, "SELECT signal, as_of FROM editions ORDER BY edition_id") == [
        *((name, LATER) for name in ("admissions", "visits", "virus")),
        ("virus", later(2)),
    ]
    load(tmp_path, "by_hand", daily_rows(), as_of=later(1))
    assert morning(tmp_path, 3)[0] == ("complete", later(2))
    assert morning(tmp_path, 4)[0][0] == "unchanged"


def test_a_revision_of_deaths_alone_is_a_change(tmp_path):
    configure(tmp_path, more='source.cases = "cases.csv"')
    for day, deaths, status in ((0, 1, "complete"), (1, 1, "unchanged"), (2, 2, "complete")):
        write(tmp_path / "cases.csv", case_rows().assign(new_deaths=deaths))
        assert morning(tmp_path, day)[0][0] == status


@pytest.mark.parametrize("fault", ["down", "gone", "unreadable", "one overall series"])
def test_a_failing_side_source_brings_a_warning_and_the_stored_data_stays(site, tmp_path, fault):
    morning(tmp_path, 0)
    stored = rows(tmp_path, "FROM observations WHERE signal <> 'admissions' ORDER BY ALL")
    site.files["/target"] = daily_rows(0.31).to_csv(index=False)
    if fault == "down":
        site.refusals["/sides"] = 99
    elif fault == "gone":
        del site.files["/sides"]
    else:
        overall = "".join(
            f"2024-05-0{n},{what},1.{n}\n" for n in (1, 2) for what in ("visits", "virus")
        )
        site.files["/sides"] = "<html>" if fault == "unreadable" else f"date,what,value\n{overall}"
    run, warnings = morning(tmp_path, 1)
    assert run == ("complete", later(1))
    assert [warning.split("'")[1] for warning in warnings] == ["visits", "virus"]
    assert "secret" not in repr(rows(tmp_path, "FROM run_notes, runs"))
    assert rows(tmp_path, "FROM observations WHERE signal <> 'admissions' ORDER BY ALL") == stored
    assert fault != "down" or site.refusals["/sides"] == 98


def test_a_failing_target_source_fails_the_run(site, tmp_path):
    morning(tmp_path, 0)
    site.refusals["/target"] = 99
    with pytest.raises(SourceError):
        morning(tmp_path, 1)


def test_the_as_of_of_one_file_does_not_backdate_the_others(site, tmp_path):
    old = write(tmp_path / "old.csv", daily_rows(0.3).query("date < '2024-05-10'"))
    daily(tmp_path, old, signal="admissions", as_of=later(-10))
    query = "SELECT as_of FROM editions WHERE signal = 'virus'"
    assert rows(tmp_path, query) == [(LATER,)]
