import pytest

from epiforecast.errors import InputError
from epiforecast.ingest import read_mobility

TRIPS = {("Arden", "Brill"): 1200, ("Brill", "Arden"): 30}


@pytest.fixture
def travel(tmp_path):
    def read(text, locations=("Arden", "Brill"), aliases=None):
        (tmp_path / "travel.csv").write_text(text, "utf-8")
        return read_mobility(tmp_path / "travel.csv", locations, aliases)

    return read


def trips(matched):
    return matched.rows.set_index(["origin", "destination"])["amount"].to_dict()


TABLES = {
    "plain": "origin,destination,commuters\nArden,Brill,1200\nBrill,Arden,30\nArden,Arden,9",
    "any order": "trips;to;from\n1.200;brill;arden\n30;arden;brill",
    "unnamed": "Arden,Brill,1200\nBrill,Arden,30",
    "korean": "출발지,도착지,통행량\nArden,Brill,1200\nBrill,Arden,30",
    "matrix": ",Arden,Brill,Total\nArden,-,1200,1200\nBrill,30,,30",
    "matrix by destination": "destination,Arden,Brill\nArden,0,30\nBrill,1200,0",
    "days": "date,from,to,flow\n2021-03-01,Arden,Brill,1000\n"
    "2021-03-02,Arden,Brill,1400\n2021-03-02,Brill,Arden,60",
    "modes across": "Home,Workplace,All ways to work,Train\nArden,Brill,1200,7\nBrill,Arden,30,2",
    "purposes": "from,to,purpose,n\nArden,Brill,work,700\n"
    "Arden,Brill,school,500\nBrill,Arden,work,30",
}


@pytest.mark.parametrize("table", TABLES)
def test_tables(travel, table):
    matched = travel(TABLES[table])
    assert (trips(matched), matched.warnings) == (TRIPS, ())


def test_codes(travel):
    aliases = {"Arden": ["01"], "Brill": ["02"]}
    assert trips(travel("origin,destination,amount\n1,2,1200\n2,1,30", aliases=aliases)) == TRIPS
    assert trips(travel(",01,02\n01,0,1200\n02,30,0", aliases=aliases)) == TRIPS


def test_names_that_do_not_match_are_listed_with_the_nearest(travel):
    matched = travel(TABLES["plain"] + "\nArden,Corf,5", ["Arden", "Brill", "Corfe"])
    assert trips(matched) == TRIPS
    assert "'Corf' (nearest: 'Corfe')" in matched.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("origin,destination,amount\nArden,Brill,-5", "row 2, column 'amount': '-5' is negative"),
        ("origin,destination,amount\nArden,Brill,lots\nBrill,Arden,3", "row 2, column 'amount'"),
        ("origin,destination,amount\nArden,Brill,5\nArden,Brill,6", "row 3"),
        ("origin,destination,amount\nX,Y,5", "no travel between any two"),
        ("origin,amount\nArden,5", "cannot tell"),
    ],
)
def test_faults(travel, text, message):
    with pytest.raises(InputError, match=message):
        travel(text)


def test_a_pair_without_an_amount_is_warned_of(travel):
    found = travel("origin,destination,amount\nArden,Brill,1200\nBrill,Arden,\n* estimated\n")
    assert trips(found) == {("Arden", "Brill"): 1200}
    (warning,) = found.warnings
    assert "no amount for 1 pair" in warning
