from datetime import date

import numpy as np
import pytest

from epiforecast.signals import CASES, Signal, Unit
from epiforecast.surveillance.edition_check import Comparison, find_doubts

DAYS, PLACES = 280, 10
STEADY = (
    np.random.default_rng(0).poisson(np.arange(1, PLACES + 1) * 30, (DAYS, PLACES)).astype(float)
)


def times(factor, days=slice(-8, None), place=slice(None), values=STEADY):
    changed = values.copy()
    changed[days, place] *= factor
    return changed


def yesterdays(values, new_days=1):
    return times(np.nan, slice(-new_days, None), values=values)


def reasons(after, before=STEADY, new_days=1, earlier=(), signal=CASES, first_day=0):
    before, names = yesterdays(before, new_days), [f"P{n}" for n in range(after.shape[1])]
    listed = [np.isfinite(values).any(axis=0) for values in (before, after[first_day:])]
    compared = Comparison(
        signal, date(2024, 1, 1), names, before, after, first_day, DAYS - 1, *listed, earlier
    )
    return " ".join(find_doubts(compared).reasons)


FEW = (STEADY > 300).astype(float)
ONE_LARGE = times(50, slice(None), 9)
LONE_STEP = times(10, slice(-3, None))[:, 9:]
ROTA = np.where(np.add.outer(np.arange(DAYS), np.arange(PLACES)) % 2, STEADY, np.nan)
GROWING = times(np.exp(0.25 * np.arange(21))[:, None], slice(-21, None))
HOLIDAY = times(7, -1, values=times(0, slice(-7, -1)))


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"after": times(10)}, "changes the week that ends on 2024-10-05 from"),
        ({"after": times(0.1)}, "changes the week"),
        ({"after": times(0)}, "to 0. This change is much larger"),
        ({"after": times(10, slice(70, 77))}, "changes the week that ends on 2024-03-16"),
        ({"after": STEADY.cumsum(axis=0)}, "changes the week"),
        ({"after": np.roll(ONE_LARGE, 1, axis=1), "before": ONE_LARGE}, "changes that sum to"),
        ({"after": times(10, place=3)}, "in 'P3' from"),
        ({"after": times(10, slice(-7, None)), "new_days": 7}, "10 times those of the week before"),
        ({"after": times(10, slice(-7, None)), "new_days": 30}, "10 times"),
        ({"after": times(10, slice(-30, None)), "new_days": 30}, "10 times"),
        ({"after": times(10, -1, values=times(np.nan, slice(-4, -1))), "new_days": 4}, "9 times"),
        ({"after": LONE_STEP, "before": LONE_STEP}, "10 times"),
        ({"after": times(0.2, -20), "first_day": DAYS - 20}, "rows of that date may be missing"),
        ({"after": times(np.nan, -1, slice(5, None)), "first_day": DAYS - 1}, "lacks 5 locations"),
        ({"after": times(10, -1)}, "times those of the week before"),
        (
            {"after": times(np.nan, slice(None), 0)},
            "lacks 1 location of the previous edition ('P0')",
        ),
        (
            {"after": STEADY, "before": times(np.nan, slice(None), slice(7, None))},
            "adds 3 locations",
        ),
        (
            {"after": times(0.1) / 100, "before": STEADY / 100, "signal": Signal("x", Unit.RATE)},
            "to 0.1 times the stored values",
        ),
    ],
)
def test_faults(given, reason):
    assert reason in reasons(**given)


@pytest.mark.parametrize(
    "given",
    [
        pytest.param({"after": ROTA, "before": ROTA, "first_day": DAYS - 1}, id="alternate days"),
        pytest.param(
            {
                "after": times(6, -1) / 1e3,
                "before": STEADY / 1e3,
                "signal": Signal("x", Unit.PERCENT),
            },
            id="a small percentage",
        ),
        pytest.param({"after": times(1.4)}, id="late reports"),
        pytest.param({"after": GROWING, "before": GROWING, "new_days": 7}, id="sixfold each week"),
        pytest.param({"after": HOLIDAY, "before": HOLIDAY}, id="after a holiday"),
        pytest.param({"after": times(90, -1, 9)}, id="one place's backlog"),
        pytest.param({"after": times(9, -1)[:, 9:], "before": STEADY[:, 9:]}, id="a lone backlog"),
        pytest.param({"after": STEADY, "before": times(10, slice(-15, None))}, id="a correction"),
        pytest.param({"after": STEADY, "before": times(0, place=3)}, id="zeros filled in"),
        pytest.param(
            {"after": STEADY, "before": times(20, slice(-70, None), 0)}, id="a long error"
        ),
        pytest.param({"after": STEADY, "before": times(np.nan, place=slice(8))}, id="late places"),
        pytest.param({"after": STEADY, "before": times(np.nan, slice(None), 0)}, id="a new place"),
        pytest.param({"after": times(5, values=FEW), "before": FEW}, id="few cases"),
        pytest.param({"after": times(np.nan, -1, 3), "first_day": DAYS - 1}, id="late for today"),
    ],
)
def test_what_real_sources_do_is_no_fault(given):
    assert reasons(**given) == ""


def test_a_source_that_always_revises_much_may_do_so_again():
    def first_report(weeks_ago):
        end = DAYS - 7 * weeks_ago
        return times(0.3, slice(end - 7, end), values=times(np.nan, slice(end, None)))

    overshoot = times(4, slice(-14, -7))
    for earlier in ([], [first_report(2), STEADY, STEADY]):
        assert "changes the week" in reasons(overshoot, new_days=7, earlier=earlier)
    assert reasons(overshoot, new_days=7, earlier=list(map(first_report, (4, 3, 2, 1)))) == ""


def test_one_renamed_place_of_hundreds_is_a_doubt_and_one_lost_place_is_not():
    many = np.tile(STEADY, 30)
    before, after = times(np.nan, slice(None), 0, many), times(np.nan, slice(None), 10, many)
    assert "lacks 1 location" in reasons(after, before)
    assert reasons(after, many) == ""
