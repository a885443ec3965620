"""Every scenario and sweep of a file, from one outbreak's draws."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from epiforecast.inference.progression import Singles
from epiforecast.scenarios.assumptions import assumptions_frame
from epiforecast.scenarios.base import EXPECTED, NO_CHANGE, Base
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.caveats import idle_interventions, postponed_waves, travel_effects
from epiforecast.scenarios.daily_steps import simulate
from epiforecast.scenarios.expected import expected_base
from epiforecast.scenarios.frames import chances_frame, results_frame, summary_frame
from epiforecast.scenarios.futures import Futures
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.interventions import Intervention
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.outcomes import STILL_RISING, Summary, Tally, interval
from epiforecast.scenarios.projections import Projections
from epiforecast.scenarios.schema import ScenarioFile, Sweep
from epiforecast.surveillance.panel import TOTAL, Floats

Progress = Callable[[int, int], None]
"""Told the runs done and the runs in all."""


def compare_scenarios(
    outbreak: InitialState,
    mobility: Mobility,
    scenarios: ScenarioFile,
    days: int,
    caveats: Sequence[str] = (),
    progress: Progress | None = None,
    futures: Mapping[str, Futures] | None = None,
) -> Projections:
    """`expected` is run if there are `futures`, which are by daily outcome."""
    bases = {EXPECTED: expected_base(outbreak, futures, mobility, days)} if futures else {}
    bases[NO_CHANGE] = Base.no_change(outbreak, mobility)
    plans: dict[str, tuple[str, Sequence[Intervention]]] = {name: (name, ()) for name in bases}
    for one in scenarios.scenarios:
        plans.setdefault(one.name, (scenarios.base, one.interventions))
    runs = len(plans) + sum(len(scenarios.variants(sweep)) for sweep in scenarios.sweeps)
    done = count(1)
    runner = _Runner(
        bases, mobility, scenarios, days, lambda: progress(next(done), runs) if progress else None
    )
    daily = {name: np.empty((days, len(DAILY), len(runner.rows), 3), np.float32) for name in plans}
    results = {name: runner.run(*plan, daily[name]) for name, plan in plans.items()}
    summaries = {name: result.summary for name, result in results.items()}
    summary = summary_frame(summaries, runner.rows, days)
    warnings = [
        *caveats,
        *idle_interventions(scenarios, outbreak, mobility, days),
        *postponed_waves(summaries, scenarios, days, outbreak.fitted),
        *travel_effects(scenarios, mobility),
    ]
    sweeps = [
        _ranked(one, runner) for one in scenarios.sweeps if outbreak.mask([one.location]).any()
    ]
    ranks = pd.concat(sweeps, ignore_index=True) if sweeps else Projections().sweeps
    warnings += _sweep_warnings(scenarios.sweeps, ranks)
    week_ends = np.datetime64(outbreak.forecast_date) + runner.last_days
    return Projections(
        results=results_frame(daily, runner.rows, outbreak.forecast_date),
        summary=summary.assign(base=summary["scenario"].map({n: p[0] for n, p in plans.items()})),
        assumptions=assumptions_frame(scenarios, outbreak, mobility, days, warnings, futures or {}),
        capacities=_capacities_frame(runner.capacities, runner.rows),
        chances=chances_frame({n: r.chances for n, r in results.items()}, runner.rows, week_ends),
        sweeps=ranks,
        mobility=mobility.description,
        warnings=tuple(warnings),
    )


@dataclass(frozen=True)
class _Result:
    summary: Summary
    chances: list[dict[str, Floats]]  # of passing the capacities, by week


class _Runner:
    """The file's base must be run before any intervention, which is compared with it."""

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
        self._of_base: Tally | None = None

    def run(
        self, base: str, interventions: Sequence[Intervention], daily: Singles | None = None
    ) -> _Result:
        """Also fills `daily` (days, outcomes, rows, 3), if it is given."""
        locations, draws = self.outbreak.beta.shape
        has_total, last_days = len(self.rows) > locations, set(self.last_days.tolist())
        tally, chances = Tally(len(self.rows), draws, self.capacities), []
        today = np.empty((len(DAILY), len(self.rows), draws), np.float32)
        restricted, levels = tally.days_under_restriction, self.scenarios.level_multipliers
        days = simulate(self._bases[base], self._mobility, self.days, interventions, levels)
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
        if self._bases[base].adds_chance:
            tally.count_deaths(np.random.default_rng([self.outbreak.seed, 5]))
        self._after_each()
        if base != self.scenarios.base:
            return _Result(tally.summary(None), chances)
        self._of_base = self._of_base or tally
        return _Result(tally.summary(self._of_base), chances)


def _ranked(sweep: Sweep, runner: _Runner) -> pd.DataFrame:
    """Best median first; of equals, the one with the fewest days under restriction."""
    chosen = runner.outbreak.mask([sweep.location])
    row = -1 if sweep.location == TOTAL else int(chosen.argmax())
    variants = {}
    for words, one in runner.scenarios.variants(sweep):
        summary = runner.run(runner.scenarios.base, one.interventions).summary
        variants[words] = {name: by_row[[row]] for name, by_row in summary.items()}
    sign = -1 if sweep.highest_first else 1

    def badness(variant: str) -> tuple[float, float]:
        # Only the first day over capacity can be missing, and then it never comes.
        median = np.nan_to_num(variants[variant][sweep.rank_by][0, 0], nan=np.inf)
        return sign * median, variants[variant]["days_under_restriction"][0, 0]

    in_order = {variant: variants[variant] for variant in sorted(variants, key=badness)}
    frame = summary_frame(in_order, [runner.rows[row]], runner.days)
    frame = frame.rename(columns={"scenario": "variant"})
    rank = frame["variant"].cat.codes.astype("int64") + 1
    frame = frame.assign(sweep=sweep.name, rank=rank, ranked_by=sweep.rank_by)
    frame = frame.astype(dict.fromkeys(("variant", "location", "outcome"), str))
    return frame[Projections().sweeps.columns]


def _sweep_warnings(sweeps: Sequence[Sweep], ranks: pd.DataFrame) -> Iterator[str]:
    for sweep in sweeps:
        notes = ranks["note"][(ranks["sweep"] == sweep.name) & (ranks["outcome"] == sweep.rank_by)]
        if sweep.name not in ranks["sweep"].to_numpy():
            yield f"Sweep {sweep.name!r} was skipped: {sweep.location} is left out."
        elif rising := (notes == STILL_RISING).sum():
            yield (
                f"In sweep {sweep.name!r}, {rising} of the {len(notes)} variants are still rising "
                "on the last day, so their peaks are later and higher. Give more days."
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
