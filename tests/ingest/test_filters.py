import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import ReadOptions, read_signal_files
from epiforecast.settings import Settings
from tests.ingest.generated import as_csv, each, series_of, waves

COUNTS = waves("Arden", "Brill", "Corfe")
TEXT = as_csv(
    "date,region,virus,indicator,value",
    [
        (day, name, virus, indicator, new * times + more)
        for name, day, new, _ in each(COUNTS)
        for virus, times in (("Flu A", 1), ("", 2))
        for indicator, more in (("cases", 0), ("deaths", 1))
    ],
)


def changed(change):
    return {name: [change(count) for count in its] for name, its in COUNTS.items()}


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["virus=Flu A"], COUNTS),
        (["Virus = flu a"], COUNTS),
        ("virus=Flu A", COUNTS),
        (
            {"virus": "Flu A", "region": ["Arden", "Corfe"]},
            {n: COUNTS[n] for n in ("Arden", "Corfe")},
        ),
        (["virus="], changed(lambda count: 2 * count)),
        (["virus=Flu A", "indicator=deaths"], changed(lambda count: count + 1)),
    ],
)
def test_where_keeps_the_rows_with_these_values(read, where, expected):
    assert series_of(read(TEXT, where=where)) == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("viruses=Flu A", "no column 'viruses' for --where. Did you mean 'virus'"),
        ("virus=Flu B", "no row has 'Flu B' in 'virus'. Did you mean 'Flu A'"),
    ],
)
def test_a_filter_that_matches_nothing_is_refused(read, where, message):
    with pytest.raises(InputError, match=message):
        read(TEXT, where=where)


def test_the_command_line_adds_to_the_filters_of_the_settings():
    stated = ReadOptions(where=["virus=Flu A", "region=Arden"])
    assert stated.replacing({"where": ["region=Brill"]}).where == ("virus=Flu A", "region=Brill")
    with pytest.raises(InputError, match="--where: 'virus' is not of the form COLUMN=VALUE"):
        stated.replacing({"where": ["virus"]})


def test_filters_work_with_a_signal_column_and_for_each_signal(tmp_path):
    (path := tmp_path / "long.csv").write_text(TEXT)
    options = ReadOptions(signal_column="indicator", where=["indicator=deaths"])
    settings = Settings(signals={"deaths": {"where": {"virus": "Flu A"}}})
    (found,) = read_signal_files(path, None, options, settings=settings)
    assert series_of(found, "deaths") == changed(lambda count: count + 1)
