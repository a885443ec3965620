from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiforecast.errors import InputError
from epiforecast.ingest import ReadOptions, read_cases
from epiforecast.ingest.cases.cumulative import Shape, shape_of
from tests.ingest.generated import DAYS, as_csv, running, series_of, wave

NEW = wave(80, 0)
STEP = np.arange(40)
RISING = {
    "exponential": 20 * np.exp(0.1 * STEP),
    "large exponential": 2000 * np.exp(0.08 * STEP),
    "line": 100.0 + 50 * STEP,
    "up to a peak": 50_000 * np.exp(-(((STEP - 40) / 15) ** 2)),
}


def table(values, header="cases"):
    return as_csv(f"date,{header}", zip(DAYS, values, strict=False))


@pytest.mark.parametrize("header", ["cases", "confirmed", "Total_reported", "value"])
def test_the_values_decide_under_a_plain_name(read, header):
    for written, cumulative in ((NEW, False), (running(NEW), True)):
        found = read(table(written, header))
        assert (series_of(found), found.cumulative) == ({"All": NEW}, cumulative)


def test_corrections_stay_as_negative_days(read):
    new = [*NEW[:10], -40, *NEW[11:25], -300, *NEW[26:]]
    assert series_of(read(table(running(new)))) == {"All": new}


@pytest.mark.parametrize("gap", ["", "-", 0])
def test_a_gap_in_a_running_total_loses_no_cases(read, gap):
    written = [*running(NEW)[:10], gap, *running(NEW)[11:]]
    assert series_of(read(table(written)))["All"] == [*NEW[:10], NEW[10] + NEW[11], *NEW[12:]]


@pytest.mark.parametrize("curve", RISING)
@pytest.mark.parametrize("noisy", [False, True])
def test_new_cases_that_only_rise_are_not_taken_for_totals(curve, noisy):
    new = np.random.default_rng(0).poisson(RISING[curve]) if noisy else RISING[curve].round()
    assert shape_of(new.astype(float), np.zeros(40, int)) is not Shape.ACCUMULATES


@pytest.mark.parametrize("curve", RISING)
def test_their_running_totals_are(curve):
    totals = np.random.default_rng(0).poisson(RISING[curve]).cumsum()
    assert shape_of(totals.astype(float), np.zeros(40, int)) is Shape.ACCUMULATES


PLATEAUS = {
    "logistic": 20_000 / (1 + np.exp(-(STEP - 15) / 3)),
    "line, then constant": np.minimum(100 + 40 * STEP, 1100),
    "exponential, then constant": 3000 * np.exp(0.15 * np.minimum(STEP - 24, 0)),
}


@pytest.mark.parametrize("curve", PLATEAUS)
def test_a_smooth_curve_that_levels_off_is_a_total_with_a_warning(read, curve):
    values = PLATEAUS[curve].round().astype(int).tolist()
    file = read(table(values, "confirmed"))
    assert file.cumulative
    assert "level off, and are read as running totals. Add --incident" in file.warnings[0]
    assert series_of(read(table(values), cumulative=False)) == {"All": values}


@pytest.mark.parametrize("curve", PLATEAUS)
def test_noisy_counts_that_level_off_are_not_taken_for_totals(curve):
    rng, series = np.random.default_rng(0), np.zeros(40, int)
    draws = rng.poisson(PLATEAUS[curve] * rng.lognormal(0, 0.02, (30, 40))).astype(float)
    shapes = [shape_of(new, series) for new in draws]
    assert Shape.ACCUMULATES not in shapes
    assert shapes.count(Shape.UNCLEAR) <= 3


def test_the_total_of_a_wave_that_has_ended_is_still_a_total(read):
    new = [*NEW[:25], 3, 1, 0, 0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0]
    assert series_of(read(table(running(new)))) == {"All": new}


def test_where_values_cannot_tell_names_do_or_the_user_is_asked(read):
    values = RISING["exponential"].round().astype(int).tolist()
    assert not read(table(values, "new_cases")).cumulative
    assert read(table(values, "total_cases")).cumulative
    assert read("Cumulative counts\n" + table(values, "confirmed")).cumulative
    with pytest.raises(InputError, match=r"--cumulative.*--incident"):
        read(table(values, "confirmed"))
    assert read(table(values, "confirmed"), cumulative=True).rows["cases"].sum() == values[-1]

    own_format = read(table(values))
    assert series_of(own_format) == {"All": values}
    assert "--cumulative" in own_format.warnings[0]


@pytest.mark.parametrize("values", [[0] * 40, [100] * 40, [7]])
def test_flat_counts_are_new_cases(read, values):
    assert series_of(read(table(values))) == {"All": values}


def test_dashes_at_weekends_do_not_hide_a_running_total(read):
    written = [
        total if day.weekday() < 5 else "-" for day, total in zip(DAYS, running(NEW), strict=True)
    ]
    with pytest.raises(InputError, match="--cumulative"):
        read(table(written))
    found = read(table(written), cumulative=True)
    assert found.rows["cases"].sum() == sum(NEW)
    assert "10 zeros" in found.warnings[0]


SMOOTH = [round(50 * 1.06**day) for day in range(40)]
INTERRUPTED = {
    "silent newest days": [*SMOOTH[:-2], 0, 0],
    "incomplete newest day": [*SMOOTH[:-1], 90],
    "silent weekends": [(100 + 3 * day) * (day % 7 < 5) for day in range(40)],
    "a holiday and a catch-up": [*SMOOTH[:20], 0, 0, sum(SMOOTH[20:23]), *SMOOTH[23:]],
    "a backlog": [*SMOOTH[:30], 3000, *SMOOTH[31:]],
    "typed in": [10, 12, 15, 18, 22, 25, 30, 33, 38, 41],
}


@pytest.mark.parametrize("fault", INTERRUPTED)
def test_smooth_growth_with_a_reporting_fault_is_still_new_cases(read, fault):
    assert series_of(read(table(INTERRUPTED[fault]))) == {"All": INTERRUPTED[fault]}


def test_smooth_growth_in_any_plain_table_is_new_cases(read):
    long = as_csv("date,region,count", zip(DAYS, ["Arden"] * 40, SMOOTH, strict=True))
    assert series_of(read(long)) == {"Arden": SMOOTH}
    wide = as_csv("date,Arden,Brill", zip(DAYS, SMOOTH, range(40), strict=True))
    assert series_of(read(wide)) == {"Arden": SMOOTH, "Brill": list(range(40))}


def test_running_totals_in_a_plain_table_are_warned_of(read):
    assert "--incident" in read(table(running(NEW))).warnings[0]


@pytest.mark.parametrize("header", ["cumulative_cases", "total_cases"])
def test_a_short_running_total_that_is_revised_down(read, header):
    assert series_of(read(table([10, 15, 13, 20], header))) == {"All": [10, 5, -2, 7]}


def test_a_column_that_does_not_climb_is_no_running_total_of_another(read):
    late = [0] * 39 + [3]
    with pytest.raises(InputError, match="'entries' and 'entries_new'"):
        read(as_csv("date,entries,entries_new", zip(DAYS, NEW, late, strict=True)))


def test_a_name_that_the_values_contradict(read):
    with pytest.raises(InputError, match="called cumulative, but often fall"):
        read(table(NEW, "cumulative_cases"))
    assert "--cumulative" in read(table(running(NEW), "new_cases")).warnings[0]


def test_deaths_are_judged_by_themselves(read):
    deaths = wave(3, 1)
    found = read(as_csv("date,new_cases,deaths", zip(DAYS, NEW, running(deaths), strict=True)))
    assert series_of(found, "deaths") == {"All": deaths}


REVISIONS = st.dictionaries(
    st.tuples(st.integers(0, 3), st.sampled_from(["0-49", "50+"]), st.integers(0, 4)),
    st.integers(0, 99),
    min_size=1,
)


@given(REVISIONS, st.booleans())
def test_editions_of_changes_read_as_each_whole_edition_would(revisions, cumulative):
    rows = pd.DataFrame(
        [
            (DAYS[10] + timedelta(edition), age, DAYS[day], cases)
            for (edition, age, day), cases in revisions.items()
        ],
        columns=["as_of", "age", "date", "cases"],
    ).sort_values("as_of")
    found = read_cases(rows, ReadOptions(cumulative=cumulative)).rows
    for as_of in rows["as_of"].unique():
        known = rows[rows["as_of"] <= as_of].groupby(["age", "date"])["cases"].last()
        new = known.groupby("age").diff().fillna(known) if cumulative else known
        seen = found[found["as_of"].dt.date <= as_of].sort_values("as_of")
        read, expected = seen.groupby("date")["cases"].last(), new.groupby("date").sum()
        assert {day.date(): n for day, n in read.items() if n} == expected[expected != 0].to_dict()


def test_an_edition_older_than_its_rows(read):
    with pytest.raises(InputError, match="row 2, column 'as_of'"):
        read("date,as_of,cases\n2021-03-20,2021-03-01,5\n")
