"""One set of counts in every format, encoding and dress."""

import bz2
import gzip
import io
import json
import lzma
import zipfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiforecast.errors import InputError
from epiforecast.ingest import read_cases
from tests.ingest.generated import (
    DAYS,
    as_csv,
    dates_of,
    each,
    reader,
    running,
    series_of,
    tidy,
    waves,
)

COUNTS = waves("Arden", "Brill", "Corfe", size=900)
TIDY = tidy(COUNTS)
LONG = pd.read_csv(io.StringIO(TIDY), parse_dates=["date"])
WIDE = LONG.pivot(index="date", columns="location", values="cases")
RECORDS = [{"location": name, "date": str(day), "cases": new} for name, day, new, _ in each(COUNTS)]


def zipped(**files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return data.getvalue()


def by_location():
    return {
        name: [{"date": r["date"], "cases": r["cases"]} for r in RECORDS if r["location"] == name]
        for name in COUNTS
    }


SAVED = {
    "gzip": gzip.compress(TIDY.encode()),
    "bzip2": bz2.compress(TIDY.encode()),
    "bzip2, fastest": bz2.compress(TIDY.encode(), 1),
    "xz": lzma.compress(TIDY.encode()),
    "zip": zipped(cases=TIDY),
    "tabs": TIDY.replace(",", "\t"),
    "bars": TIDY.replace(",", "|"),
    "spaces": TIDY.replace(",", "   "),
    "padded": TIDY.replace(",", " , "),
    "old mac lines": TIDY.replace("\n", "\r"),
    "byte-order mark": TIDY.encode("utf-8-sig"),
    "utf-16": TIDY.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TIDY.encode("utf-16-be"),
    "separator line": "sep=;\n" + TIDY.replace(",", ";"),
    "trailing separators": TIDY.replace("\n", ",,\n"),
    "titles and notes": "Cases, by area\nUpdated,2021-04-10\nRows,,120\n\n"
    + TIDY
    + '\nTotal,,"1,234"\n"Source: ministry, 2021"\n* provisional, may change, a lot, later\n',
    "joined files": TIDY + TIDY.splitlines()[0],
    "tags under the header": TIDY.replace("cases\n", "cases\n#adm1+name,#date,#affected\n"),
    "parquet": LONG.to_parquet(),
    "parquet with an index": WIDE.to_parquet(),
    "json": json.dumps(RECORDS),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json nested": json.dumps({"meta": {"n": 1}, "features": [{"attributes": r} for r in RECORDS]}),
    "json by location": json.dumps(by_location()),
    "json with lists of days": json.dumps(
        [{"name": k, "data": v} for k, v in by_location().items()]
    ),
    "json columns": json.dumps({key: [record[key] for record in RECORDS] for key in RECORDS[0]}),
    "json split": LONG.to_json(orient="split", date_format="iso"),
}


@pytest.mark.parametrize("form", SAVED)
def test_formats(read, form):
    found = read(SAVED[form])
    assert series_of(found) == COUNTS
    assert dates_of(found) == DAYS
    assert found.warnings == ()


FRAMES = {
    "long": LONG,
    "text": LONG.astype(str),
    "filtered": LONG.sample(frac=1, random_state=0),
    "categories and floats": LONG.astype({"location": "category", "cases": float}),
    "two index levels": LONG.set_index(["location", "date"]),
    "series": LONG.set_index(["location", "date"])["cases"],
    "wide": WIDE,
    "wide, unnamed index": WIDE.rename_axis(None),
    "time zone": WIDE.tz_localize("Asia/Seoul"),
    "periods": WIDE.to_period("D"),
    "two column levels": LONG.assign(deaths=0).pivot(index="date", columns="location"),
    "dates across": WIDE.T,
}


@pytest.mark.parametrize("form", FRAMES)
def test_data_frames(form):
    found = read_cases(FRAMES[form])
    assert series_of(found) == COUNTS
    assert dates_of(found) == DAYS


@pytest.mark.parametrize("name", [None, "Arden", "I", 0])
def test_a_series_is_one_unnamed_location(name):
    series = pd.Series(COUNTS["Arden"], pd.DatetimeIndex(DAYS), name=name)
    assert series_of(read_cases(series)) == {"All": COUNTS["Arden"]}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp949", ["서울", "부산"]),
        ("cp932", ["東京都", "北海道", "さいたま"]),
        ("cp1252", ["Zürich", "São Paulo", "Île-de-France"]),
        ("cp1252", ["Åland", "Bern"]),
        ("cp1251", ["Москва", "Тверь"]),
        ("cp1250", ["Śląskie", "Łódzkie"]),
        ("gb18030", ["北京", "上海", "浙江"]),
    ],
)
def test_code_pages_are_told_from_the_names_alone(read, encoding, names):
    assert series_of(read(tidy(waves(*names)).encode(encoding))) == waves(*names)


def test_an_unknown_encoding_asks_for_the_option(read):
    data = tidy(waves("Αθήνα", "Zürich")).encode("utf-8").replace(b"Z", b"\xff")
    with pytest.raises(InputError, match=r"row 3.*--encoding"):
        read(data)
    greek = waves("Αθήνα", "Πάτρα")
    assert series_of(read(tidy(greek).encode("iso8859-7"), encoding="iso8859-7")) == greek
    with pytest.raises(InputError, match="--encoding klingon"):
        read(TIDY, encoding="klingon")


def test_names_stay_as_they_are(read):
    counts = waves("<script>", "a|b", "=1+1", "NA", "01", "1", "null", 'O\'Neil; "x"', "2021")
    assert series_of(read(tidy(counts))) == counts


@pytest.mark.parametrize(
    ("separator", "written", "values"),
    [
        (",", ["1,436", "987", "-"], [1436, 987, 0]),
        (",", ["1,436", "1,200", "2,000"], [1436, 1200, 2000]),
        (";", ["1.436", "1.200", "2.000"], [1436, 1200, 2000]),
        (",", ["1.436", "987", "1.200"], [1436, 987, 1200]),
        (";", ["1.436,00", "987,00", "12,0"], [1436, 987, 12]),
        (",", ["15.000", "12.000", "13.000"], [15, 12, 13]),
        (";", ["1 436", "1\u202f200", "1'000"], [1436, 1200, 1000]),
        (",", ["1,23,456", "−3", "1.938E+03"], [123456, -3, 1938]),
        (",", ["１２", "7*", "9명"], [12, 7, 9]),
        (",", ["5", "NA", ""], [5]),
    ],
)
def test_numbers(read, separator, written, values):
    text = as_csv(f"date{separator}new_cases", zip(DAYS, written, strict=False), separator)
    assert series_of(read(text)) == {"All": values}


def across(*header_rows, cells):
    return as_csv(
        "\n".join(header_rows),
        [(day, *(column[n] for column in cells)) for n, day in enumerate(DAYS)],
    )


@pytest.mark.parametrize(
    "header",
    [
        ("Date,Arden,,Brill,", ",Cases,Deaths,Cases,Deaths"),
        (",Arden,,Brill,", "Date,New cases,Deaths,New cases,Deaths"),
        ("Date,Arden cases,Arden deaths,Brill cases,Brill deaths",),
        ("Date,cases_Arden,deaths_Arden,cases_Brill,deaths_Brill",),
    ],
)
def test_cases_and_deaths_side_by_side(read, header):
    deaths = [1, 0] * 20
    found = read(across(*header, cells=[COUNTS["Arden"], deaths, COUNTS["Brill"], deaths]))
    assert series_of(found) == {name: COUNTS[name] for name in ("Arden", "Brill")}
    assert series_of(found, "deaths")["Brill"] == deaths


def test_a_banner_over_the_locations(read):
    assert (
        series_of(
            read(across("Date,Confirmed cases,,", ",Arden,Brill,Corfe", cells=COUNTS.values()))
        )
        == COUNTS
    )


def test_new_and_total_under_one_heading(read):
    new = COUNTS["Arden"]
    text = across(
        "Date,Cases,,Deaths,",
        ",Total,New,Total,New",
        cells=[running(new), new, range(1, 41), [1] * 40],
    )
    assert series_of(read(text)) == {"All": new}


def test_one_column_named_after_a_built_in_region(read):
    assert series_of(read(across("date,서울", cells=[COUNTS["Arden"]]))) == {
        "서울": COUNTS["Arden"]
    }


def test_headers_that_may_not_be_places_are_warned_of(read):
    found = read(across("date,foo,bar", cells=[COUNTS["Arden"], COUNTS["Brill"]]))
    assert "'foo' and 'bar' are read as locations" in found.warnings[0]


def test_codes_as_headers(read):
    assert series_of(read(across("date,01,02,04", cells=COUNTS.values()))) == dict(
        zip(["01", "02", "04"], COUNTS.values(), strict=True)
    )


def test_age_groups_across_are_one_location(read):
    found = read(across("date,0-19,20-59,60+", cells=COUNTS.values()))
    assert series_of(found) == {"All": WIDE.sum(axis=1).tolist()}


def test_local_and_imported_add_up(read):
    found = read(across("dates,local,imported", cells=[COUNTS["Arden"], [2, 0] * 20]))
    assert found.rows["cases"].sum() == sum(COUNTS["Arden"]) + 40
    assert series_of(found, "imported") == {"All": [2, 0] * 20}


def test_a_date_or_location_written_once_above_its_rows(read):
    by_day = [(day if name == "Arden" else "", name, new) for name, day, new, _ in each(COUNTS)]
    assert series_of(read(as_csv("date,region,cases", by_day))) == COUNTS
    by_place = [
        ("" if n else name, day, COUNTS[name][n]) for name in COUNTS for n, day in enumerate(DAYS)
    ]
    assert series_of(read(as_csv("region,date,cases", by_place))) == COUNTS


@given(
    counts=st.dictionaries(
        st.text("bé서,;|\"' ", max_size=6).map(lambda middle: f"X{middle}x"),
        st.lists(st.integers(-5, 10**6), min_size=4, max_size=4),
        min_size=2,
        max_size=2,
    ),
    separator=st.sampled_from(",;\t|"),
    order=st.permutations(range(3)),
    shuffle=st.randoms(),
)
def test_any_order_of_rows_and_columns(tmp_path_factory, counts, separator, order, shuffle):
    rows = [
        (name, day, new) for name in counts for day, new in zip(DAYS, counts[name], strict=False)
    ]
    shuffle.shuffle(rows)
    header = separator.join(("region", "date", "new_cases")[i] for i in order)
    text = as_csv(header, [[row[i] for i in order] for row in rows], separator)
    assert series_of(reader(tmp_path_factory.getbasetemp())(text)) == counts


CELLS = [
    "",
    "-",
    "NA",
    "0",
    "7",
    "1,234",
    "2.5",
    "x",
    "Total",
    "2021-03-01",
    "2021-03-02",
    "3/4/21",
    "2021-W05",
    "0-9",
    "M",
]
HEADERS = [
    "",
    "date",
    "cases",
    "region",
    "deaths",
    "as_of",
    "age",
    "id",
    "year",
    "week",
    "value",
    "Arden",
    "2021-03-01",
    "2021-03-02",
]


@given(
    st.lists(st.sampled_from(HEADERS), min_size=1, max_size=4),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=5),
)
def test_rubbish_is_read_or_refused_but_never_crashes(tmp_path_factory, header, rows):
    try:
        found = reader(tmp_path_factory.getbasetemp())(as_csv(",".join(header), rows))
    except InputError as error:
        assert "cases.csv" in str(error)
    else:
        assert not found.rows.drop(columns="cases").duplicated().any()


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            ("gbk", pair.split())
            for pair in ("北京 广东", "海南 河北", "安徽 福建", "成都 南京", "湖北 江苏")
        ),
        *(("cp949", pair.split()) for pair in ("서울 부산", "강릉 원주", "김해 양산", "노원 도봉")),
    ],
)
def test_chinese_and_korean_share_their_bytes_and_are_told_apart(read, encoding, names):
    counts = waves(*names)
    assert series_of(read(tidy(counts).encode(encoding))) == counts
