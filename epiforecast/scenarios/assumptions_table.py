"""The assumptions of a run, as sentences that are stored with its results."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from epiforecast import phrases
from epiforecast.phrases import listed, rough_percent
from epiforecast.scenarios.base_scenario import EXPECTED, NO_CHANGE
from epiforecast.scenarios.forecast_samples import Futures
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.intervention_base import Context
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.outcomes import interval
from epiforecast.scenarios.schema import ScenarioFile
from epiforecast.signals import Outcome

LABEL = "Projections under stated assumptions, not forecasts."


def assumptions_frame(
    scenarios: ScenarioFile,
    outbreak: InitialState,
    mobility: Mobility,
    days: int,
    caveats: Sequence[str],
    futures: Mapping[str, Futures],
) -> pd.DataFrame:
    """The rows of `no_change` apply to every scenario, except the row about its transmission."""
    shared = {
        "Status": LABEL,
        "Base": f"Interventions are applied to {scenarios.base}, and are compared with it.",
        "Transmission": _of_transmission(outbreak, mobility),
        **_of_outbreak(outbreak, days),
        **dict(_of_severity(outbreak)),
        "Mobility": mobility.description,
        **(outbreak.ages.assumptions if outbreak.ages else {}),
    }
    shared.update(_of_capacities(scenarios))
    if caveats:
        shared["Caveats"] = " ".join(caveats)
    rows = [(EXPECTED, "Description", _of_expected(futures))] if futures else []
    rows += [(NO_CHANGE, name, value) for name, value in shared.items()]
    context = Context(outbreak, scenarios.level_multipliers)
    for scenario in scenarios.scenarios:
        if scenario.description:
            rows.append((scenario.name, "Description", scenario.description))
        for one in scenario.interventions:
            words = f"{one.describe(context)}: {one.describe_schedule(outbreak.forecast_date)}."
            rows.append((scenario.name, one.label, words))
    return pd.DataFrame(rows, columns=["scenario", "name", "value"])


def _of_expected(futures: Mapping[str, Futures]) -> str:
    followed = listed(dict.fromkeys(one.signal.words for one in futures.values()))
    return (
        f"This scenario follows the forecast of {followed} for four weeks. After that, "
        "transmission varies at random, as much as it did in the last 18 months. Seasons are not "
        "modelled. Where the forecast would infect almost all susceptible people, a higher "
        "reporting fraction is assumed."
    )


def _of_transmission(outbreak: InitialState, mobility: Mobility) -> str:
    median, lower, upper = interval(outbreak.average_r)
    text = (
        f"Today's R averages {median:.2f} ({lower:.2f} to {upper:.2f}). In no_change, contact "
        "rates stay constant, so R changes only with immunity. Changes in behaviour and seasons "
        "are not modelled."
    )
    if mobility.local_retention < 1:
        closed = 1 - mobility.local_retention
        text += (
            " In a location with many commuters, the difference from the average R shrinks by "
            f"{closed:.0%} each week."
        )
    return text


def _of_outbreak(outbreak: InitialState, days: int) -> dict[str, str]:
    disease, counted = outbreak.disease, outbreak.counted
    are_counted = "are confirmed" if outbreak.fitted is Outcome.CASES else f"become {counted}"
    fractions = _span(100 * outbreak.reporting_fraction)
    latent = f"{disease.latent_days:g} days latent and " if disease.latent_days else ""
    immunity = f"wanes after {disease.immunity_days:g} days" if disease.immunity_days else "lasts"
    immune = 1 - outbreak.state[0].sum(axis=0).mean() / outbreak.population.sum()
    return {
        "Period": f"{phrases.counted(days, 'day')} from {outbreak.forecast_date}. Totals, peaks "
        "and averted outcomes cover only these days. A measure may delay a wave until after them.",
        "Intervals": f"The intervals contain 95% of {outbreak.beta.shape[1]:,} draws of "
        "transmission, severity and the ranges given for interventions. Scenarios with the same "
        "base use the same draws. "
        + "An age group's intervals also include the uncertainty of its share. "
        * bool(outbreak.ages)
        + "All other assumptions are treated as exact.",
        "Disease": f"{disease.preset}, {disease.model.upper()} model, {latent}"
        f"{disease.infectious_days:g} days infectious.",
        "Immunity": f"{immune:.0%} of people are immune or infected today, as estimated from "
        f"{counted} alone. Immunity {immunity}.",
        "Reporting": f"{fractions}% of infections {are_counted}, "
        f"{disease.reporting_delay_days:g} days later on average.",
    }


def _of_severity(outbreak: InitialState) -> Iterator[tuple[str, str]]:
    titles = {
        "hospital_occupancy": "Hospital",
        "icu_occupancy": "Intensive care",
        "deaths": "Deaths",
    }
    for name, title in titles.items():
        one = outbreak.severity.get(name)
        if one is None or outbreak.fitted is Outcome.DEATHS:
            continue
        median, lower, upper = map(rough_percent, interval(one.overall_share))
        share = median if one.is_stated else f"{median} ({lower} to {upper})"
        share, later = f"{share} of {outbreak.counted}", f"{one.delay_days:.0f} days later"
        stay = f"stay {one.stay_days:.2g} days"
        if name == "deaths":
            text = f"{share} die, {later}."
        elif (name, outbreak.fitted) == ("hospital_occupancy", Outcome.ADMISSIONS):
            text = f"Admitted patients {stay}."
        else:
            text = f"{share} are admitted {later} and {stay}."
        if one.signals:
            text += f" Estimated from the reported {listed(one.signals)}."
        else:
            text += " Assumed: your rate is treated as exact." if one.is_stated else " Assumed."
        yield title, text + " Beds start from the reported census." * bool(one.has_census.any())


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{value:.3g}" for value in (values.min(), values.max())))


def _of_capacities(scenarios: ScenarioFile) -> Iterator[tuple[str, str]]:
    for outcome, capacity in scenarios.capacity.given().items():
        parts = [f"{beds:,.10g} in {name}" for name, beds in capacity.locations.items()]
        if capacity.per_100k is not None:
            parts.insert(0, f"{capacity.per_100k:,.10g} per 100,000 people")
        yield f"Capacity ({outcome.replace('_', ' ')})", f"{listed(parts)}. {capacity.note}".strip()
