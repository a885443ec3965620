"""Editions that look wrong: held, loaded with a warning, accepted and retracted."""

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from epiforecast.errors import EditionHeld, InputError
from epiforecast.pipeline.deciding import decide_edition
from epiforecast.pipeline.health import check_health
from epiforecast.pipeline.loading import ingest_only
from epiforecast.pipeline.sources import Sources
from epiforecast.settings.operations import ScheduleSettings
from epiforecast.settings.reading import ReadOptions
from epiforecast.store.published import open_published
from tests.pipeline.mornings import ALL, FIRST, add_settings, day, good, morning
from tests.pipeline.small import Listener, daily, rows, write_cases


def last_days(rows, days):
    return rows["date"] > rows["date"].max() - timedelta(days=days)


FAULTS = {
    "cut off": (lambda rows: rows.head(int(0.6 * len(rows))), r"lacks 1 location .*'West'"),
    "cut off by date": (lambda rows: rows[~last_days(rows, 50)], "ends on 2024-03-26"),
    "cut off early": (lambda rows: rows[~last_days(rows, 100)], "ends on 2024-02-05"),
    "renamed": (
        lambda rows: rows[last_days(rows, 14)].replace({"West": "Westshire"}),
        'same = { "West" = "Westshire" }',
    ),
    "tenfold": (
        lambda rows: rows.assign(cases=rows["cases"] * (1 + 9 * last_days(rows, 7))),
        "changes the week that ends on 2024-05-14 from",
    ),
    "another country": (
        lambda rows: rows.assign(location=rows["location"] + " Utopia"),
        "lacks 3 locations .* adds 3",
    ),
}


def by_hand(folder, number, feed, **sources):
    listener = Listener()
    path = write_cases(folder / "by-hand.csv", feed)
    ingest_only(folder, Sources(str(path), as_of=day(number), **sources), listener)
    return listener


def problems(folder):
    with open_published(folder) as published:
        now = datetime(FIRST.year, FIRST.month, FIRST.day, tzinfo=UTC)
        return check_health(published, ScheduleSettings(), now).problems


def cases(folder):
    return rows(folder, "SELECT location, date::TIMESTAMP, cases FROM cases ORDER BY ALL")


def as_rows(feed):
    return sorted(feed[["location", "date", "cases"]].itertuples(index=False, name=None))


def statuses(folder):
    return [status for (status,) in rows(folder, "SELECT status FROM editions ORDER BY edition_id")]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_scheduled_run_holds_it_until_a_sound_edition_comes(folder, fault):
    spoil, reason = FAULTS[fault]
    forecast = rows(folder, "FROM latest_forecast ORDER BY ALL")
    for number in (1, 2):  # The source repeats its fault.
        with pytest.raises(EditionHeld, match=f"{reason}.*epiforecast accept 2"):
            morning(folder, number, spoil(good(1)))
    assert statuses(folder) == ["in force", "held"]
    assert cases(folder) == as_rows(good(0))
    assert rows(folder, "FROM latest_forecast ORDER BY ALL") == forecast
    assert [problem[:15] for problem in problems(folder)] == ["Held: edition 2"]
    assert "held back data that looks wrong" in (folder / "report.html").read_text()

    assert morning(folder, 3, good(3)).result.forecast_date == day(3)
    assert (cases(folder), problems(folder)) == (as_rows(good(3)), ())


def test_the_old_file_clears_the_alarm_too(folder):
    with pytest.raises(EditionHeld):
        morning(folder, 1, FAULTS["tenfold"][0](good(1)))
    assert morning(folder, 2, good(0)).result.forecast_date is None
    assert problems(folder) == ()


def test_accept_releases_it_and_retract_undoes_that(folder):
    tenfold = FAULTS["tenfold"][0](good(1))
    with pytest.raises(EditionHeld):
        morning(folder, 1, tenfold)
    last_week = """SELECT forecast_date, last_week_cases FROM summary
        WHERE location = 'Total' ORDER BY 1 DESC LIMIT 1"""
    before = rows(folder, last_week)

    decide_edition(folder, 2, "in force", Listener())
    assert (cases(folder), problems(folder)) == (as_rows(tenfold), ())
    assert rows(folder, last_week)[0][0] == day(1)

    decide_edition(folder, 2, "retracted", Listener())
    assert (cases(folder), rows(folder, last_week)) == (as_rows(good(0)), before)
    assert "was retracted" in morning(folder, 2).warnings[0]
    assert statuses(folder) == ["in force", "retracted"]

    decide_edition(folder, 2, "in force", Listener())
    assert cases(folder) == as_rows(tenfold)
    assert rows(folder, "SELECT previous_status, status FROM edition_decisions") == [
        ("held", "in force"),
        ("in force", "retracted"),
        ("retracted", "in force"),
    ]
    assert rows(folder, "FROM runs WHERE status = 'retracted'") == []


@pytest.mark.parametrize("fault", ["cut off", "renamed", "tenfold", "another country"])
def test_by_hand_it_goes_in_with_a_warning_and_can_be_retracted_days_later(folder, fault):
    assert "`epiforecast retract 2`" in by_hand(folder, 1, FAULTS[fault][0](good(1))).warnings[-1]
    assert cases(folder) != as_rows(good(1))
    counts_twice = fault in ("renamed", "another country")
    assert bool(problems(folder)) is counts_twice
    for number in (2, 3):
        feed = good(number)
        by_hand(
            folder,
            number,
            feed[last_days(feed, 14)] if counts_twice else feed,
            strict=not counts_twice,
        )
    assert bool(problems(folder)) is counts_twice

    decide_edition(folder, 2, "retracted", Listener())
    assert (cases(folder), problems(folder)) == (as_rows(good(3)), ())
    total = "SELECT arg_max(last_week_cases, forecast_date) FROM summary WHERE location = 'Total'"
    assert rows(folder, total)[0][0] == pytest.approx(true_week(3), rel=0.02)


@pytest.mark.parametrize("fault", ["renamed", "another country"])
def test_the_schedule_retracts_stray_locations_that_its_source_contradicts(folder, fault):
    by_hand(folder, 1, FAULTS[fault][0](good(1)))
    if fault == "another country":
        by_hand(folder, 1, good(1))
    assert "so it is retracted" in morning(folder, 2, good(2)).warnings[0]
    assert (cases(folder), problems(folder)) == (as_rows(good(2)), ())
    assert statuses(folder)[1] == "retracted"


def true_week(number):
    return good(number)["cases"][last_days(good(number), 7)].sum()


@pytest.mark.parametrize("went_in", [False, True])
def test_a_setting_joins_two_names_in_what_is_stored_and_what_comes(folder, went_in):
    rename = FAULTS["renamed"][0]
    if went_in:
        by_hand(folder, 1, rename(good(1)))
    add_settings(folder, 'locations.same = { West = "Westshire" }')
    morning(folder, 2, rename(good(2)).drop(columns="population"))
    assert (cases(folder), problems(folder)) == (
        as_rows(good(2).replace({"West": "Westshire"})),
        (),
    )
    query = "SELECT location, population FROM location_status WHERE forecast_date = ? ORDER BY 1"
    assert rows(folder, query, day(2))[-1] == ("Westshire", 400_000)

    add_settings(folder, "")
    by_hand(folder, 2, good(2))
    assert cases(folder) == as_rows(good(2))


def test_a_held_side_signal_does_not_stop_the_forecast(folder):
    add_settings(folder, 'signals.visits.source = "visits.csv"')
    for number, spoil in ((1, lambda rows: rows), (2, FAULTS["cut off"][0])):
        visits = spoil(good(number))[["location", "date", "cases"]]
        write_cases(folder / "visits.csv", visits.rename(columns={"cases": "visits"}))
        said = morning(folder, number, good(number))
    assert said.result.forecast_date == day(2)
    assert said.result.held == problems(folder) and "of visits" in problems(folder)[0]
    assert problems(folder)[0] in said.warnings


def test_a_file_of_dated_editions_is_held_and_accepted_as_one(tmp_path):
    def dated(*feeds):
        return pd.concat(feed.assign(as_of=day(number)) for number, feed in enumerate(feeds))

    tenfold = FAULTS["tenfold"][0]
    by_hand(tmp_path, 0, dated(good(0)), strict=True)
    with pytest.raises(EditionHeld, match="accept 3"):
        by_hand(tmp_path, 2, dated(good(0), good(1), tenfold(good(2))), strict=True)
    assert cases(tmp_path) == as_rows(good(0))
    decide_edition(tmp_path, 3, "in force", Listener())
    assert statuses(tmp_path) == ["in force"] * 3

    decide_edition(tmp_path, 3, "retracted", Listener())
    assert cases(tmp_path) == as_rows(good(0))
    decide_edition(tmp_path, 2, "in force", Listener())
    by_hand(tmp_path, 3, dated(good(0), good(1), tenfold(good(2)), good(3)), strict=True)
    assert statuses(tmp_path) == ["in force", "in force", "retracted", "in force"]
    assert cases(tmp_path) == as_rows(good(3))


@pytest.mark.parametrize("fault", ["cut off", "renamed", "another country"])
def test_the_locations_of_a_new_dated_edition_are_checked(tmp_path, fault):
    first = good(0).assign(as_of=day(0))
    by_hand(tmp_path, 0, first)
    with pytest.raises(EditionHeld, match="lacks"):
        both = pd.concat([first, FAULTS[fault][0](good(1)).assign(as_of=day(1))])
        by_hand(tmp_path, 1, both, strict=True)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rows: rows.assign(deaths=rows["deaths"] * 10),
        lambda rows: rows.drop(columns="deaths"),
    ],
    ids=["tenfold", "lost"],
)
def test_deaths_beside_the_cases_are_held_if_they_are_a_target_and_else_warned_of(folder, spoil):
    add_settings(folder, 'forecast.targets = ["cases", "deaths"]')
    with pytest.raises(EditionHeld, match="Its column of deaths"):
        morning(folder, 1, spoil(good(1)))
    add_settings(folder, "")
    assert "Its column of deaths" in morning(folder, 1).warnings[0]


def test_a_target_with_no_values_left_is_refused_plainly(folder):
    add_settings(folder, 'forecast.targets = ["deaths"]')
    by_hand(folder, 1, good(1).drop(columns="deaths"))
    with pytest.raises(InputError, match="'deaths' has no values"):
        daily(folder, stored_only=True)


def test_a_file_of_signals_that_loses_a_target_stops_a_strict_load(tmp_path):
    long = good(0).melt(["location", "date"], ["cases", "deaths"], "signal")
    options = {"reading": ReadOptions(signal_column="signal"), "strict": True}
    by_hand(tmp_path, 0, long, **options)
    with pytest.raises(InputError, match="no longer has the signal 'cases'"):
        by_hand(tmp_path, 1, long[long["signal"] == "deaths"], **options)
    said = by_hand(tmp_path, 1, long[long["signal"] == "cases"], **options)
    assert "no longer has the signal 'deaths'" in said.warnings[0]


def test_two_wrong_editions_can_be_retracted_oldest_first_with_their_populations(folder):
    for number in (1, 2):
        wrong = good(number).assign(cases=good(number)["cases"] * 10, population=5e7)
        daily(folder, write_cases(folder / "wrong.csv", wrong))
    for edition_id in (2, 3):
        decide_edition(folder, edition_id, "retracted", Listener())
    latest = """SELECT forecast_date, last_week_cases, population FROM location_status
        WHERE location = 'Total' ORDER BY 1 DESC LIMIT 1"""
    assert rows(folder, latest) == [(day(0), pytest.approx(true_week(0), rel=0.02), 3_300_000)]


def test_a_window_of_running_totals_continues_the_edition_that_it_fits(tmp_path):
    def totals(feed):
        running = feed.groupby("location")["cases"].cumsum()
        return feed[["location", "date"]].assign(cumulative_cases=running)

    by_hand(tmp_path, 0, totals(good(0)))
    by_hand(tmp_path, 1, totals(good(1).assign(cases=good(1)["cases"] * 10)))
    window = totals(good(2))
    assert by_hand(tmp_path, 2, window[last_days(window, 14)]).warnings == []
    assert cases(tmp_path) == as_rows(good(2))


def test_accepting_a_new_name_beside_the_old_one_warns(folder):
    with pytest.raises(EditionHeld):
        morning(folder, 1, FAULTS["renamed"][0](good(1)))
    decide_edition(folder, 2, "in force", listener := Listener())
    assert "they count twice" in listener.warnings[0]


def test_a_week_may_be_published_before_its_end(tmp_path):
    weekly = ALL[ALL["date"].dt.day_of_week == 5]  # The last is three days after day 0.
    by_hand(tmp_path, 0, weekly)
    assert rows(tmp_path, "SELECT as_of FROM editions") == [(day(0),)]


def test_the_only_edition_can_be_retracted_and_replaced(folder):
    decide_edition(folder, 1, "retracted", Listener())
    assert rows(folder, "SELECT 1 FROM cases UNION SELECT 1 FROM latest_forecast") == []
    other = FAULTS["another country"][0](good(1))
    assert morning(folder, 1, other).result.forecast_date == day(1)
    assert cases(folder) == as_rows(other)


def test_the_commands(folder, command):
    bad = write_cases(folder / "bad.csv", FAULTS["cut off"][0](good(1)))
    for line in (["ingest"], ["run", "--no-prefect"]):
        held = command(*line, bad, "--strict", "--dir", folder, exits=2)
        assert "Error: Held: edition 2 of cases is not used. It lacks 1 location" in held.stderr
    assert command("status", "--dir", folder, exits=1).stdout.startswith("Held: edition 2")
    assert "no edition 9" in command("accept", 9, "--dir", folder, exits=2).stderr
    assert "is retracted" in command("retract", 2, "--dir", folder).stdout
    assert "Held" not in command("status", "--dir", folder, exits=1).stdout
    assert "is in force" in command("accept", 2, "--dir", folder).stdout
    assert statuses(folder) == ["in force", "in force"]


def test_a_dated_edition_of_changes_need_not_list_every_location(tmp_path):
    by_hand(tmp_path, 0, good(0).assign(as_of=day(0)))
    changes = good(1)[last_days(good(1), 2)].query("location == 'West'").assign(as_of=day(1))
    assert by_hand(tmp_path, 1, changes, strict=True).warnings == []


def test_a_forecast_that_only_a_side_signal_dated_is_retracted_with_it(folder):
    visits = good(1)[["location", "date", "cases"]].rename(columns={"cases": "visits"})
    by_hand(folder, 1, visits, signal="visits")
    daily(folder, stored_only=True)
    newest = "SELECT DISTINCT forecast_date FROM latest_forecast"
    assert rows(folder, newest) == [(day(1),)]
    decide_edition(folder, 2, "retracted", Listener())
    assert rows(folder, newest) == [(day(0),)]


def test_accepting_an_outdated_edition_says_that_a_newer_one_comes_first(tmp_path):
    for number in (0, 1):
        by_hand(tmp_path, number, good(number))
    decide_edition(tmp_path, 1, "in force", listener := Listener())
    assert f"The edition of {day(1)} is newer" in listener.warnings[0]
