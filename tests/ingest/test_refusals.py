"""Each message names the place of the fault, and the way out."""

import gzip

import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import read_cases, size_limits
from tests.ingest.generated import DAYS, as_csv, each, series_of, tidy, wave, waves

COUNTS = waves("Arden", "Brill")
TIDY = tidy(COUNTS)


def with_row(number, text):
    lines = TIDY.splitlines()
    lines[number - 1] = text
    return "\n".join(lines)


def two_columns(header, second=None):
    return as_csv(f"date,{header}", zip(DAYS, wave(50, 0), second or wave(50, 1), strict=True))


REFUSED = {
    "text in a count": (with_row(6, "Arden,2021-03-03,twelve"), "row 6, column 'cases': 'twelve'"),
    "text in the first row": (with_row(2, "Arden,2021-03-01,few"), "row 2, column 'cases': 'few'"),
    "rows count titles and blanks": ("Title\n\n" + with_row(6, "\nArden,2021-03-03,q"), "row 9,"),
    "a fraction": (with_row(6, "Arden,2021-03-03,2.5"), r"row 6, column 'cases'.*rate"),
    "an impossible count": (with_row(6, "Arden,2021-03-03,1e30"), "row 6, column 'cases'"),
    "conflict": (
        TIDY + "Brill,2021-03-02,999",
        r"row 82, column 'cases'.*row 5.*'Brill' on 2021-03-02",
    ),
    "unquoted thousands": (with_row(6, "Arden,2021-03-03,1,234"), "row 6: it has 4 fields"),
    "open quote": (with_row(6, '"Arden,2021-03-03,5'), "row 6: a quotation mark"),
    "open quote in a note": ('date,cases,note\n2021-03-01,5,"x\n2021-03-02,4,\n', "row 2: a quot"),
    "only rates": (
        as_csv("date,cases_per_100k", zip(DAYS, wave(9, 0), strict=True)),
        r"row 2, column 'cases_per_100k'.*rate",
    ),
    "only deaths": (as_csv("date,deaths", zip(DAYS, wave(9, 0), strict=True)), "--cases-column"),
    "two named cases": (
        two_columns("confirmed,positive"),
        r"'confirmed' and 'positive'.*--cases-column",
    ),
    "two kinds of test": (two_columns("pcr_positive,antigen_positive"), "--cases-column"),
    "two kinds of date": (
        two_columns("newCasesByPublishDate,newCasesBySpecimenDate"),
        "--cases-column",
    ),
    "two vague counts": (two_columns("count_a,count_b"), "--cases-column"),
    "one name twice": (two_columns("cases,cases"), "Rename one"),
    "active beside total": (
        two_columns("Confirmed Positive,Total Cases", range(500, 540)),
        "--cases-column",
    ),
    "two diseases": (
        "date,region,disease,cases\n2021-03-01,A,flu,5\n2021-03-01,A,covid,9",
        "differ in 'disease'",
    ),
    "a mistyped header date": (
        "region,2021-03-01,2021-03-02,2021-03-33\nA,5,4,3",
        "'2021-03-33' is not a date",
    ),
    "text across": (
        "date,Arden,Brill\n2021-03-01,5,few\n2021-03-02,4,few\n2021-03-03,3,6",
        "row 2, column 'Brill'",
    ),
    "no dates": ("region,cases\nA,5\nB,6", "has no dates"),
    "empty": ("", "no rows"),
    "only a header": ("date,cases\n", "no rows"),
    "a web page": ("<!DOCTYPE html><html><body>Sign in</body></html>", "web page"),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
    "gzip cut short": (gzip.compress(TIDY.encode())[:-30], "cut short"),
    "json cut short": ('[{"date": "2021-03-01", "cases": 5}, {"da', "cut short"),
    "one page": ('{"next": "page 2", "results": [{"date": "2021-03-01", "cases": 5}]}', "one page"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_faults(read, fault):
    content, message = REFUSED[fault]
    with pytest.raises(InputError, match=message) as raised:
        read(content)
    assert "cases.csv" in str(raised.value)


def test_options_settle_the_columns(read):
    rows = [(day, name, new, 7) for name, day, new, _ in each(COUNTS)]
    text = as_csv("t,source,foo,bar", rows)
    assert (
        series_of(read(text, date_column="t", location_column="source", cases_column="Foo"))
        == COUNTS
    )
    with pytest.raises(
        InputError, match=r"no column 'fooo' for --cases-column\. Did you mean 'foo'"
    ):
        read(text, cases_column="fooo")


def test_a_row_given_twice_counts_once(read):
    found = read(TIDY + TIDY.splitlines()[3])
    assert series_of(found) == COUNTS
    assert "1 duplicate row" in found.warnings[0]


def test_a_fault_in_deaths_does_not_stop_the_cases(read):
    found = read(two_columns("cases,deaths", ["few", *wave(9, 0)[1:]]))
    assert list(found.rows) == ["location", "date", "cases"]
    assert "row 2, column 'deaths'" in found.warnings[0]


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "cases.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'cases\.csv'"):
        read_cases(tmp_path / "case.csv")
    with pytest.raises(InputError, match="cannot be read"):
        read_cases(tmp_path)


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [
        ("BYTES", 100, "100 bytes"),
        ("UNPACKED_BYTES", 1000, "1,000 bytes when unpacked"),
        ("CELLS", 100, "100 cells"),
        ("LOCATIONS", 1, "1 locations"),
        ("SPAN_YEARS", 0, "0 years"),
        ("LOCATION_DAYS", 79, "79 locations times days"),
    ],
)
def test_limits(read, monkeypatch, limit, value, words):
    monkeypatch.setattr(size_limits, limit, value)
    with pytest.raises(InputError, match=f"over the limit of {words}"):
        read(gzip.compress(TIDY.encode()))
