import pytest

from epiforecast.errors import InputError
from epiforecast.settings import Settings
from tests.ingest.generated import DAYS, as_csv, each, series_of, waves

COUNTS = waves("Al Mahrah", "Brill", "Corfe")


def respelt(old, column="cumulative cases", code=lambda name, day: ""):
    rows = [
        (
            day,
            old if name == "Al Mahrah" and day < DAYS[25] else name,
            code(name, day),
            total if "cum" in column else new,
        )
        for name, day, new, total in each(COUNTS)
    ]
    return as_csv(f"date,province,code,{column}", rows)


@pytest.mark.parametrize("old", ["Al-Mahrah", "Maharah", "Ghaydah"])
def test_a_code_joins_the_names_under_the_newest(read, old):
    found = read(
        respelt(
            old, code=lambda name, day: "" if day == DAYS[3] else f"YE{len(name)}{ord(name[0])}"
        )
    )
    assert series_of(found) == COUNTS
    assert old in found.aliases["Al Mahrah"]


@pytest.mark.parametrize(
    ("old", "column"),
    [("Al-Mahrah", "new cases"), ("Maharah", "cumulative cases"), ("Ghaydah", "cumulative cases")],
)
def test_without_a_code_it_warns_and_the_setting_joins_them(read, old, column):
    text = respelt(old, column)
    assert f'same = {{ "{old}" = "Al Mahrah" }} under [locations]' in read(text).warnings[0]
    joined = read(text, same={old: "Al Mahrah"})
    assert (series_of(joined), joined.warnings) == (COUNTS, ())


def test_places_that_share_a_code_on_one_day_stay_apart(read):
    rows = [(day, name, min(name[0], "B"), new) for name, day, new, _ in each(COUNTS)]
    assert series_of(read(as_csv("date,province,code,cases", rows))) == COUNTS


def test_two_names_with_their_own_counts_cannot_be_one(read):
    with pytest.raises(InputError, match=r"locations\.same"):
        read(respelt("Al Mahrah", "new cases"), same={"Brill": "Corfe"})


def test_a_chain_of_names_leads_to_the_last_and_a_circle_is_refused():
    assert Settings(locations={"same": {"A": "B", "B": "C"}}).locations.same == {"A": "C", "B": "C"}
    with pytest.raises(ValueError, match="leads back to itself"):
        Settings(locations={"same": {"A": "B", "B": "A"}})
