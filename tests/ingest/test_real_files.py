import csv

import pandas as pd
import pytest

from epiforecast.ingest import known_places, read_cases, read_mobility, read_population

FILES = [
    "kdca-2023-08-31.xlsx",
    "kdca-2022-03-21.xlsx",
    "kdca-regions-export.csv",
    "coronaboard-regions.csv",
    "seoul-line-list.csv",
    "ecdc-semicolon.csv",
    "who-daily.csv",
    "nyt-states-resaved.csv",
    "jhu-global.csv",
    "flusight-weekly.csv",
]


def locations(found):
    return list(found.rows["location"].unique())


@pytest.mark.parametrize("name", FILES)
def test_each_file_gives_the_expected_counts(shared, name):
    lines = (shared / "files/expected.csv").read_text("utf-8").splitlines()
    expected = next(row for row in csv.DictReader(lines) if row["file"] == name)
    found = read_cases(shared / "files" / name)
    rows = found.rows[found.rows["location"] == (expected["location"] or "All")]
    assert rows.loc[rows["date"] == expected["date"], "cases"].item() == int(expected["cases"])
    assert rows["cases"].sum() == int(expected["total"])
    assert found.warnings == ()


def test_the_workbook_adds_up_to_its_own_totals_with_deaths(shared):
    rows = read_cases(shared / "files/kdca-2023-08-31.xlsx").rows
    assert rows["location"].nunique() == 18
    assert rows["cases"].sum() == 34_572_554
    assert rows.loc[rows["location"] == "서울", "deaths"].sum() == 6_587


def test_editions_pass_through_unchanged(shared):
    path = shared / "replays/europe/cases.csv"
    given = pd.read_csv(path, parse_dates=["date", "as_of"])
    both = given.merge(read_cases(path).rows, on=["location", "date", "as_of", "cases"])
    assert len(both) == len(given)


def test_states_find_their_populations_among_counties_and_countries(shared):
    found = read_cases(shared / "files/nyt-states-resaved.csv")
    matched = read_population(shared / "files/jhu-lookup.csv", locations(found), found.aliases)
    assert len(matched.values) == 56
    assert matched.values["Georgia"] == 10_617_423
    assert matched.values["Washington"] == 7_614_893


def test_the_national_row_of_flusight_is_left_out(shared):
    found = read_cases(shared / "files/flusight-weekly.csv")
    matched = read_population(shared / "files/flusight-locations.csv", locations(found))
    assert len(matched.values) == len(locations(found)) == 52


def test_korean_tables(shared):
    census = pd.read_csv(shared / "replays/korea/population.csv", index_col="location")
    regions = list(census.index)
    assert known_places(regions)["population"].to_dict() == census["population"].to_dict()
    rounded = read_population(shared / "files/korea-population-rounded.csv", regions).values
    assert rounded == pytest.approx(census["population"].to_dict(), rel=0.02)
    trips = read_mobility(shared / "files/korea-commuting.csv", regions).rows
    assert trips.set_index(["origin", "destination"]).at[("서울", "인천"), "amount"] == 94_072
