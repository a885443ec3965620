import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import known_places, read_population

BOTH = {"Arden": 1_520_000, "Brill": 98_000}


@pytest.fixture
def people(tmp_path):
    def read(text, locations=tuple(BOTH), aliases=None, encoding="utf-8"):
        (tmp_path / "people.csv").write_text(text, encoding)
        return read_population(tmp_path / "people.csv", locations, aliases)

    return read


TABLES = {
    "plain": "location,population\nArden,1520000\nBrill,98000",
    "no header": "Arden,1520000\nBrill,98000",
    "spelling and notes": 'Census\n,인구,인구밀도\n ARDEN ,"1,520,000",9\n'
    "brill,98000 ,8\n계,1618000,7\n* rounded",
    "german": "Kreis;Fläche;Einwohner\nArden;12,5;1.520.000\nBrill;3,25;98.000",
    "thousands": "region,Population (thousands)\nArden,1520\nBrill,98.0",
    "years across": "Region,2019,2020\nArden,1,1520000\nBrill,2,98000",
    "years down": "name,year,pop\nArden,2020,1520000\nArden,2019,1\nBrill,2019,98000\nBrill,2020,",
    "ages": "region,age,population\nArden,0-49,1000000\nArden,50+,520000\n"
    "Brill,0-49,9\nBrill,All,98000",
    "sexes across": "region,Male,Female,Total\nArden,1,2,1520000\nBrill,3,4,98000",
    "months across": "지역,2023.07,2023.07,2023.08,2023.08\n"
    "지역,총인구수,남자인구수,총인구수,남자인구수\nArden,7,3,1520000,4\nBrill,5,2,98000,3",
    "census": "STNAME,CTYNAME,CENSUS2010POP,POPESTIMATE2021,BIRTHS2021\n"
    "Wessex,Wessex,3,1618000,9\nWessex,Arden County,2,1520000,8\nWessex,Brill Parish,1,98000,1",
    "json": '{"Arden": 1520000, "Brill": 98000}',
    "json rows": '[["NAME", "POP"], ["Arden", "1520000"], ["Brill", "98000"]]',
    "others' faults": "location,population\nArden,1520000\nBrill,98000\nCorfe,unknown",
}


@pytest.mark.parametrize("table", TABLES)
def test_tables(people, table):
    matched = people(TABLES[table])
    assert (matched.values, matched.warnings) == (BOTH, ())


def test_a_data_frame():
    frame = pd.DataFrame({"location": list(BOTH), "population": list(BOTH.values())})
    assert read_population(frame, list(BOTH)).values == BOTH
    assert read_population(pd.Series(BOTH, name="population"), list(BOTH)).values == BOTH


def test_a_name_or_a_code_matches_on_either_side(people):
    assert (
        people(
            "fips,population\n1,1520000\n2,98000", aliases={"Arden": ["01"], "Brill": ["02"]}
        ).values
        == BOTH
    )
    assert people("name,code,population\nNamibia,NA,2500000", ["NA"]).values == {"NA": 2_500_000}


def test_korean_regions_match_across_their_names(people):
    text = "행정구역,총인구수\n서울특별시  (1100000000),9500000\n충청북도 (4300000000),1600000"
    assert people(text, ["Seoul", "충북"], encoding="cp949").values == {
        "Seoul": 9.5e6,
        "충북": 1.6e6,
    }


def test_a_shared_name_is_settled_by_its_state_or_not_used(people):
    text = "county,state,population\nLane,Oregon,380000\nLane,Kansas,1500\nLinn,Oregon,130000"
    assert people(text, ["Lane"], {"Lane": ["Lane, Kansas"]}).values == {"Lane": 1500}
    unsettled = people(text, ["Lane", "Linn"])
    assert unsettled.values == {"Linn": 130_000}
    assert "several places called 'Lane'" in unsettled.warnings[0]


def test_the_unnamed_location_takes_the_only_row_or_the_total(people):
    assert people("location,population\nSeoul,9500000", ["All"]).values == {"All": 9.5e6}
    assert people(TABLES["spelling and notes"], ["All"]).values == {"All": 1_618_000}


def test_names_that_do_not_match_are_listed_with_the_nearest(people):
    matched = people("location,population\nArden,1520000\nBril,98000\n서을,5", [*BOTH, "서울"])
    assert matched.values == {"Arden": 1_520_000}
    assert "'Brill' (nearest: 'Bril'), '서울' (nearest: '서을')" in matched.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("location,population\nArdan,5\nCorfe,6", "nearest: 'Ardan'"),
        ("location,population\nArden,many\nBrill,6", "row 2, column 'population'"),
        ("location,population\nArden,5\nBrill,0", "row 3, column 'population'"),
        ("location,population\nArden,1.52\nBrill,0.1", "not a number of people"),
        ("location,population\nArden,5\nBrill,6\nArden,7", r"row 4.*row 2"),
        ("location,foo,bar\nArden,5,6", "Name that column 'population'"),
    ],
)
def test_faults(people, text, message):
    with pytest.raises(InputError, match=message):
        people(text)


def test_built_in_regions_under_any_of_their_names():
    names = ["경남", "경상남도", "Gyeongsangnam-do", "south gyeongsang province"]
    known = known_places([*names, "검역"])
    assert known["population"].to_dict() == dict.fromkeys(names, 3_333_056)
    assert list(known_places([])) == ["population", "latitude", "longitude"]


def test_a_county_is_not_given_the_population_of_a_state_of_its_name(people):
    text = "county,state,population\n,Ohio,11000000\nOhio County,Indiana,5900"
    assert people(text, ["Ohio"], {"Ohio": ["Ohio, Indiana"]}).values == {"Ohio": 5900}


def test_fractions_of_a_person_suggest_thousands(people):
    matched = people("location,PopTotal\nArden,1520.25\nBrill,9800.5")
    assert "(thousands)" in matched.warnings[0]


def test_a_table_without_locations_says_so(people):
    with pytest.raises(InputError, match="no column of locations"):
        people("population\n1520000\n98000")
