"""The demo's generated outbreak: several waves over Korea's regions, reported imperfectly."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from epiforecast.age_bands import bands_from
from epiforecast.ingest import SignalFile, known_places, read_cases, read_signal_files
from epiforecast.signals import DEATHS, Signal, Unit
from epiforecast.surveillance.panel import TOTAL, Floats

_REGIONS = [
    *("서울", "부산", "대구", "인천", "광주", "대전", "울산", "세종", "경기"),
    *("강원", "충북", "충남", "전북", "전남", "경북", "경남", "제주"),
]
FORECAST_DATE = date(2025, 6, 2)
DEMO_SETTINGS = """# Written by `epiforecast demo`, for its generated data.
[forecast]
targets = ["cases", "admissions"]
"""
_DAYS = pd.date_range("2024-01-01", FORECAST_DATE, inclusive="left")
_WEEKDAY_EFFECT = np.array([0.72, 1.24, 1.17, 1.08, 1.04, 0.97, 0.78])  # Monday first
_GENERATION_TIME = np.array([0.06, 0.17, 0.19, 0.16, 0.13, 0.10, 0.07, 0.05, 0.04, 0.03])
_WAVE_DAYS = 158
_DISPERSION = 60
_ADMITTED_SHARE, _DYING_SHARE, _STAY_DAYS = 0.025, 0.002, 7
_CASES_BY_DECADE = np.array([8, 14, 15, 16, 16, 13, 9, 6, 3])
_AGE_LABELS = [band.label for band in bands_from(range(0, 85, 5))]
_MIDDLE_AGES = np.arange(0, 85, 5) + 2.5


def generate_signal_files(seed: int) -> list[SignalFile]:
    """The cases with their ages, and then the other signals, as if they were read from files."""
    cases = read_cases(generate_outbreak(seed))
    others = _generate_other_signals(cases.rows, seed)
    return [
        replace(cases, ages=_generate_cases_by_age(cases.rows, seed)),
        *(read_signal_files(rows, one.name, unit=one.unit)[0] for one, rows in others.items()),
    ]


def generate_outbreak(seed: int) -> pd.DataFrame:
    """Columns location, date and cases. None of it is real."""
    table = generate_waves(known_places(_REGIONS).loc[_REGIONS, "population"], _DAYS, seed)
    _add_reporting_faults(table)
    return table.reset_index().melt("date", var_name="location", value_name="cases")


def generate_waves(population: pd.Series, days: pd.DatetimeIndex, seed: int) -> pd.DataFrame:
    """Noisy counts with a weekday pattern: a row for each day, a column for each location."""
    random = np.random.default_rng(seed)
    incidence = _incidence(random, population.to_numpy(), len(days))
    expected = incidence * _WEEKDAY_EFFECT[days.day_of_week, None]
    cases = random.negative_binomial(_DISPERSION, _DISPERSION / (_DISPERSION + expected))
    return pd.DataFrame(cases, index=days.rename("date"), columns=list(population.index))


def _generate_other_signals(cases: pd.DataFrame, seed: int) -> dict[Signal, pd.DataFrame]:
    """What hospitals and a wastewater laboratory would report of the outbreak in `cases`."""
    random = np.random.default_rng(seed)
    reported = cases.pivot(index="date", columns="location", values="cases").clip(lower=0)
    # The median removes the weekday pattern and the reporting faults.
    level = reported.rolling(7, center=True, min_periods=1).median().replace(0, np.nan).ffill()
    level = level.fillna(0)

    def events(share: float, delay_days: int) -> pd.DataFrame:
        expected = share * level.shift(delay_days).bfill()
        return pd.DataFrame(random.poisson(expected), level.index, level.columns)

    admissions = events(_ADMITTED_SHARE, delay_days=4)
    per_100k = 1e5 * level / known_places(level.columns)["population"]
    wastewater = 40 * per_100k * random.lognormal(0, 0.2, level.shape)
    tables = {
        Signal("admissions"): admissions,
        Signal("hospital_occupancy", Unit.LEVEL): admissions.rolling(_STAY_DAYS).sum(),
        DEATHS: events(_DYING_SHARE, delay_days=14),
        Signal("wastewater", Unit.RATE): wastewater[level.index.day_name() == "Saturday"].round(1),
    }
    return {
        signal: table.stack().dropna().rename(signal.name).reset_index()
        for signal, table in tables.items()
    }


def generate_people_by_age() -> pd.DataFrame:
    """An invented older population, in five-year bands. Only its shares are used."""
    people = 3e6 * np.exp(-(((_MIDDLE_AGES - 45) / 38) ** 2))
    return pd.DataFrame({"age": _AGE_LABELS, "population": people.round()})


def _generate_cases_by_age(cases: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The outbreak's daily sums in ten-year bands, as the `ages` of a SignalFile."""
    daily = cases.groupby("date")["cases"].sum().clip(lower=0)
    season = np.sin(2 * np.pi * np.arange(len(daily)) / _WAVE_DAYS)[:, None]
    weights = _CASES_BY_DECADE * np.exp(0.3 * season * np.linspace(-1, 1, len(_CASES_BY_DECADE)))
    counts = np.random.default_rng(seed).multinomial(daily, weights / weights.sum(axis=1)[:, None])
    bands = pd.DataFrame(bands_from(range(0, 90, 10)), columns=["first_age", "last_age"])
    rows = daily.index.to_frame().merge(bands, how="cross")
    return rows.assign(location=TOTAL, value=counts.ravel())


def generate_contacts() -> pd.DataFrame:
    """Invented contacts a day between those bands, by setting."""
    age, other = _MIDDLE_AGES[:, None], _MIDDLE_AGES
    people = generate_people_by_age()["population"].to_numpy()

    def apart(years: float, width: float) -> Floats:
        return np.exp(-(((np.abs(age - other) - years) / width) ** 2))

    def both_between(first: float, last: float) -> Floats:
        return 1.0 * (np.minimum(age, other) > first) * (np.maximum(age, other) < last)

    intensities = {
        "home": 1 + 8 * apart(0, 5) + 6 * apart(30, 7),
        "school": both_between(5, 65) * (np.minimum(age, other) < 20)
        + 90 * both_between(5, 20) * apart(0, 5),
        "work": 7 * both_between(20, 65),
        "community": 2.5 + 6 * apart(0, 12),
    }
    rows = pd.MultiIndex.from_product(
        [intensities, _AGE_LABELS, _AGE_LABELS], names=["setting", "age", "contact_age"]
    )
    contacts = np.array(list(intensities.values())) * people / people.sum()
    return pd.DataFrame({"contacts": contacts.ravel().round(5)}, rows).reset_index()


def _incidence(random: np.random.Generator, population: Floats, days: int) -> Floats:
    """A renewal process, so that the data does not favour the compartmental model."""
    shape = (days, len(population))
    lag_days = random.uniform(-50, 50, len(population))
    season = np.sin(2 * np.pi * (np.arange(days)[:, None] + lag_days) / _WAVE_DAYS)
    shocks = random.normal(0, 0.010, shape) + random.normal(0, 0.008, (days, 1))
    usual = population * 1e-4
    recent = np.tile(usual / 3, (len(_GENERATION_TIME), 1))
    drift = np.zeros(len(population))
    incidence = np.empty(shape)
    for day in range(days):
        drift = 0.95 * drift + shocks[day]
        # People take more care when cases are high, which keeps the waves within bounds.
        caution = 0.03 * np.log(recent[0] / usual)
        reproduction = np.exp(0.2 * season[day] + drift - caution)
        incidence[day] = reproduction * (_GENERATION_TIME @ recent)
        recent = np.vstack([incidence[day], recent[:-1]])
    return incidence


def _add_reporting_faults(cases: pd.DataFrame) -> None:
    # No reports at weekends, then three days together on Monday.
    weekend = _DAYS.day_of_week >= 5
    running_total = cases["제주"].cumsum().mask(weekend).ffill()
    cases["제주"] = running_total.diff().fillna(running_total).astype(int)
    # A backlog reported on one day, and a total revised down.
    cases.loc["2025-04-15", "대구"] += 3 * cases.loc["2025-04-08":"2025-04-14", "대구"].sum()
    cases.loc["2025-03-12", "광주"] = -2 * cases.loc["2025-03-11", "광주"]
    # The newest days are not reported yet.
    cases.loc["2025-05-31":, "울산"] = 0
