from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epiforecast.errors import InputError
from epiforecast.signals import CASES, DEATHS, Signal
from epiforecast.store.add_editions import Origin, Policy, add_editions
from epiforecast.store.database import open_store
from epiforecast.store.observations import read_reports
from epiforecast.store.staging import Delivery
from epiforecast.surveillance import Editions

FILE = Origin("cases.csv")


def day(number):
    return date(2024, 1, 1) + timedelta(days=number)


def table(**series):
    """A location for each keyword, from day 0; None leaves the row out."""
    cells = [
        (location, pd.Timestamp(day(number)), cases)
        for location, counts in series.items()
        for number, cases in enumerate(counts)
        if cases is not None
    ]
    return pd.DataFrame(cells, columns=["location", "date", "cases"])


def load(store, rows, origin, as_of=None, cumulative=False, signals=(CASES,)):
    return add_editions(store, Delivery(rows, signals, cumulative), origin, as_of)


def would_change(store, delivery):
    store.db.begin()
    loaded = add_editions(store, delivery, FILE, day(99), Policy(only_changes=True))
    store.db.rollback()
    return loaded.editions > 0


def shown(store, known_on=None):
    view = f"cases_as_of('{known_on}')" if known_on else "cases"
    query = f"SELECT location, list(cases ORDER BY date) FROM {view} GROUP BY location"
    return dict(store.db.sql(query).fetchall())


@pytest.fixture
def store(tmp_path):
    with open_store(tmp_path, create=True) as store:
        yield store


def test_as_of_defaults_to_the_day_after_the_newest_row(store):
    load(store, table(A=[1, -2, 3]), FILE)
    assert store.value("SELECT as_of FROM editions") == day(3)
    assert shown(store) == {"A": [1, -2, 3]}
    assert shown(store, day(2)) == {}


def test_loading_the_same_rows_again_changes_nothing(store):
    rows = table(A=[1, 2, 3], B=[4, 5, 6])
    assert load(store, rows, FILE).editions == 1
    assert load(store, rows[::-1], Origin("copy.csv")).editions == 0
    assert store.value("SELECT count(*) FROM editions") == 1


def test_an_edition_costs_only_what_it_changed(store):
    load(store, table(A=[1, 2, 3]), FILE)
    load(store, table(A=[1, 9, 3, 4]), FILE)
    assert store.value("SELECT count(*) FROM stored.observations") == 5
    assert shown(store, day(3)) == {"A": [1, 2, 3]}
    assert store.db.sql("FROM revisions").fetchall() == [("A", day(1), day(4), 2, 9)]


def test_of_two_loads_with_one_as_of_the_later_counts_and_both_are_kept(store):
    for counts in ([1, 2], [1, 5], [1, 2]):
        load(store, table(A=counts), FILE)
        assert shown(store) == {"A": counts}
    assert store.value("SELECT count(*) FROM editions") == 3


def test_a_renamed_location_is_not_counted_twice(store):
    load(store, table(A=[1, 1], B=[2, 2], Turkey=[3, 3]), FILE)
    loaded = load(store, table(A=[1, 1, 1], B=[2, 2, 2], Türkiye=[3, 3, 3]), FILE)
    assert set(shown(store)) == {"A", "B", "Türkiye"}
    assert "Turkey" in loaded.warnings[0]
    assert shown(store, day(2))["Turkey"] == [3, 3]


def test_a_file_that_lost_most_of_its_rows_erases_nothing(store):
    load(store, table(A=[1, 1], B=[2, 2], C=[3, 3]), FILE)
    loaded = load(store, table(A=[1, 1, 7]), FILE)
    assert shown(store) == {"A": [1, 1, 7], "B": [2, 2], "C": [3, 3]}
    assert "lacks 4 of the 6 rows" in loaded.warnings[0]


def test_a_rolling_cumulative_file_continues_the_stored_series(store):
    load(store, table(A=[10, 20, 30, 40]), FILE, cumulative=True)
    opening_balance = 10 + 20 + 30
    load(store, table(A=[None, None, opening_balance, 40, 50]), FILE, cumulative=True)
    assert shown(store) == {"A": [10, 20, 30, 40, 50]}


def test_one_cumulative_location_starting_late_loses_no_cases(store):
    load(store, table(A=[1, 1, 1], B=[10, 20, 30]), FILE, cumulative=True)
    later = table(A=[1, 1, 1, 1], B=[None, None, 60, 40])
    assert load(store, later, FILE, cumulative=True).warnings == ()
    assert shown(store)["B"] == [10, 20, 30, 40]
    assert load(store, later, FILE, cumulative=True).editions == 0


def test_a_file_that_is_filed_behind_a_newer_edition_says_so(store):
    load(store, table(A=[1, 1]), FILE, as_of=day(9))
    [warning] = load(store, table(A=[5, 5, 5]), FILE).warnings
    assert f"--as-of {day(9)}" in warning
    assert shown(store) == {"A": [1, 1]}


def test_an_as_of_column_holds_editions_that_list_only_changes(store):
    first = table(A=[1, 2]).assign(as_of=pd.Timestamp(day(2)))
    second = table(A=[None, 5, 3]).assign(as_of=pd.Timestamp(day(3)))
    assert load(store, first, FILE).editions == 1
    assert load(store, pd.concat([second, first]), FILE).editions == 1
    assert shown(store, day(2)) == {"A": [1, 2]}
    assert shown(store) == {"A": [1, 5, 3]}


def test_only_a_new_or_revised_count_is_a_change(store):
    load(store, table(A=[1, 2, 3]), FILE)
    assert not would_change(store, Delivery(table(A=[1, 2, 3])))
    assert not would_change(store, Delivery(table(A=[1])))
    assert would_change(store, Delivery(table(A=[1, 2, 4])))
    assert would_change(store, Delivery(table(A=[1, 2, 3, 0])))


def test_generated_and_real_cases_never_mix(store):
    load(store, table(A=[1]), Origin("demo", generated=True))
    with pytest.raises(InputError, match="generated"):
        load(store, table(B=[1]), FILE)


@pytest.mark.parametrize(("signal", "beside"), [(CASES, ()), (CASES, (DEATHS,)), (Signal("x"), ())])
@settings(max_examples=10)
@given(
    counts=st.lists(st.lists(st.integers(0, 2), min_size=7, max_size=7), min_size=4, max_size=4),
    order=st.permutations(range(4)),
)
def test_every_edition_reads_back_whatever_the_order_of_loading(
    tmp_path_factory, signal, beside, counts, order
):
    editions = [series[: 4 + number] for number, series in enumerate(counts)]
    with open_store(tmp_path_factory.mktemp("order"), create=True) as store:
        for number in order:
            rows = table(A=editions[number]).rename(columns={"cases": signal.name})
            load(store, rows.assign(deaths=rows[signal.name]), FILE, signals=(signal, *beside))
        name = (signal, *beside)[-1].name
        history = Editions.from_rows(read_reports(store, name), signal=Signal(name))
        for series in editions:
            as_of = day(len(series))
            query = "SELECT list(value ORDER BY date) FROM observations_as_of(?) WHERE signal = ?"
            assert store.value(query, as_of, name) == series
            assert history.known_on(as_of).values[:, 0].tolist() == series
