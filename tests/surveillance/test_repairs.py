import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from epiforecast.settings.repairs import RepairSettings
from epiforecast.signals import DEATHS, IMPORTED
from epiforecast.surveillance import FLAG_KINDS, Editions, bridge_gaps, repair
from epiforecast.surveillance.flags import Kind
from epiforecast.surveillance.imported import imported_share
from tests.surveillance.generated import (
    DAYS,
    WEEKDAY_EFFECT,
    changed,
    day,
    editions_of,
    flagged,
    on_weekdays,
    repaired,
    reported_only,
    rows_of,
    steady,
    weekly_rows,
)

SETTINGS = RepairSettings()
LEFT_OUT = ["backlog", "opening_balance", "incomplete", "reset", "negative", "holiday", "taper"]


def any_series(random):
    """A weekly rhythm with stretches of anything in it."""

    def any_day():
        return random.choice([np.nan, 0, random.integers(-300, 3000), random.integers(10)])

    series = np.tile([any_day() for _ in range(7)], 12)
    for start in random.integers(80, size=random.integers(7)):
        series[start : start + random.integers(1, 20)] = any_day()
    return np.r_[1.0, series[: random.integers(85)]]


def noisy_places(days=300):
    random = np.random.default_rng(3)
    wave = 300 * np.exp(np.sin(np.arange(days) / 20)) * np.resize(WEEKDAY_EFFECT, days)
    daily = random.negative_binomial(30, 30 / (30 + wave), (4, days)).astype(float)
    return rows_of(
        daily=changed(daily[0], [150, 200], [9000, 0]),
        weekdays=reported_only(daily[1], on_weekdays(0, 1, 2, 3, 4, days=days)),
        batches=reported_only(daily[2], on_weekdays(2, days=days)),
        rows=weekly_rows(daily[3]),
        small=random.poisson(wave / 200),
    )


@settings(phases=[Phase.generate])
@given(st.integers(0, 2**32))
@example(40)
@example(1562362)
def test_any_input_gives_sound_counts_and_a_flag_for_each_change(seed):
    random = np.random.default_rng(seed)
    result = repaired(**{f"place {n}": any_series(random) for n in range(12)})
    for counts in (result.values, result.adjusted):
        assert not (counts < 0).any() and not np.isinf(counts).any()
    assert_array_equal(np.isnan(result.values), np.isnan(result.adjusted))
    flags = result.flags()
    for place, name in enumerate(result.locations[:-1]):
        reported, used = result.reported[:, place], result.values[:, place]
        own = flags[flags.location == name]
        differs = np.nan_to_num(reported) != np.nan_to_num(used)
        assert np.isin(result.dates[differs], own.date).all()
        if not own.kind.isin(LEFT_OUT).any():
            assert np.nansum(used) == pytest.approx(np.nansum(reported))


def test_every_kind_has_a_sentence():
    assert {kind.name.lower() for kind in Kind} - set(FLAG_KINDS) == {"none", "kept"}


def test_a_past_origin_sees_nothing_published_later():
    rows = editions_of(steady(500, 0.01), np.array([0.5, 0.8]), range(100, DAYS))
    later = rows.as_of > pd.Timestamp(day(120))
    then = repair(Editions.from_rows(rows[~later]), SETTINGS)
    rows.loc[later, "cases"] *= 3
    assert_array_equal(repair(Editions.from_rows(rows), SETTINGS, day(120)).values, then.values)


def test_old_days_stay_put_when_days_are_added():
    editions = Editions.from_rows(noisy_places())
    final = repair(editions, SETTINGS)
    for today in range(140, 230, 3):
        earlier = repair(editions, SETTINGS, day(today))
        assert_array_equal(earlier.adjusted[:-21], final.adjusted[: today - 21])


def test_an_origin_before_the_data_has_none():
    result = repair(Editions.from_rows(noisy_places()), SETTINGS, day(-3))
    assert set(result.status) == {"no_data"}


@pytest.mark.parametrize("growth", [-0.02, 0.0, 0.04])
def test_the_weekday_pattern_is_taken_out(growth):
    truth = steady(2000, growth)
    result = repaired(np.round(truth * np.tile(WEEKDAY_EFFECT, 20)))
    assert_allclose(result.adjusted[21:, 0], truth[21:], rtol=0.04)
    assert result.flags().empty


def test_excluded_days_are_unknown_in_the_named_location_only():
    exclude = [{"location": "a", "start": day(50), "end": day(52)}, {"start": day(60)}]
    result = repaired(a=changed(steady(), 51, -999), b=steady(), settings={"exclude": exclude})
    assert_array_equal(result.values[:, 0], changed(steady(), [50, 51, 52, 60], np.nan))
    assert_array_equal(result.values[:, 1], changed(steady(), 60, np.nan))


def test_excluding_a_weekly_row_excludes_its_week():
    result = repaired(weekly_rows(steady()), settings={"exclude": [{"start": day(69)}]})
    assert flagged(result, "excluded") == list(range(63, 70))


def test_a_late_batch_can_be_excluded():
    series = changed(reported_only(steady(), on_weekdays(6)), [69, 71], [0, 1400])
    result = repaired(series, settings={"exclude": [{"start": day(71)}]})
    assert flagged(result, "excluded") == list(range(63, 72))


def test_kept_days_are_used_as_reported():
    series = changed(steady(), [50, 60, DAYS - 1], [9000, 0, 0])
    result = repaired(series, settings={"keep": [{"start": day(0), "end": day(DAYS)}]})
    assert_array_equal(result.values[:, 0], series)


def test_an_exclusion_of_an_unknown_location_is_pointed_out():
    result = repaired(Seoul=steady(), settings={"exclude": [{"location": "Seol", "start": day(1)}]})
    assert "Did you mean 'Seoul'?" in result.warnings[0]


def test_a_reversed_period_is_refused():
    with pytest.raises(ValidationError, match="before start"):
        RepairSettings(exclude=[{"start": day(2), "end": day(1)}])


def test_imported_cases_and_deaths_follow_the_reports():
    series = changed(reported_only(steady(), on_weekdays(6)), [69, 71], [0, 1400])
    rows = rows_of(a=series, b=series).eval("imported = cases / 10\ndeaths = cases / 50")
    result = repair(Editions.from_rows(rows), SETTINGS)
    imported, deaths = (Editions.from_rows(rows, signal=one) for one in (IMPORTED, DEATHS))
    share = imported_share(result, imported.known_on())
    assert_allclose(result.values * share, np.tile([20, 20, 40], (DAYS, 1)))
    assert_allclose(repair(deaths, SETTINGS).aligned_to(result), np.tile([4, 4, 8], (DAYS, 1)))


def test_gaps_are_bridged_but_not_the_ends():
    counts = np.array([[np.nan, 1, np.nan, 3, np.nan]]).T
    assert_array_equal(bridge_gaps(counts)[:, 0], [np.nan, 1, 2, 3, np.nan])
