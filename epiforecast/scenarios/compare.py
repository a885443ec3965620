"""Runs every scenario and sweep of a file, from the same draws of one outbreak."""

from collections.abc import Callable, Mapping, Sequence
from itertools import count

import numpy as np
import pandas as pd

from epiforecast.scenarios.assumptions_table import assumptions_frame
from epiforecast.scenarios.base_scenario import EXPECTED, NO_CHANGE, Base
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.caveats import (
    divided_groups,
    intervention_warnings,
    postponed_waves,
    travel_effects,
)
from epiforecast.scenarios.expected import expected_base
from epiforecast.scenarios.forecast_samples import Futures
from epiforecast.scenarios.frames import ages_frame, chances_frame, results_frame, summary_frame
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.intervention_base import Intervention
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.projection_tables import Projections
from epiforecast.scenarios.scenario_runner import ScenarioRunner
from epiforecast.scenarios.schema import ScenarioFile
from epiforecast.scenarios.sweeps import ranked, sweep_warnings
from epiforecast.surveillance.panel import Floats

Progress = Callable[[int, int], None]
"""Called with the number of finished runs and the number of all runs."""


def compare_scenarios(
    outbreak: InitialState,
    mobility: Mobility,
    scenarios: ScenarioFile,
    days: int,
    caveats: Sequence[str] = (),
    progress: Progress | None = None,
    futures: Mapping[str, Futures] | None = None,
) -> Projections:
    """The scenario `expected` is run only if `futures` is given. Its keys are daily outcomes."""
    bases = {EXPECTED: expected_base(outbreak, futures, mobility, days)} if futures else {}
    bases[NO_CHANGE] = Base.no_change(outbreak, mobility)
    plans: dict[str, tuple[str, Sequence[Intervention]]] = {name: (name, ()) for name in bases}
    for one in scenarios.scenarios:
        plans.setdefault(one.name, (scenarios.base, one.interventions))
    runs = len(plans) + sum(len(scenarios.variants(sweep)) for sweep in scenarios.sweeps)
    done = count(1)
    runner = ScenarioRunner(
        bases, mobility, scenarios, days, lambda: progress(next(done), runs) if progress else None
    )
    daily = {name: np.empty((days, len(DAILY), len(runner.rows), 3), np.float32) for name in plans}
    results = {name: runner.run(*plan, daily[name]) for name, plan in plans.items()}
    summaries = {name: result.summary for name, result in results.items()}
    daily_medians = {
        name: daily[name][..., 0] for name, plan in plans.items() if plan[0] == EXPECTED
    }
    summary = summary_frame(summaries, runner.rows, days, daily_medians)
    warnings = [
        *caveats,
        *intervention_warnings(scenarios, outbreak, mobility, days),
        *divided_groups(scenarios, outbreak),
        *postponed_waves(summaries, scenarios, days, outbreak.fitted),
        *travel_effects(scenarios, mobility),
    ]
    sweeps = [
        ranked(one, runner) for one in scenarios.sweeps if outbreak.mask([one.location]).any()
    ]
    ranks = pd.concat(sweeps, ignore_index=True) if sweeps else Projections().sweeps
    warnings += sweep_warnings(scenarios.sweeps, ranks)
    week_ends = np.datetime64(outbreak.forecast_date) + runner.last_days
    by_age = {name: result.by_age for name, result in results.items() if result.by_age}
    ages = Projections().ages
    if outbreak.ages:
        ages = ages_frame(by_age, runner.rows, outbreak.ages.groups.labels, days, summary)
    base_of = {name: base for name, (base, _) in plans.items()}
    return Projections(
        results=results_frame(daily, runner.rows, outbreak.forecast_date),
        summary=summary.assign(base=summary["scenario"].map(base_of)),
        ages=ages.assign(base=ages["scenario"].map(base_of)),
        assumptions=assumptions_frame(scenarios, outbreak, mobility, days, warnings, futures or {}),
        capacities=_capacities_frame(runner.capacities, runner.rows),
        chances=chances_frame({n: r.chances for n, r in results.items()}, runner.rows, week_ends),
        sweeps=ranks,
        mobility=mobility.description,
        warnings=tuple(warnings),
    )


def _capacities_frame(capacities: Mapping[str, Floats], rows: Sequence[str]) -> pd.DataFrame:
    given = [
        (location, outcome, round(capacity, 2))
        for outcome, by_row in capacities.items()
        for location, capacity in zip(rows, by_row, strict=True)
        if np.isfinite(capacity)
    ]
    frame = pd.DataFrame(given, columns=["location", "outcome", "capacity"])
    return frame.astype({"location": str, "outcome": str, "capacity": "float32"})
