"""Chooses the signals and settings that decide deaths and beds, and warns about them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epiforecast.inference.delayed_cases import OLDEST_CENSUS_DAYS, RECENT_WEEKS, Reported
from epiforecast.inference.observation import SEVERE, Observation
from epiforecast.inference.severity import Evidence, Severity, Stated, draw_severity
from epiforecast.phrases import listed, quoted, quoted_list, rough_percent
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.outcomes import interval
from epiforecast.signals import Outcome, Unit
from epiforecast.surveillance import Repaired
from epiforecast.surveillance.panel import is_whole

SEVERE_WORDS = {
    "deaths": "deaths",
    "hospital_occupancy": "hospital beds",
    "icu_occupancy": "intensive care beds",
}
_SETTINGS: dict[Stated, str] = {"share": "rate", "delay": "delay_days", "stay": "stay_days"}
OWN_OUTCOME = {Outcome.ADMISSIONS: "hospital_occupancy", Outcome.DEATHS: "deaths"}
NOTABLE_RATIO = 1.5  # of an estimated share to the one that the user has set
FAR_RATIO = 2.0  # of the estimated death rate to the preset's


def with_severity(
    outbreak: InitialState, fitted: Repaired, others: Sequence[Repaired], set_keys: set[str]
) -> tuple[InitialState, list[str]]:
    """Also returns warnings.

    If two of `others` report one outcome, the first usable one is used.
    """
    found, warnings = {}, list[str]()
    for number, name in enumerate(SEVERE):
        is_own = OWN_OUTCOME.get(outbreak.fitted) == name
        if outbreak.fitted is Outcome.DEATHS and not is_own:
            continue
        stated = {part for part, key in _SETTINGS.items() if f"{SEVERE[name]}_{key}" in set_keys}
        its = [one for one in others if one.signal.severe_outcome == name]
        if is_own:
            its, stated = [one for one in its if one.signal.unit is Unit.LEVEL], stated - {"share"}
        prior, usable = Observation.after_case(name, outbreak.disease), {}
        for one in reversed(its):
            if reported := _reported(one, fitted, outbreak):
                usable[one.signal.unit] = reported
        evidence = Evidence(prior, stated, usable.get(Unit.COUNT), usable.get(Unit.LEVEL), is_own)
        if severity := _drawn(outbreak, evidence, number):
            found[name] = severity
        if severity and severity.is_stated:
            free = _drawn(outbreak, replace(evidence, stated=stated - {"share"}), number)
            warnings += _disagreement(name, prior, free, outbreak)
        else:
            warnings += _about_reports(name, its, evidence, severity)
    outbreak = replace(outbreak, severity=found)
    return outbreak, [*warnings, *_death_rate_warnings(outbreak)]


def _drawn(outbreak: InitialState, evidence: Evidence, number: int) -> Severity | None:
    random = np.random.default_rng([outbreak.seed, 4, number])
    return draw_severity(outbreak.past_cases, evidence, outbreak.beta.shape[1], random)


def _reported(other: Repaired, fitted: Repaired, outbreak: InitialState) -> Reported | None:
    """The signal in the projected locations, or their sum. None if it covers only other places."""
    is_count = other.signal.unit is Unit.COUNT
    values = other.adjusted if is_count else other.values
    columns = pd.Index(other.locations[other.parts]).get_indexer(outbreak.locations)
    if (columns >= 0).any():
        return Reported(other.signal.name, np.where(columns >= 0, values[:, columns], np.nan))
    if not (is_whole(other.locations) or is_whole(fitted.locations)):
        return None
    # The share of the locations that are left out is removed from the total.
    kept = pd.Index(fitted.locations).get_indexer(outbreak.locations)
    recent = np.nansum(fitted.values[-91:, fitted.parts], axis=0) + 1e-9
    whole = values[:, [other.overall]] * recent[kept].sum() / recent.sum()
    return Reported(other.signal.name, whole)


def _about_reports(
    name: str, signals: Sequence[Repaired], evidence: Evidence, severity: Severity | None
) -> Iterator[str]:
    given = [one for one in (evidence.events, evidence.census) if one]
    subject = f"The scenarios' {SEVERE_WORDS[name]}"
    names = quoted_list(one.signal.name for one in signals)
    if signals and not given:
        yield (
            f"{subject} cannot use {names}, which has none of the projected locations. If it "
            "covers all locations together, load it without a location, or with the location Total."
        )
    elif signals and not (severity and severity.signals):
        yield (
            f"{subject} are not estimated from {names}: the last three months have too few events "
            "or reports."
        )
    for one in (one for one in given if severity and one.name in severity.signals):
        age = np.isfinite(one.values[::-1]).any(axis=1).argmax()
        if age > OLDEST_CENSUS_DAYS:
            yield f"{subject} are estimated from {quoted(one.name)}, which ended {age} days ago."
        if not np.nansum(one.values[-7 * RECENT_WEEKS :]):
            yield (
                f"{subject} are near 0, because {quoted(one.name)} is 0 throughout the last three "
                f"months. If 0 means that nothing was reported, remove those rows, or set "
                f"{SEVERE[name]}_rate under [disease]."
            )


def _disagreement(
    name: str, stated: Observation, free: Severity | None, outbreak: InitialState
) -> Iterator[str]:
    if free is None or not free.signals or stated.share is None:
        return
    estimate = median, lower, upper = interval(free.overall_share)
    is_far = max(median, stated.share) > NOTABLE_RATIO * min(median, stated.share)
    if is_far and not lower <= stated.share <= upper:
        in_words = "{} ({} to {})".format(*map(rough_percent, estimate))
        yield (
            f"The scenarios use your {SEVERE[name]}_rate, which is {rough_percent(stated.share)} "
            f"of {outbreak.counted}. The estimate from {quoted_list(free.signals)} is {in_words}. "
            "Remove the setting to use that estimate."
        )


def _death_rate_warnings(outbreak: InitialState) -> Iterator[str]:
    deaths, preset = outbreak.severity.get("deaths"), outbreak.disease.death_rate
    if not (deaths and deaths.signals):
        return
    share = float(np.median(deaths.overall_share))
    if share > 1:
        yield (
            f"More deaths are reported than {outbreak.counted}. Check that both cover the same "
            "population, and that neither is a running total."
        )
    from_preset = [
        SEVERE_WORDS[name]
        for name, one in outbreak.severity.items()
        if not (one.signals or one.is_stated) and name != OWN_OUTCOME.get(outbreak.fitted)
    ]
    if preset and from_preset and not 1 / FAR_RATIO < share / preset < FAR_RATIO:
        yield (
            f"The scenarios' {listed(from_preset)} come from the preset, and may be much too "
            f"{'high' if share < preset else 'low'}: {rough_percent(share)} of {outbreak.counted} "
            f"die, but the preset assumes {rough_percent(preset)}. Load a bed census, or set the "
            "rates under [disease]."
        )
