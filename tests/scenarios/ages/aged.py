"""Outbreaks with three age groups, and their tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epiforecast.age_bands import bands_from
from epiforecast.scenarios import AgeData, parse_scenarios
from epiforecast.scenarios.ages.age_setup import with_ages
from epiforecast.scenarios.base_scenario import Base
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.daily_steps import simulate
from epiforecast.settings.ages import AgeSettings
from tests.scenarios.outbreaks import TODAY, commuting, scenario, with_stated_severity

FIRST_AGES = (0, 20, 60)
SHARES = np.array([0.2, 0.55, 0.25])
# Contacts a day of one person in the row's group. Each matrix is reciprocal.
CONTACTS = {
    "home": np.array([[6, 4, 1], [4, 3, 1.2], [1, 1.2, 4]]) * SHARES,
    "school": np.array([[40, 1.5, 0], [1.5, 0.2, 0], [0, 0, 0]]) * SHARES,
    "work": np.array([[0, 0, 0], [0, 9, 1], [0, 1, 0.5]]) * SHARES,
}
ALL_CONTACTS = sum(CONTACTS.values())
PROPORTIONATE = {"": np.tile(11 * SHARES, (3, 1))}
EQUAL_RISKS = {f"{name}_risk": {"0+": 1} for name in ("hospital", "icu", "death")}
RISKS = {"0-19": 1, "20-59": 10, "60+": 300}


def band_rows(first_ages, columns=("first_age", "last_age")):
    return pd.DataFrame(bands_from(first_ages), columns=list(columns))


def people_table(shares=SHARES, first_ages=FIRST_AGES):
    """`shares` are for all locations, or in a dictionary by location."""
    by_location = shares if isinstance(shares, dict) else {None: shares}
    return pd.concat(
        band_rows(first_ages).assign(location=name, people=np.multiply(its, 1e6))
        for name, its in by_location.items()
    )


def contact_table(matrices=CONTACTS, first_ages=FIRST_AGES):
    others = band_rows(first_ages, ("contact_first_age", "contact_last_age"))
    pairs = band_rows(first_ages).merge(others, how="cross")
    return pd.concat(
        pairs.assign(setting=name, contacts=np.ravel(its)) for name, its in matrices.items()
    )


def count_table(daily, location="Total", days=range(-60, 0), first_ages=FIRST_AGES):
    """The same counts on each of the days, which are counted from the forecast date."""
    dates = pd.DataFrame({"date": pd.Timestamp(TODAY) + pd.to_timedelta(list(days), unit="D")})
    return dates.merge(band_rows(first_ages).assign(value=daily, location=location), how="cross")


def age_data(matrices=CONTACTS, shares=SHARES, counts=None, **settings):
    counts = counts if isinstance(counts, dict) else {} if counts is None else {"cases": counts}
    return AgeData(people_table(shares), contact_table(matrices), counts, AgeSettings(**settings))


def aged(outbreak, *tables, **options):
    return with_ages(outbreak, "cases", age_data(*tables, **options), 84)[0]


def with_past(outbreak, daily_cases=100.0):
    """With patients and unconfirmed infections from before the forecast date."""
    past = np.full((60, len(outbreak.locations)), daily_cases)
    infections = outbreak.recent_infections + daily_cases / outbreak.disease.reporting_fraction
    return with_stated_severity(replace(outbreak, past_cases=past, recent_infections=infections))


def by_age(outbreak, *interventions, days=60, mobility=None, heading=""):
    """Each outcome as (days, groups, locations, draws)."""
    parsed = parse_scenarios(f"{heading}\n{scenario(*interventions) if interventions else ''}")
    mobility, kept = mobility or commuting(outbreak), []
    chosen = parsed.scenarios[0].interventions if interventions else []
    base = Base.no_change(outbreak, mobility)
    list(
        simulate(
            base, mobility, days, chosen, parsed.level_multipliers, lambda d: kept.append(d.copy())
        )
    )
    return dict(zip(DAILY, np.stack(kept, axis=1, dtype=float), strict=True))
