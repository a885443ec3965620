import numpy as np
import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.scenarios.mobility import choose_mobility
from epiforecast.settings.scenarios import ScenarioSettings

PEOPLE = pd.Series({"A": 1000.0, "B": 2000.0, "C": 4000.0})
ON_THE_EQUATOR = pd.DataFrame({"latitude": 0.0, "longitude": [179.5, -179.5, -176.5]}, list("ABC"))
SETTINGS = ScenarioSettings(time_away=0.5)


def table(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "amount"])


def links(mobility):
    pairs = zip(mobility.origin.tolist(), mobility.destination.tolist(), strict=True)
    return dict(zip(pairs, mobility.share, strict=True))


def test_a_table_is_preferred_and_only_its_trips_between_known_places_count():
    rows = table(("B", "A", 100), ("A", "A", 5000), ("A", "Z", 7), ("A", "C", 40), ("C", "A", 0))
    mobility = choose_mobility(PEOPLE, rows, ON_THE_EQUATOR, SETTINGS)
    assert links(mobility) == {(0, 2): 0.02, (1, 0): 0.025}
    assert "mobility table: 140 commuters on 2 links" in mobility.description


def test_more_commuters_than_residents_are_refused():
    with pytest.raises(InputError, match="1,200 commuters leaving 'A', which has 1,000"):
        choose_mobility(PEOPLE, table(("A", "B", 700), ("A", "C", 500)), None, SETTINGS)


def test_gravity_follows_population_over_distance_squared():
    mobility = choose_mobility(PEOPLE, None, ON_THE_EQUATOR, SETTINGS)
    share = links(mobility)
    assert share[0, 1] / share[0, 2] == pytest.approx((2000 / 1**2) / (4000 / 4**2))
    away = (mobility.share * PEOPLE.to_numpy()[mobility.origin]).sum() / PEOPLE.sum()
    assert away == pytest.approx(0.08 * 0.5)
    assert "gravity model" in mobility.description


@pytest.mark.parametrize("locations", [150, 3200])
def test_gravity_is_sparse_even_where_places_coincide(locations):
    random = np.random.default_rng(0)
    places = pd.DataFrame(random.uniform(30, 40, (locations, 2)), columns=ON_THE_EQUATOR.columns)
    places[:60], places[-1:] = 35.0, np.nan
    mobility = choose_mobility(
        pd.Series(random.lognormal(10, 2, locations)), None, places, SETTINGS
    )
    assert len(mobility.share) == 10 * (locations - 1)
    assert (mobility.origin != mobility.destination).all()
    assert locations - 1 not in mobility.destination
    assert np.bincount(mobility.origin, mobility.share).max() < 0.5


@pytest.mark.parametrize(
    ("rows", "coordinates", "settings", "reason"),
    [
        (None, None, SETTINGS, "coordinates are not known"),
        (None, ON_THE_EQUATOR[:1], SETTINGS, "coordinates are not known"),
        (None, ON_THE_EQUATOR, ScenarioSettings(gravity_commuters=0), "gravity_commuters is 0"),
        (table(("A", "Z", 5)), None, SETTINGS, "links none"),
    ],
)
def test_no_coupling_says_why(rows, coordinates, settings, reason):
    mobility = choose_mobility(PEOPLE, rows, coordinates, settings)
    assert not links(mobility)
    assert reason in mobility.description
