"""A generated census that follows generated cases."""

import numpy as np
import pytest

from epiforecast.forecast import choose_side_signals, combine, forecast_patient_flow
from epiforecast.forecast.past_errors import log_errors
from epiforecast.settings.forecast import AlertSettings
from epiforecast.signals import Signal, Unit
from tests.forecast.outbreaks import (
    editions_of,
    hindcasts_of,
    learnt_from,
    medians_of,
    rows_of,
    waves,
)
from tests.inference.test_severity import census, events

ICU, ADMISSIONS = Signal("icu_occupancy", Unit.LEVEL), Signal("icu_admissions")
CASES = np.column_stack(list(waves(places=4, level=8000).values()))


def as_rows(values):
    return rows_of({f"place {number}": column for number, column in enumerate(values.T)})


def beds_for(cases, signal=ICU, delay=6, stay=10, **sections):
    return hindcasts_of(
        as_rows(census(events(cases, 0.01, delay), stay)), signal=signal, **sections
    )


def flow_from(others, hindcasts):
    return forecast_patient_flow(choose_side_signals(others, hindcasts), hindcasts)


@pytest.fixture(scope="module")
def beds():
    return beds_for(CASES)


def error(hindcasts, log_forecast):
    return np.nanmean(np.abs(log_errors(hindcasts, log_forecast))[:, :2])


def test_it_beats_the_census_alone_and_gains_weight(beds):
    flow = flow_from([editions_of(as_rows(CASES))], beds)
    assert error(beds, flow.log_forecast) < 0.7 * error(
        beds, np.log1p(beds.members.weekly[..., -1])
    )
    weights = combine(beds, learnt_from(beds), AlertSettings(), flow=flow).weights()
    assert weights.groupby("horizon").weight.sum().tolist() == pytest.approx([1] * 4)
    assert weights.query("model == 'patient_flow' and horizon == 2").weight.item() > 0.55


def test_a_rise_in_cases_raises_the_forecast_before_the_census_shows_it(beds):
    risen = CASES * np.where(np.arange(len(CASES)) >= len(CASES) - 7, 1.6, 1)[:, None]
    learnt = learnt_from(beds)
    calm, alarmed = (
        medians_of(
            combine(
                beds,
                learnt,
                AlertSettings(),
                flow=flow_from([editions_of(as_rows(c))], beds),
            )
        )
        for c in (CASES, risen)
    )
    assert (alarmed[1] > 1.2 * calm[1]).all()


def test_past_errors_choose_the_stay(monkeypatch):
    beds, cases = beds_for(CASES, delay=2.4, stay=6.5), [editions_of(as_rows(CASES))]
    chosen = error(beds, flow_from(cases, beds).log_forecast)
    monkeypatch.setattr("epiforecast.forecast.patient_flow.FEWEST_ORIGINS", 1000)
    assert chosen < 0.9 * error(beds, flow_from(cases, beds).log_forecast)


def test_steady_admissions_hold_a_steady_census():
    beds = hindcasts_of(as_rows(np.full((70, 2), 200.0)), signal=ICU)
    admissions = editions_of(as_rows(np.full((70, 2), 20.0)), signal=ADMISSIONS)
    forecast = np.expm1(flow_from([admissions], beds).log_forecast[-1])
    assert forecast == pytest.approx(np.tile([200, 200, 400], (4, 1)), rel=0.01)


def test_unrelated_cases_lose_their_weight(beds):
    flow = flow_from([editions_of(as_rows(np.roll(CASES, 78, axis=0)))], beds)
    _, weights = flow.blend(beds, np.log1p(beds.members.weekly[..., -1]))
    assert weights[1] < 0.3


def test_only_a_current_inflow_to_a_census_is_used(beds):
    stopped = np.where(np.arange(len(CASES))[:, None] < len(CASES) - 30, CASES, np.nan)
    deaths = editions_of(as_rows(CASES), signal=Signal("deaths"))
    assert flow_from([deaths, editions_of(as_rows(stopped))], beds) is None
    count = hindcasts_of(as_rows(CASES[-40:]), signal=Signal("admissions"))
    assert flow_from([editions_of(as_rows(CASES))], count) is None
