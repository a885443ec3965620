"""A case file's ages are kept beside its counts, and never change them."""

import numpy as np
import pandas as pd
import pytest

from epiforecast.age_bands import Band
from epiforecast.ingest import read_cases
from tests.ingest.generated import DAYS, as_csv, each, running, series_of, summed, waves

AGES = waves("0-19", "20-59", "60+")
ALL = summed(*AGES.values())
DAILY = list(zip(DAYS, ALL, *AGES.values(), strict=True))


def ages_of(found, location=None):
    rows = found.ages if location is None else found.ages[found.ages["location"] == location]
    ends = rows[["first_age", "last_age"]].itertuples(index=False)
    labels = ["unknown" if pd.isna(first) else Band(first, last).label for first, last in ends]
    table = rows.assign(age=labels).pivot_table("value", "date", "age", "sum", fill_value=0)
    assert set(table.index) <= set(found.rows["date"])
    return {name: column.tolist() for name, column in table.items()}


def long_rows(counts, *before):
    return [(*before, day, name, new) for name, day, new, _ in each(counts)]


@pytest.mark.parametrize(
    "text",
    [
        as_csv("date,age_group,cases", long_rows(AGES)),
        as_csv("date,age,cases", long_rows(AGES | {"all ages": ALL})),
        as_csv("date,group,cases", long_rows(AGES | {"0-59": summed(AGES["0-19"], AGES["20-59"])})),
        as_csv(
            "date,age,cumulative cases", [(day, age, total) for age, day, _, total in each(AGES)]
        ),
        as_csv("date,0-19,20-59,60+", [(day, *counts) for day, _, *counts in DAILY]),
        as_csv("date,total,0-19,20-59,60+", DAILY),
        as_csv("date,cases,0-19,20-59,60+,male,female", [(*row, row[1], 0) for row in DAILY]),
        as_csv(
            "sex,date,age,cases",
            [
                *long_rows(AGES, "both"),
                *long_rows({age: [n // 2 for n in its] for age, its in AGES.items()}, "male"),
                *long_rows({age: [n - n // 2 for n in its] for age, its in AGES.items()}, "female"),
            ],
        ),
    ],
    ids=["long", "total", "wider", "cumulative", "wide", "wide total", "wide sexes", "sexes"],
)
def test_the_groups_add_up_to_the_cases(read, text):
    found = read(text)
    assert list(series_of(found).values()) == [ALL]
    assert ages_of(found) == AGES
    assert "also kept by age" in found.description


def test_locations_keep_their_own_ages_and_their_total_is_left_out(read):
    doubled, tripled = ({a: [n * k for n in its] for a, its in AGES.items()} for k in (2, 3))
    rows = [*long_rows(AGES, "North"), *long_rows(doubled, "South"), *long_rows(tripled, "Total")]
    found = read(as_csv("region,date,age,cases", rows))
    assert set(found.ages["location"]) == {"North", "South"}
    assert (ages_of(found, "North"), ages_of(found, "South")) == (AGES, doubled)


def test_unknown_ages_are_a_group_of_their_own(read):
    counts = AGES | {"unknown": [2] * len(DAYS)}
    assert ages_of(read(as_csv("date,age,cases", long_rows(counts)))) == counts


def test_weekly_rows_bear_the_same_dates_as_the_cases(read):
    rows = [row for row in long_rows(AGES) if row[0].weekday() == 0]
    found = read(as_csv("week starting,age,cases", rows))
    assert ages_of(found) == {age: its[::7] for age, its in AGES.items()}
    assert set(found.ages["date"].dt.day_name()) == {"Sunday"}


def test_a_line_list_is_counted_by_age(read):
    counts = waves("7", "34", "81", "", size=3)
    people = [
        (day, age) for age, day, new, _ in each(counts) for _ in range(new * (1 + 3 * bool(age)))
    ]
    found = read(as_csv("id,date,age", [(number, *one) for number, one in enumerate(people)]))
    expected = {age or "unknown": sum(its) * (1 + 3 * bool(age)) for age, its in counts.items()}
    assert {age: sum(its) for age, its in ages_of(found).items()} == expected


def line_list(ages, header="age", more=""):
    people = [(day, age) for age, day, new, _ in each(waves(*ages, size=9)) for _ in range(new)]
    rows = [f"{number},{day},{age}{more}" for number, (day, age) in enumerate(people)]
    return "\n".join([f"id,date,{header}", *rows])


def test_infants_ages_become_years(read):
    found = read(line_list(["0.25", "3 months", "10 days", "newborn", "18 months", "40", "n/a"]))
    assert set(ages_of(found)) == {"0", "1", "40", "unknown"}
    assert found.ages["value"].sum() == found.rows["cases"].sum()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (line_list(["3", "18", "40"], "Age (months)"), "is not in years"),
        (line_list(["3,years", "18,months"], "age,age_unit"), "'age_unit' says that not all"),
        (line_list(["0-9", "Oct-19", *(f"{n}0-{n}9" for n in range(2, 9))]), "'Oct-19' in 'age'"),
        (line_list(["1", "2", "3"], "age_group"), "may be codes"),
    ],
    ids=["months", "units", "spreadsheet", "codes"],
)
def test_a_line_lists_unclear_ages_are_not_kept(read, text, reason):
    found = read(text)
    assert found.ages is None
    assert reason in found.description


def test_the_age_of_another_person_is_not_used(read):
    found = read(line_list(["3,30", "3,31", "7,62"], "age,infector_age"))
    assert set(ages_of(found)) == {"3", "7"}
    assert "by age, from 'age'" in found.description
    assert read(line_list(["38", "40"], "gestational_age")).ages is None


def test_a_line_list_by_onset_keeps_its_ages_in_every_edition(read):
    random = np.random.default_rng(0)
    onsets = pd.Series(random.choice(pd.to_datetime(DAYS), 2000))
    reported = onsets + pd.to_timedelta(random.geometric(0.4, 2000), unit="D")
    table = pd.DataFrame(
        {"onset_date": onsets, "age": random.integers(0, 90, 2000), "report_date": reported}
    )
    found = read(
        table.to_csv(index_label="id"), date_column="onset_date", as_of_column="report_date"
    )
    newest = found.ages.sort_values("as_of").groupby(["date", "first_age"])["value"].last()
    assert newest.groupby("first_age").sum().to_dict() == table["age"].value_counts().to_dict()


def test_a_band_within_another_that_it_does_not_fill_is_left_out(read):
    counts = AGES | {"85+": [n // 4 for n in AGES["60+"]], "0-4": [n // 4 for n in AGES["0-19"]]}
    assert ages_of(read(as_csv("date,age,cases", long_rows(counts)))) == AGES


def test_bands_may_change_from_one_day_to_the_next(read):
    finer = {"60-79": [n // 2 for n in AGES["60+"]], "80+": [n - n // 2 for n in AGES["60+"]]}
    rows = [
        row
        for row in long_rows(AGES | finer)
        if row[1] not in (finer if row[0] >= DAYS[20] else ["60+"])
    ]
    found = ages_of(read(as_csv("date,age,cases", rows)))
    assert summed(*found.values()) == ALL
    assert found["60+"][20:] == AGES["60+"][20:]


def test_editions_keep_their_own_ages(read):
    rows = [("2021-04-10", *row) for row in long_rows(AGES)] + [
        ("2021-04-11", DAYS[-1], "60+", 999)
    ]
    ages = read(as_csv("as_of,date,age,cases", rows)).ages
    revised = ages[(ages["date"] == pd.Timestamp(DAYS[-1])) & (ages["first_age"] == 60)]
    assert revised[["as_of", "value"]].astype(str).to_numpy().tolist() == [
        ["2021-04-10", f"{AGES['60+'][-1]}.0"],
        ["2021-04-11", "999.0"],
    ]


@pytest.mark.parametrize(
    ("labels", "reason"),
    [
        (["1", "2", "3"], "may be codes"),
        (["0-5 months", "1-4", "5+"], "'0-5 months' in 'age' is not an age in years"),
        (["child", "adult", "senior"], "'child' in 'age' is not an age in years"),
        (["0-19", "15-59", "60+"], "overlap"),
    ],
)
def test_ages_that_are_not_clear_are_not_kept(read, labels, reason):
    found = read(as_csv("date,age,cases", long_rows(dict(zip(labels, AGES.values(), strict=True)))))
    assert list(series_of(found).values()) == [ALL]
    assert found.ages is None
    assert reason in found.description


def test_columns_of_ages_that_count_something_else_are_not_kept(read):
    rows = [(day, cases, *(n * 3 for n in counts)) for day, cases, *counts in DAILY]
    found = read(as_csv("date,cases,0-19,20-59,60+", rows))
    assert found.ages is None
    assert "do not add up" in found.description


def test_a_workbook_takes_the_ages_from_the_sheet_that_counts_the_same_cases(tmp_path):
    north = [n // 3 for n in ALL]
    regions = pd.DataFrame({"North": north, "South": pd.Series(ALL) - north, "date": DAYS})
    with pd.ExcelWriter(tmp_path / "cases.xlsx") as book:
        regions.melt("date", var_name="region", value_name="cases").to_excel(
            book, sheet_name="regions", index=False
        )
        for name, counts in (("deaths by age", waves(*AGES, size=2)), ("by age", AGES)):
            table = pd.DataFrame(
                {age: running(its) for age, its in counts.items()}, pd.Index(DAYS, name="date")
            )
            table.to_excel(book, sheet_name=name)
    found = read_cases(tmp_path / "cases.xlsx")
    assert ages_of(found, "Total") == AGES
    assert "Ages from the sheet 'by age'" in found.description


def test_the_korean_workbook_has_the_totals_of_its_age_sheet(shared):
    path = shared / "files/kdca-2023-08-31.xlsx"
    sheet = pd.read_excel(path, "연령별(10세단위)", header=4, engine="calamine")
    assert [sum(its) for its in ages_of(read_cases(path), "Total").values()] == list(
        sheet.iloc[0, 2:]
    )
