"""Tables of people by age and of contacts."""

import numpy as np
import pandas as pd
import pytest

from epiforecast.age_bands import Band, parse_band
from epiforecast.errors import InputError
from epiforecast.ingest import read_ages, read_contacts

PEOPLE = [(0, 19, 200), (20, 59, 550), (60, 130, 250)]
LABELS = ["0-19", "20-59", "60+"]
MATRIX = np.array([[8, 4.5, 0.5], [1.625, 9, 1], [0.4, 2.2, 3]])


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize(
    ("band", "texts"),
    [
        (
            Band(0, 4),
            "0-4|0 to 4|00–04|0~4세|<5|under 5|≤4|[0,5)|Y0-4|A00-A04|0_4|5歳未満|0-4 years",
        ),
        (Band(20, 29), "20s|20대|20代|20 a 29 años|２０-２９"),
        (
            Band(80),
            "80+|80 +|>=80|80세 이상|80세이상|80대 이상|80 and over|Y_GE80|80plus|[80,Inf)|80-999",
        ),
        (Band(7, 7), "7|7세|7.0|age 7"),
        (None, "|all|19-0|0-5 months|2021|5-May|-3|7.5|<0"),
    ],
)
def test_a_band_as_people_write_it(band, texts):
    assert {text: parse_band(text) for text in texts.split("|")} == dict.fromkeys(
        texts.split("|"), band
    )


def people_of(found, location=None):
    rows = found.rows[found.rows["location"].fillna("") == (location or "")]
    return list(rows[["first_age", "last_age", "people"]].itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "text",
    [
        "age,population\n0-19,200\n20-59,550\n60+,250\n",
        "group_name,value\n60+,250\n0-19,200\n20-59,550\nTotal,1000\n",
        "age group;people\n0-20;200\n20-60;550\n60+;250\nAll ages;1000\nunknown;3\n;1003\n",
        "age_start,age_end,population\n0,19,200\n20,59,550\n60,120,250\n",
        "lower.age.limit,population\n0,200\n20,550\n60,250\n",
        "age_max,age_min,population\n19,0,200\n59,20,550\n120,60,250\n",
        "0-19,20-59,60+,All ages\n200,550,250,1000\n",
        "Age,M,F\n0-19,90,110\n20-59,250,300\n60+,100,150\n",
        "연령,인구\n0~19세,200\n20~59세,550\n60세 이상,250\n",
        "0-19,20-59,60+,total\n200,550,250,1000\n",
        "country,age,population\nUtopia,<20,200\nUtopia,20-59,550\nUtopia,>59,250\n",
        "year,sex,age,population\n"
        + "".join(
            f"{year},{sex},{label},{(people + year - 2024) * share}\n"
            for year in (2014, 2024, 2100)
            for sex, share in (("male", 0.5), ("female", 0.5), ("total", 1))
            for label, (*_, people) in zip(LABELS, PEOPLE, strict=True)
        ),
    ],
)
def test_people_for_all_locations(saved, text):
    found = read_ages(saved(text), ["North", "South"])
    assert (people_of(found), found.warnings) == (PEOPLE, ())


def test_single_years_and_first_ages(saved):
    years = "age,population\n" + "".join(f"{age},{110 - age}\n" for age in range(111))
    found = people_of(read_ages(saved(years), []))
    assert (found[:2], found[-1]) == ([(0, 0, 110), (1, 1, 109)], (110, 130, 0))
    fives = "age,population\n" + "".join(f"{age},100\n" for age in range(0, 85, 5))
    found = people_of(read_ages(saved(fives), []))
    assert (found[0], found[-1]) == ((0, 4, 100), (80, 130, 100))


def test_a_high_last_band_with_an_end_is_opened_with_a_warning(saved):
    found = read_ages(saved("age,population\n0-59,750\n60-89,250\n"), [])
    assert people_of(found)[-1] == (60, 130, 250)
    assert "60-89, is read as 60+" in found.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "age,North,Total\n0-19,1,200\n20-59,2,550\n60+,3,250\n",
        "location,0-19,20-59,60+\nnorth,1,2,3\nElsewhere,9,9,9\nTotal,200,550,250\n",
        "region,age,population\n"
        + "".join(f"Total,{label},{n}\n" for label, (*_, n) in zip(LABELS, PEOPLE, strict=True))
        + "North,0-19,1\nNorth,20-59,2\nNorth,60+,3\nElsewhere,0-4,x\n",
    ],
)
def test_people_by_location(saved, text):
    found = read_ages(saved(text), ["North", "South"])
    assert people_of(found, "North") == [(0, 19, 1), (20, 59, 2), (60, 130, 3)]
    assert people_of(found) == PEOPLE
    assert "no ages for 'South'" in found.warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0-19,1\n15-59,1\n60+,1", "0-19 and 15-59 overlap"),
        ("0-19,1\n20-59,1\n60+,1\n80+,1", r"60\+ and 80\+ overlap"),
        ("0-19,1\n30-59,1\n60+,1", "band 20-29 is missing"),
        ("5-19,1\n20+,1", "band 0-4 is missing"),
        (
            "0-19,1\n20-59,1\n60-79,1",
            r"band 80\+ is missing. Add it, or write the last band as 60\+",
        ),
        ("0,1\n1,1\n3,1\n4+,1", "band 2 is missing"),
        ("0-19,1\n20-59,\n60+,1", "band 20-59 is missing"),
        ("0-19,1\n20-59,-4\n60+,1", "row 3.*'-4' is not a number of people"),
        ("0-19,1\n0-19,2\n20+,1", "row 3.*conflicts"),
        ("0-19,1\nadults,2\n60+,1", "row 3.*'adults' is not an age"),
        ("0-4,1\n09-May,2\n10+,1", "row 3.*spreadsheet"),
        ("0-19,0\n20+,0", "has no people"),
        ("0+,7", "fewer than two ages"),
    ],
)
def test_faults_in_the_people_are_named(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_ages(saved(f"age,population\n{rows}\n"), ["North"])


def test_people_of_other_places_or_without_ages_are_refused(saved):
    with pytest.raises(InputError, match=r"no ages for 'North' \(nearest: 'Nort'"):
        read_ages(saved("location,0-19,20+\nNort,1,2\nWest,3,4\n"), ["North"])
    with pytest.raises(InputError, match="which column holds the age"):
        read_ages(saved("location,population\nNorth,100\n"), ["North"])


def test_a_last_row_of_totals_without_ages_is_skipped(saved):
    text = "location,age,population\nNorth,0-19,100\nNorth,20+,300\nTotal,,400\n"
    assert read_ages(saved(text), ["North"]).rows["people"].tolist() == [100, 300]


def long_rows(matrix=MATRIX, before="", labels=LABELS, swapped=False):
    return "".join(
        f"{before}{b},{a},{matrix[i, j]}\n" if swapped else f"{before}{a},{b},{matrix[i, j]}\n"
        for i, a in enumerate(labels)
        for j, b in enumerate(labels)
    )


def square_rows(matrix=MATRIX, before="", labels=LABELS):
    rows = zip(labels, matrix, strict=False)
    return "".join(f"{before}{label},{','.join(map(str, row))}\n" for label, row in rows)


def matrices_of(found):
    return {
        setting: rows.pivot_table("contacts", "first_age", "contact_first_age").to_numpy().tolist()
        for setting, rows in found.rows.groupby("setting")
    }


@pytest.mark.parametrize(
    "text",
    [
        "age_group,contact_age_group,contacts\n" + long_rows(),
        "age_contactee,age_contactor,mean_number_of_contacts\n" + long_rows(swapped=True),
        "contact_age,age,rate\n" + long_rows(swapped=True),
        "from,to,value\n" + long_rows(),
        "setting,age,contact age,contacts\n" + long_rows(before="all,"),
        "country,participant_age,contact_age,contacts\n" + long_rows(before="Utopia,"),
        ",0-19,20-59,60+\n" + square_rows(),
        'age.group,"[0,20)","[20,60)",60+\n' + square_rows(labels=['"[0,20)"', '"[20,60)"', "60+"]),
        ("age,0-19,20-59,60+\n" + square_rows()).replace(",", ";").replace(".", ","),
        "age,60+,20-59,0-19\n" + square_rows(MATRIX[:, ::-1]),
        "age,0-19,20-59,60+,total\n" + square_rows(np.column_stack([MATRIX, MATRIX.sum(axis=1)])),
        pd.DataFrame(MATRIX, columns=LABELS).to_csv(index=False),
    ],
)
def test_contacts_without_settings(saved, text):
    assert matrices_of(read_contacts(saved(text))) == {"": MATRIX.tolist()}


def test_a_matrix_of_five_year_bands_under_any_header(saved):
    matrix = np.random.default_rng(0).exponential(1, (16, 16)).round(3)
    bands = [f"{age}-{age + 4}" for age in range(0, 75, 5)]
    for labels in ([*bands, "75+"], [*bands, "75-79"], range(0, 80, 5)):
        for corner in ("", "age"):
            found = read_contacts(
                saved(pd.DataFrame(matrix, labels, labels).to_csv(index_label=corner))
            )
            assert matrices_of(found) == {"": matrix.tolist()}
            assert found.rows["last_age"].max() == 130


HEADER = "setting,age,contact_age,contacts\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + long_rows(before="Home,") + long_rows(2 * MATRIX, "school,"),
        HEADER
        + long_rows(3 * MATRIX, "all,")
        + long_rows(before="home,")
        + long_rows(2 * MATRIX, "school,"),
        "location,age,0-19,20-59,60+\n"
        + square_rows(before="home,")
        + square_rows(2 * MATRIX, "school,"),
        HEADER
        + long_rows(3 * MATRIX, "mixing,")
        + long_rows(before="home,")
        + long_rows(2 * MATRIX, "school,"),
        "setting,location_contact,age,contact_age,contacts\n"
        + long_rows(before="overall,home,")
        + long_rows(2 * MATRIX, "overall,school,"),
        "age,contact_age,home,school\n"
        + "".join(f"{row},{2 * float(row.split(',')[-1])}\n" for row in long_rows().splitlines()),
    ],
)
def test_contacts_by_setting(saved, text):
    expected = {"home": MATRIX.tolist(), "school": (2 * MATRIX).tolist()}
    assert matrices_of(read_contacts(saved(text))) == expected


def test_what_all_settings_have_beyond_the_named_ones_is_kept(saved):
    found = read_contacts(
        saved(HEADER + long_rows(2 * MATRIX, "total,") + long_rows(before="school,"))
    )
    assert matrices_of(found) == {"other": MATRIX.tolist(), "school": MATRIX.tolist()}


def test_the_sheets_of_a_workbook_are_settings(tmp_path):
    with pd.ExcelWriter(tmp_path / "contacts.xlsx") as book:
        for name, factor in (("Home", 1), ("Work", 2)):
            pd.DataFrame(factor * MATRIX, LABELS, LABELS).to_excel(book, sheet_name=name)
    found = matrices_of(read_contacts(tmp_path / "contacts.xlsx"))
    assert found == {"home": MATRIX.tolist(), "work": (2 * MATRIX).tolist()}


LONG = "age,contact_age,contacts\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + long_rows().replace("4.5", "-4.5"), "row 3, column 'contacts': '-4.5' is negative"),
        (
            ",0-19,20-59,60+\n" + square_rows().replace("2.2", "-2"),
            "row 4, column '20-59'.*negative",
        ),
        (",0-19,20-59,60+\n" + square_rows().replace("2.2", ""), "row 4.*Write 0 where"),
        (",0-19,20-59,60+\n" + square_rows().replace("2.2", "few"), "row 4.*'few'"),
        (",0-19,20-59\n" + square_rows(MATRIX[:, :2]), r"not square.*only the people have 60\+"),
        (
            ",0-19,20-59,60+\n" + square_rows(MATRIX[:2]),
            r"not square.*only their contacts have 60\+",
        ),
        ("0-19,20-59,60+\n1,2,3\n4,5,6\n", "not square: it has 2 rows and 3 columns"),
        (LONG + long_rows().replace("0-19,60+,0.5\n", ""), r"0-19 with 60\+ is missing"),
        (LONG + long_rows() + "60+,60+,1\n", r"row 11: a second figure for 60\+ with 60\+"),
        (LONG + long_rows(labels=["0-19", "15-59", "60+"]), "0-19 and 15-59 overlap"),
        (LONG + long_rows(labels=["0-19", "30-59", "60+"]), "20-29 is missing"),
        (LONG + long_rows(labels=["0-19", "20-59", "60-69"]), r"70\+ is missing"),
        (LONG + long_rows(0 * MATRIX), "every number of contacts is 0"),
        (
            f"country,{LONG}{long_rows(before='A,')}{long_rows(before='B,')}",
            "Keep the rows of only one",
        ),
        ("1.5,2,3\n4,5.5,6\n7,8,9.5\n", "a square matrix with age bands in its header"),
        ("age,population\n0-19,1\n20+,2\n", "cannot find two columns of ages"),
    ],
)
def test_faults_in_the_contacts_are_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_contacts(saved(text))


def test_koreas_tables(shared):
    people = read_ages(shared / "files/ages/korea-population-by-age.csv", ["서울"]).rows
    given = pd.read_csv(shared / "files/ages/korea-population-by-age.csv")
    assert people["people"].tolist() == given["population"].tolist()
    found = matrices_of(read_contacts(shared / "files/ages/korea-contacts.csv"))
    for setting, rows in pd.read_csv(shared / "files/ages/korea-contacts.csv").groupby("setting"):
        assert np.ravel(found[setting]) == pytest.approx(rows["contacts"].to_numpy())
