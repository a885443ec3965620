"""Outbreaks with a stated starting point, and short ways to run scenarios on them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from epiforecast.inference.observation import SEVERE, Observation
from epiforecast.inference.severity import Evidence, draw_severity
from epiforecast.inference.transmission import delay_weights
from epiforecast.scenarios import parse_scenarios
from epiforecast.scenarios.base_scenario import Base
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.compare import compare_scenarios
from epiforecast.scenarios.daily_steps import simulate
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.mobility import choose_mobility
from epiforecast.settings.disease import DiseaseSettings
from epiforecast.settings.scenarios import ScenarioSettings

TODAY = date(2024, 3, 4)
COVID = DiseaseSettings()
LIFELONG = DiseaseSettings(immunity_days=0)
COMMUTERS = [("A", "B", 60e3), ("B", "A", 90e3), ("C", "A", 30e3), ("B", "C", 10e3)]


def make_outbreak(population, infectious, r0, exposed=None, immune=0, disease=COVID, draws=1):
    """Locations are A, B, C... With several draws, R0 is spread by about 10% either way."""
    population = np.atleast_1d(population).astype(float)
    each = np.ones((len(population), draws))
    spread = np.exp(np.random.default_rng(0).normal(0, 0.05, each.shape)) if draws > 1 else 1
    exposed = infectious if exposed is None else exposed
    given = [exposed, infectious, immune] if disease.model == "seir" else [infectious, immune]
    others = [np.reshape(people, (-1, 1)) * each for people in given]
    outbreak = InitialState(
        forecast_date=TODAY,
        locations=tuple("ABCDEFGH"[: len(population)]),
        disease=disease,
        population=population,
        state=np.array([population[:, None] - sum(others), *others]),
        beta=np.reshape(r0, (-1, 1)) * each * spread / disease.infectious_days,
        recent_infections=np.zeros((len(delay_weights(disease)) - 1, *each.shape)),
        reporting_fraction=np.full(len(population), disease.reporting_fraction),
        past_cases=np.zeros((1, len(population))),
    )
    return with_stated_severity(outbreak)


def with_stated_severity(outbreak):
    """The preset's rates, delays and stays, taken as exact."""
    severity, draws = {}, outbreak.beta.shape[1]
    for name in SEVERE:
        stated = Evidence(
            Observation.after_case(name, outbreak.disease), ("share", "delay", "stay")
        )
        severity[name] = draw_severity(outbreak.past_cases, stated, draws, np.random.default_rng(0))
    return replace(outbreak, severity=severity)


def three_towns(**options):
    return make_outbreak([1e6, 5e5, 2e5], [900, 200, 60], [1.6, 1.4, 1.9], immune=2e4, **options)


def commuting(outbreak, rows=(), time_away=0.33, local_retention=1):
    table = pd.DataFrame(rows, columns=["origin", "destination", "amount"]) if rows else None
    population = pd.Series(outbreak.population, outbreak.locations)
    settings = ScenarioSettings(time_away=time_away, local_retention=local_retention)
    return choose_mobility(population, table, None, settings)


def scenario(*interventions, name="plan"):
    """TOML for a scenario, from the keys of each intervention separated by semicolons."""
    tables = [
        f"[[scenario.intervention]]\n{keys.replace('; ', chr(10))}\n" for keys in interventions
    ]
    return f'[[scenario]]\nname = "{name}"\n' + "".join(tables)


def daily(outbreak, *interventions, days=60, mobility=None, heading=""):
    """Each outcome as (days, locations, draws)."""
    parsed = parse_scenarios(f"{heading}\n{scenario(*interventions) if interventions else ''}")
    mobility = mobility or commuting(outbreak)
    base = Base.no_change(outbreak, mobility)
    chosen = parsed.scenarios[0].interventions if interventions else []
    by_day = [
        np.array([*outcomes, restricted + np.zeros(outbreak.beta.shape)])
        for outcomes, restricted in simulate(base, mobility, days, chosen, parsed.level_multipliers)
    ]
    return dict(zip((*DAILY, "restricted"), np.stack(by_day, axis=1), strict=True))


def compare(outbreak, text, days=60, rows=()):
    return compare_scenarios(outbreak, commuting(outbreak, rows), parse_scenarios(text), days)


def figures(projections, scenario, location="Total"):
    """The summary of one scenario and location, indexed by outcome."""
    summary = projections.summary
    chosen = summary[(summary.scenario == scenario) & (summary.location == location)]
    return chosen.set_index("outcome")[["median", "lower", "upper"]].astype(float)
