"""The signals in the store, and the weekly values and scores that follow from them."""

from collections.abc import Mapping

import pandas as pd

from epiforecast.errors import InputError
from epiforecast.forecast.scoring import score_quantiles
from epiforecast.pipeline.signal_data import SignalData
from epiforecast.settings import Settings
from epiforecast.signals import Unit
from epiforecast.store import location_tables, observations, results, signal_tables
from epiforecast.store.database import Store
from epiforecast.surveillance import Panel
from epiforecast.surveillance.weeks import Calendar, weekly_table


def read_signal_data(
    store: Store, settings: Settings, new_units: Mapping[str, Unit] = {}
) -> SignalData:
    names = observations.signal_names(store)
    if not names:
        raise InputError(
            f"{store.directory} holds no data. Load a file with `epiforecast run SOURCE`."
        )
    return SignalData.of(
        {name: observations.read_reports(store, name) for name in names},
        signal_tables.read_units(store) | dict(new_units),
        location_tables.read_populations(store),
        location_tables.read_aliases(store),
        settings,
    )


def describe_signals(store: Store, data: SignalData) -> None:
    """Rewrites the views `signals` and `weekly_observations`."""
    facts, weeks = [], []
    for name, signal in data.signals.items():
        panel = data.newest(name)
        dates = panel.row_dates.tolist()
        calendar = Calendar.of(panel.row_dates)
        weeks.append(_weeks(panel, calendar))
        facts.append(
            {
                "signal": name,
                "unit": signal.unit.value,
                **vars(calendar),
                "target_position": data.targets.index(name) + 1 if name in data.targets else None,
                "locations": int(pd.notna(panel.values).any(axis=0).sum()),
                "first_date": min(dates, default=None),
                "last_date": max(dates, default=None),
            }
        )
    signal_tables.save_signal_tables(store, pd.DataFrame(facts), pd.concat(weeks))


def forget_signals(store: Store) -> None:
    """Empties `signals` and `weekly_observations`, for when no edition is in force."""
    signal_tables.save_signal_tables(store, pd.DataFrame(), pd.DataFrame())


def score_past_forecasts(store: Store, data: SignalData) -> None:
    """Each forecast is scored on the week that it forecast, even if the calendar has changed."""
    other_weeks = [
        _weeks(data.newest(name), Calendar(last_weekday=weekday))
        for name, weekday in results.weekdays_of_other_calendars(store)
    ]
    with store.transaction():
        keys, quantiles = results.forecasts_due_a_score(store, other_weeks)
        scores = score_quantiles(quantiles, keys["observed"].to_numpy())
        results.save_scores(store, keys.join(scores))


def _weeks(panel: Panel, calendar: Calendar) -> pd.DataFrame:
    return weekly_table(panel, calendar).assign(signal=panel.signal.name)
