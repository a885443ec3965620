import numpy as np
import pytest

from tests.ingest.generated import DAYS, as_csv, each, series_of, summed, tidy, wave, waves

PARTS = waves("Arden", "Brill", "Corfe", "Dover")
WHOLE = summed(*PARTS.values())


@pytest.mark.parametrize("name", ["Total", "TOTAL", "All regions", "전국", "Gesamt", "Wessex"])
def test_a_total_is_left_out_by_name_or_by_value(read, name):
    found = read(tidy({name: WHOLE, **PARTS}))
    assert series_of(found) == PARTS
    assert f"Left out {name!r}" in found.description


def test_subtotals_too(read):
    west = summed(PARTS["Arden"], PARTS["Corfe"])
    assert series_of(read(tidy({"Wessex": WHOLE, "West": west, **PARTS}))) == PARTS


def test_a_total_that_is_wrong_on_a_few_days(read):
    assert (
        series_of(read(tidy({"Wessex": [n + 9 for n in WHOLE[:5]] + WHOLE[5:], **PARTS}))) == PARTS
    )


def test_a_total_that_includes_unassigned_cases(read):
    many = waves(*(f"Shire {number}" for number in range(10)))
    assert series_of(read(tidy({"Wessex": summed(*many.values(), wave(9, 99)), **many}))) == many


def test_a_total_well_above_its_parts_is_warned_of(read):
    found = read(tidy({"Total": [2 * n for n in WHOLE], **PARTS}))
    assert series_of(found) == PARTS
    assert "only 50%" in found.warnings[0]


@pytest.mark.parametrize(
    "counts",
    [
        pytest.param({"Arden": WHOLE, "Brill": WHOLE}, id="two equal"),
        pytest.param({"Arden": WHOLE, "Brill": WHOLE, "Corfe": [0] * 40}, id="beside an empty one"),
        pytest.param({"Wessex": WHOLE[:9] + wave(700, 9)[9:], **PARTS}, id="a sum for some days"),
        pytest.param({f"x{k}": [k * n for n in WHOLE] for k in (1, 2, 3)}, id="multiples"),
        pytest.param(
            {"a": [1] + [0] * 39, "b": [0, 1] + [0] * 38, "c": [1, 1] + [0] * 38}, id="few"
        ),
        pytest.param({"Distrito Nacional": wave(5, 9), **PARTS}, id="a province's name"),
        pytest.param({"Total": WHOLE}, id="alone"),
    ],
)
def test_what_only_resembles_a_total_is_kept(read, counts):
    assert series_of(read(tidy(counts))) == counts


def test_a_city_as_large_as_the_rest_is_kept(read):
    rng = np.random.default_rng(0)
    counts = {
        name: rng.poisson(share * np.array(WHOLE)).tolist()
        for name, share in [("City", 10), ("North", 6), ("South", 4)]
    }
    assert series_of(read(tidy(counts))) == counts


def test_no_location_of_several_is_called_total(read):
    assert "Total (in the file)" in series_of(read(tidy({"Total": wave(2, 9), **PARTS})))


def test_each_regions_own_total_row(read):
    places = dict(
        zip(
            [("East", "Arden"), ("East", "Brill"), ("West", "Corfe"), ("West", "Dover")],
            PARTS.values(),
            strict=True,
        )
    )
    places["East", "소계"] = summed(PARTS["Arden"], PARTS["Brill"], wave(3, 9))
    places["West", "소계"] = summed(PARTS["Corfe"], PARTS["Dover"])
    rows = [(day, *place, new) for place, day, new, _ in each(places)]
    assert series_of(read(as_csv("일자,시도,시군구,확진자", rows))) == PARTS


def test_a_total_row_and_column_around_dates_across(read):
    rows = [(name, *new, sum(new)) for name, new in (PARTS | {"Total": WHOLE}).items()]
    assert series_of(read(as_csv(",".join(["Region", *map(str, DAYS), "Total"]), rows))) == PARTS


@pytest.mark.parametrize("names", ["ABC", ("Zone 1", "Zone 2", "Zone 3"), ("부산", "대구", "서울")])
def test_one_of_three_peers_is_kept_though_it_equals_the_other_two(read, names):
    two = [PARTS["Arden"], PARTS["Brill"]]
    counts = dict(zip(names, [*two, summed(*two)], strict=True))
    assert series_of(read(tidy(counts))) == counts
