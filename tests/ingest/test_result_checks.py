"""What is left out, and results that cannot be right."""

import re

import numpy as np
import pytest

from epiforecast.ingest.cases import read_table
from tests.ingest.generated import DAYS, as_csv, each, running, series_of, summed, tidy, wave, waves

PARTS = waves("Arden", "Brill", "Corfe", "Dover")
WHOLE = summed(*PARTS.values())
DOUBLE = [2 * count for count in WHOLE]


def by_level(**levels):
    rows = [
        (day, kind, name, new) for kind, its in levels.items() for name, day, new, _ in each(its)
    ]
    return as_csv("date,geo_type,geo_value,cases", rows)


def nested(places):
    return as_csv(
        "date,state,county,cases", [(d, *place, new) for place, d, new, _ in each(places)]
    )


DOUBTFUL = {
    "a total of more places": (tidy({"Total": DOUBLE, **PARTS}), "only 50% of what is left out"),
    "a region's total of more districts": (
        nested(
            {("East", "Total"): DOUBLE, ("West", "Total"): WHOLE}
            | {
                (state, f"{name} {state}"): its
                for state in ("East", "West")
                for name, its in PARTS.items()
            }
        ),
        "only 67%",
    ),
    "a column of totals": (
        as_csv(
            ",".join(["date", *PARTS, "Total"]), zip(DAYS, *PARTS.values(), DOUBLE, strict=True)
        ),
        "only 50% of what is left out: 'Total'",
    ),
    "a row of totals": (
        as_csv("date,cases", [*zip(DAYS, WHOLE, strict=True), ("Total", sum(DOUBLE))]),
        f"its row of totals says {sum(DOUBLE):,}",
    ),
    "all ages below one age": (
        as_csv("date,age,cases", [(d, a, n) for a, d, n, _ in each({"all": WHOLE, "0-9": DOUBLE})]),
        "only 50% of what is left out: the groups",
    ),
    "all zero": (tidy({"Arden": [0] * 40}), "every count is zero"),
    "cancelled": (tidy({"Arden": [*WHOLE[:39], -sum(WHOLE[:39])]}), "add up to only 0"),
    "one place cancelled": (
        tidy(PARTS | {"Elm": [*WHOLE[:39], -sum(WHOLE[:39])]}),
        "'Elm' has -.* on 2021-04-09, which cancels",
    ),
    "one day": (tidy(PARTS | {"Elm": [5] * 39 + [9000]}), "'Elm' has 9,000 .* over half of"),
    "an unknown name": (as_csv("date,foo", zip(DAYS, WHOLE, strict=True)), "'foo' is the only"),
    "two diseases on their own days": (
        as_csv("date,disease,cases", zip(DAYS, ["mumps", "zika"] * 20, WHOLE, strict=True)),
        "counted together.*--where disease=mumps",
    ),
    "rare names in GBK": (tidy({"巴恍骇枯": WHOLE}).encode("gbk"), "--encoding gb18030"),
    "an emptied column": (
        as_csv("date,confirmed", [(day, "") for day in DAYS for _ in range(3)]),
        "'confirmed' has no values, so each row is counted as one",
    ),
    "1,000 rows": (tidy(waves(*(f"Shire {n}" for n in range(25)))), "exactly 1,000 rows"),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_each_problem_is_one_warning(read, name):
    text, warning = DOUBTFUL[name]
    (found,) = read(text).warnings
    assert re.search(warning, found)


def test_the_description_accounts_for_every_count(read):
    found = read(tidy({"Total": WHOLE, **PARTS}) + "Elm,2021-03-01,NA\nArden,2021-04-10,<5\n")
    assert f"{sum(WHOLE):,} in all" in found.description
    assert found.description.endswith(
        "Left out 1 missing count; 1 withheld count, marked '<5'; "
        f"'Total', the sum of other locations ({sum(WHOLE):,})."
    )


def test_a_step_that_loses_counts_without_a_reason_is_caught(read, monkeypatch):
    add_up = read_table.add_up
    monkeypatch.setattr(read_table, "add_up", lambda *given: add_up(*given).iloc[1:])
    (warning,) = read(tidy(PARTS)).warnings
    assert f"{PARTS['Arden'][0]} of {sum(WHOLE):,} events are not used" in warning


def test_the_opening_balance_of_a_running_total_is_no_spike(read):
    totals = [100_000 + total for total in running(WHOLE)]
    assert read(as_csv("date,cumulative cases", zip(DAYS, totals, strict=True))).warnings == ()


@pytest.mark.parametrize("marker", ["X", "*", "..", "n/a", "<5", "< 10", "≤5", "Suppressed", "[c]"])
def test_withheld_counts_are_unknown_and_counted(read, marker):
    found = read(tidy(PARTS | {"Elm": [marker] * 39 + [7]}))
    assert series_of(found) == PARTS | {"Elm": [7]}
    assert f"39 withheld counts, marked {marker!r}" in found.warnings[0]


def test_a_withheld_count_does_not_become_a_zero(read):
    rows = [
        (day, age, "<5" if day == DAYS[9] else 9 + n % 4)
        for n, day in enumerate(DAYS)
        for age in ("0-9", "10+")
    ]
    assert len(read(as_csv("date,age,cases", rows)).rows) == 39


def test_a_column_that_is_nearly_all_withheld_is_still_counts(read):
    counts = {f"Shire {n}": ["*"] * 40 for n in range(9)}
    counts["Shire 1"][3] = 12
    found = read(as_csv("region,date,value", [row[:3] for row in each(counts)]))
    assert series_of(found) == {"Shire 1": [12]}


HALVES = {"East": summed(*list(PARTS.values())[:2]), "West": summed(*list(PARTS.values())[2:])}
LEVEL = np.random.default_rng(0).poisson(3000, (2, 40)).tolist()
SOME = dict(list(PARTS.items())[:3])


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ({"county": PARTS, "state": HALVES, "nation": {"us": WHOLE}}, PARTS),
        ({"county": PARTS, "msa": SOME, "hhs": HALVES, "nation": {"us": WHOLE}}, PARTS),
        ({"county": SOME, "hhs": HALVES, "nation": {"us": WHOLE}}, HALVES),
        ({"county": SOME, "region": HALVES}, HALVES),
        ({"county": SOME, "nation": {"us": WHOLE}}, {"us": WHOLE}),
        ({"county": SOME, "city": {"Dover": PARTS["Dover"]}}, PARTS),
        ({"county": SOME, "city": {"Dover": PARTS["Dover"]}, "nation": {"us": WHOLE}}, PARTS),
        ({"county": {k: [*v[:37], "", "", ""] for k, v in PARTS.items()}, "state": HALVES}, HALVES),
        ({"province": SOME, "territory": {"Dover": WHOLE}}, SOME | {"Dover": WHOLE}),
        ({"urban": {"A": LEVEL[0]}, "rural": {"B": LEVEL[1]}}, {"A": LEVEL[0], "B": LEVEL[1]}),
    ],
    ids=[
        "all",
        "overlapping",
        "twins",
        "two",
        "nation",
        "disjoint",
        "disjoint parts",
        "stopped",
        "territory",
        "alike",
    ],
)
def test_the_finest_complete_level_is_read(read, levels, expected):
    assert series_of(read(by_level(**levels))) == expected


def test_a_place_whose_running_total_is_withdrawn_keeps_nothing(read):
    totals = {name: running(its) for name, its in PARTS.items()} | {"Unknown": [12] * 30 + [0] * 10}
    found = read(as_csv("location,date,cumulative cases", [row[:3] for row in each(totals)]))
    assert found.rows["cases"].sum() == sum(WHOLE)


def test_where_chooses_a_level(read):
    text = by_level(county=SOME, region=HALVES)
    found = read(text, where=["geo_type=county"])
    assert (series_of(found), found.warnings) == (SOME, ())


@pytest.mark.parametrize(
    "header",
    ["Flu,RSV,COVID", "flu_cases,rsv_cases,covid_cases", "A (H1N1),A (H3),BVic", "Specimens,A,B"],
)
def test_measures_are_not_locations(read, header):
    rows = zip(DAYS, wave(9, 0), wave(9, 1), wave(9, 2), strict=True)
    with pytest.raises(ValueError, match="--cases-column"):
        read(as_csv(f"date,{header}", rows))
