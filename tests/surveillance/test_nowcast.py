import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from epiforecast.forecast.nowcast_quantiles import nowcast_table
from epiforecast.settings.repairs import RepairSettings
from epiforecast.surveillance import Editions, repair
from tests.surveillance.generated import (
    DAYS,
    day,
    editions_of,
    flagged,
    rows_of,
    steady,
    weekly_rows,
)

SHARES = np.array([0.4, 0.7, 0.9])
TRUTH = steady(500, 0.01)
DAILY = range(DAYS - 20, DAYS + 1)


def nowcast(rows, today=None, **settings):
    return repair(Editions.from_rows(rows, forecast_date=today), RepairSettings(**settings))


@pytest.mark.parametrize("as_of_days", [DAILY, range(DAYS - 35, DAYS + 1, 7), DAILY[-6:]])
def test_the_newest_days_are_scaled_to_what_they_will_become(as_of_days):
    result = nowcast(editions_of(TRUTH, SHARES, as_of_days))
    assert_allclose(result.values[:, 0], TRUTH, rtol=0.01)
    assert_allclose(result.nowcast[:, 0], TRUTH, rtol=0.01)
    assert flagged(result, "nowcast") == [DAYS - 3, DAYS - 2, DAYS - 1]


def test_a_day_is_as_old_as_it_was_in_the_newest_edition():
    result = nowcast(editions_of(TRUTH, SHARES, DAILY), today=day(DAYS + 2))
    assert_allclose(result.values[:DAYS, 0], TRUTH, rtol=0.01)


def test_each_location_has_its_own_delay_and_small_ones_share_theirs():
    delays = {"late": (TRUTH, SHARES), "prompt": (TRUTH, np.ones(1))}
    delays |= {f"small {n}": (steady(8), np.array([0.5])) for n in range(3)}
    rows = pd.concat(editions_of(*delay, DAILY, name) for name, delay in delays.items())
    assert_allclose(nowcast(rows).values[-1, :-1], [TRUTH[-1]] * 2 + [8] * 3, rtol=0.05)


def test_weekly_rows_are_scaled_too():
    rows = editions_of(weekly_rows(TRUTH), np.array([0.8]), range(DAYS - 42, DAYS + 1, 7))
    assert nowcast(rows).values[-7:].sum() == pytest.approx(TRUTH[-7:].sum(), rel=0.01)


@pytest.mark.parametrize("revised_on", [DAYS - 10, DAYS])
def test_a_one_off_revision_of_everything_is_no_pattern(revised_on):
    rows = editions_of(TRUTH, np.ones(1), DAILY)
    rows.loc[rows.as_of >= pd.Timestamp(day(revised_on)), "cases"] *= 1.5
    assert nowcast(rows).flags().empty


@pytest.mark.parametrize("as_of_days", [DAILY, DAILY[1:], DAILY[:-1], DAILY[-6:], DAILY[-7:-1]])
def test_revisions_in_both_directions_are_no_pattern(as_of_days):
    rows = editions_of(TRUTH, np.ones(1), as_of_days)
    rows["cases"] += np.where(rows.as_of.dt.day % 2, 20, -20)
    assert nowcast(rows).flags().empty


def test_a_day_too_thin_to_scale_is_unknown():
    result = nowcast(editions_of(TRUTH, np.array([0.05, 0.6]), DAILY))
    assert flagged(result, "incomplete") == [DAYS - 1]


def test_it_can_be_turned_off():
    assert flagged(nowcast(editions_of(TRUTH, SHARES, DAILY), nowcast=False), "nowcast") == []


def test_with_one_edition_a_setting_drops_the_last_days():
    result = nowcast(rows_of(a=TRUTH), today=day(DAYS + 1), drop_last_days=3)
    assert flagged(result, "dropped") == [DAYS - 3, DAYS - 2, DAYS - 1]
    assert np.isnan(result.values[-4:]).all()


def delayed_reports(seed, places=6, level=80, days=200, editions=60):
    """Editions of Poisson counts with a long tail of delays, and the final counts.

    Nothing is added on Sundays.
    """
    random, delays = np.random.default_rng(seed), np.arange(70)
    shares = 0.8 * 0.3 * 0.7**delays + 0.2 / len(delays)
    added = random.poisson(level * shares, (places, days, len(delays)))
    arrival = np.arange(days)[:, None] + delays + 1
    arrival += arrival % 7 == 6
    frames = (
        rows_of(
            **{f"p{n}": (added[n] * (arrival <= as_of)).sum(axis=1)[:as_of] for n in range(places)}
        ).assign(as_of=pd.Timestamp(day(as_of)))
        for as_of in range(days - editions, days + 1)
    )
    return pd.concat(frames), added.sum(axis=2).T


@pytest.fixture(scope="module")
def delayed():
    return delayed_reports(seed=0)


@pytest.mark.parametrize("today", range(194, 201))
def test_long_delays_and_weekdays_are_learnt(delayed, today):
    rows, final = delayed
    total = nowcast(rows, day(today)).nowcast[:, -1]
    assert total[-2:].sum() == pytest.approx(final[today - 2 : today].sum(), rel=0.12)
    assert total[-40:-20].sum() == pytest.approx(final[today - 40 : today - 20].sum(), rel=0.02)


def test_intervals_hold_the_final_totals_and_narrow_with_age(delayed):
    rows, final = delayed
    keys, values = nowcast_table(nowcast(rows))
    weeks = pd.DataFrame(np.column_stack([final, final.sum(axis=1)])).rolling(7).sum()[-29:]
    truth = weeks.to_numpy().T.ravel()
    assert ((values[:, 1] <= truth) & (truth <= values[:, -2])).mean() > 0.9
    assert (values[:, 0] >= keys["reported"]).all()
    width = np.log(values[:, -2] / values[:, 1]).reshape(7, 29)
    assert (width[:, -1] > 1.3 * width[:, 0]).all()
    assert width.max() < 1.2


def test_a_zero_that_is_always_filled_in_later_is_no_zero():
    rows = editions_of(steady(6), np.array([0, 0.5]), DAILY)
    assert nowcast(rows).nowcast[-1, 0] == pytest.approx(6, rel=0.2)


def test_one_large_revision_does_not_hide_or_swell_the_usual_ones():
    rows = editions_of(TRUTH, SHARES, DAILY)
    rows.loc[rows.as_of >= pd.Timestamp(day(DAYS - 10)), "cases"] *= 2
    assert_allclose(nowcast(rows).values[:, 0], 2 * TRUTH, rtol=0.15)


def test_a_report_that_was_late_once_does_not_swell_the_others():
    rows = editions_of(TRUTH, SHARES, DAILY)
    is_newest = (rows.as_of - rows.date).dt.days == 1
    rows.loc[is_newest & (rows.as_of.dt.day % 4 == 1), "cases"] = 0
    assert nowcast(rows).values[-1, 0] == pytest.approx(TRUTH[-1], rel=0.02)


def test_the_doubt_follows_the_revisions_that_were_seen():
    def newest_width(rows):
        keys, values = nowcast_table(nowcast(rows))
        return keys["basis"].iloc[-1], np.log(values[-1, -2] / values[-1, 1])

    final = editions_of(TRUTH, np.ones(1), DAILY)
    unsteady = final.assign(cases=final.cases * np.where(final.as_of.dt.day % 2, 1.1, 0.9))
    assert newest_width(final) == ("editions", 0)
    assert newest_width(unsteady)[1] > 0.3
    assert newest_width(rows_of(a=TRUTH)) == ("assumed", pytest.approx(0.17, abs=0.02))


def test_weekly_rows_have_a_nowcast_for_each_week_and_unreported_days_have_none():
    rows = editions_of(weekly_rows(TRUTH), np.array([0.8]), range(DAYS - 42, DAYS + 1, 7))
    keys, values = nowcast_table(nowcast(rows))
    assert list(keys["target_date"].dt.date) == [
        day(DAYS - 1 - 7 * back) for back in range(4, -1, -1)
    ]
    assert_allclose(values[:, 11], TRUTH[-35:].reshape(5, 7).sum(axis=1), rtol=0.01)
    keys, _ = nowcast_table(nowcast(rows_of(a=TRUTH, late=TRUTH[:-3])))
    newest = keys.groupby("location")["target_date"].max().dt.date.to_dict()
    assert newest == {"a": day(DAYS - 1), "late": day(DAYS - 4), "Total": day(DAYS - 4)}


def test_a_later_edition_changes_no_earlier_nowcast(delayed):
    rows, then = delayed[0], day(190)
    alone = nowcast(rows[rows.as_of <= pd.Timestamp(then)])
    in_hindsight = repair(Editions.from_rows(rows), RepairSettings(), then)
    np.testing.assert_array_equal(nowcast_table(alone)[1], nowcast_table(in_hindsight)[1])


def test_editions_that_bring_no_new_rows_teach_nothing():
    rows = rows_of(a=weekly_rows(TRUTH))
    same = pd.concat(rows.assign(as_of=pd.Timestamp(day(DAYS + later))) for later in range(5))
    assert not nowcast(same).nowcast_doubt.is_learnt


def test_a_location_that_arrives_with_its_history_is_no_revision():
    rows = [
        editions_of(TRUTH, np.ones(1), days, name) for name, days in (("a", DAILY), ("b", [DAYS]))
    ]
    assert nowcast(pd.concat(rows)).nowcast_doubt.of_weeks.max() == 0


@pytest.mark.parametrize("newest", [[0.9, 0.7, 0.5, 0.3, 0.1], [0] * 20, [-20]])
def test_weeks_that_end_in_rejected_days_or_below_zero_have_no_nowcast(newest):
    series = TRUTH.copy()
    series[-len(newest) :] *= newest
    keys, _ = nowcast_table(nowcast(rows_of(a=series.round())))
    assert keys["target_date"].max().date() < day(DAYS - len(newest) + 1)
    assert keys["target_date"].max().date() < day(DAYS - 1)


def test_a_single_large_revision_is_counted_as_an_ordinary_one():
    rows = editions_of(TRUTH, SHARES, DAILY[-6:])
    rows.loc[rows.as_of >= pd.Timestamp(day(DAYS - 2)), "cases"] *= 5
    assert nowcast(rows).values[-1, 0] == pytest.approx(5 * TRUTH[-1], rel=0.8)
    assert flagged(nowcast(rows), "nowcast")


def test_a_tiny_location_borrows_the_delays_of_the_others():
    tiny = np.zeros(DAYS)
    tiny[[-30, -1]] = 1, 5
    rows = pd.concat([editions_of(TRUTH, SHARES, DAILY), editions_of(tiny, SHARES, DAILY, "b")])
    assert nowcast(rows).nowcast[-1, 1] == pytest.approx(5, rel=0.15)


def test_a_day_without_a_report_is_not_nowcast_where_most_cases_come_at_once():
    rows = editions_of(TRUTH, np.array([0.9]), DAILY)
    rows.loc[rows.date == pd.Timestamp(day(DAYS - 1)), "cases"] = 0
    assert flagged(nowcast(rows), "silent") == [DAYS - 1]


def test_late_additions_leave_old_weeks_in_doubt(delayed):
    still_to_come = 0.2 * (70 - 32) / 70
    assert nowcast(delayed[0]).nowcast_doubt.of_weeks[0, -1] > 0.8 * still_to_come
