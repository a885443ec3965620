"""Generated files in the layouts of public ones that were once misread, with their right values."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import read_cases
from tests.ingest.generated import options_of

FOLDER = Path(__file__).with_name("faults")
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda row: row["file"])
def test_each_file_gives_its_counts_or_its_refusal(expected):
    path, options = FOLDER / expected["file"], options_of(shlex.split(expected["options"]))
    if expected["refusal_says"]:
        with pytest.raises(InputError, match=expected["refusal_says"]):
            read_cases(path, options)
        return
    rows = read_cases(path, options).rows.drop_duplicates(["location", "date"], keep="last")
    its = rows[rows["location"] == expected["location"]]
    assert len(its)
    on_the_day = its.loc[its["date"] == expected["date"], "cases"].tolist()
    assert on_the_day == [int(count) for count in expected["cases"].split()]
    assert rows["cases"].sum() == int(expected["total"])


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("cumulative-ends-in-dashes", "20 zeros within or after running totals"),
        ("finest-level-incomplete", "--where geo_type=province"),
        ("ilinet-2026-weeks", "read as ISO weeks.*--weeks mmwr"),
        ("ilinet-x-cells", "15 withheld counts, marked 'X'"),
        ("week-start-one-odd-date", "2025-02-19 to 2025-02-23"),
    ],
)
def test_what_was_assumed_is_a_warning(name, warning):
    assert re.search(warning, read_cases(FOLDER / f"{name}.csv").warnings[0])
