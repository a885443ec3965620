"""Runs a list of interventions on a base, and keeps what the result tables need."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epiforecast.inference.progression import Singles
from epiforecast.scenarios.ages.age_tally import AgeTally, share_errors
from epiforecast.scenarios.base_scenario import NO_CHANGE, Base
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.daily_steps import simulate
from epiforecast.scenarios.intervention_base import Intervention
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.outcomes import Summary, Tally, interval
from epiforecast.scenarios.schema import ScenarioFile
from epiforecast.surveillance.panel import Floats


@dataclass(frozen=True)
class RunResult:
    summary: Summary
    chances: list[dict[str, Floats]]  # of passing the capacities, by week
    by_age: Summary | None = None


class ScenarioRunner:
    """Run the file's base first, because the interventions are compared with it."""

    def __init__(
        self,
        bases: Mapping[str, Base],
        mobility: Mobility,
        scenarios: ScenarioFile,
        days: int,
        after_each: Callable[[], None],
    ) -> None:
        self.outbreak = outbreak = bases[NO_CHANGE].outbreak
        self.scenarios, self.days = scenarios, days
        self._bases, self._mobility, self._after_each = bases, mobility, after_each
        self.rows = outbreak.rows
        people = outbreak.population if outbreak.depletes else outbreak.population * np.nan
        self.capacities = {
            outcome: capacity.by_row(outbreak.locations, people)
            for outcome, capacity in scenarios.capacity.given().items()
        }
        self.last_days = np.append(np.arange(6 - outbreak.days_observed, days - 1, 7), days - 1)
        self._of_base: tuple[Tally, AgeTally | None] | None = None
        self._share_errors = outbreak.ages and share_errors(
            outbreak.ages, len(self.rows), outbreak.beta.shape[1], outbreak.seed
        )

    def run(
        self, base: str, interventions: Sequence[Intervention], daily: Singles | None = None
    ) -> RunResult:
        """If `daily` (days, outcomes, rows, 3) is given, fills it and also summarises by age."""
        locations, draws = self.outbreak.beta.shape
        has_total, last_days = len(self.rows) > locations, set(self.last_days.tolist())
        tally, chances = Tally(len(self.rows), draws, self.capacities), []
        today = np.empty((len(DAILY), len(self.rows), draws), np.float32)
        restricted, levels = tally.days_under_restriction, self.scenarios.level_multipliers
        ages = AgeTally(self._share_errors) if self._share_errors else None
        days = simulate(
            self._bases[base],
            self._mobility,
            self.days,
            interventions,
            levels,
            ages.add if ages else None,
        )
        for day, (outcomes, is_restricted) in enumerate(days):
            today[:, :locations] = outcomes
            if has_total:
                outcomes.sum(axis=1, out=today[:, -1])
            tally.add(today)
            if is_restricted.any():
                restricted[:locations] += is_restricted
            if daily is not None:
                daily[day] = interval(today)
                chances += [tally.end_week()] if day in last_days else []
        if has_total:
            restricted[-1] = np.average(restricted[:-1], axis=0, weights=self.outbreak.population)
        chance = None
        if "deaths" in self._bases[base].with_noise:
            chance = np.random.default_rng([self.outbreak.seed, 5])
            tally.count_deaths(chance)
        self._after_each()
        before: tuple[Tally | None, AgeTally | None] = None, None
        if base == self.scenarios.base:
            before = self._of_base = self._of_base or (tally, ages)
        summary = tally.summary(before[0])
        if ages is None:
            return RunResult(summary, chances)
        by_age = None if daily is None else ages.summary(before[1], chance)
        return RunResult(ages.widened(summary, before[1]), chances, by_age)
