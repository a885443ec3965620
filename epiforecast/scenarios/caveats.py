"""Warnings about a run that is valid, but that a reader could misunderstand."""

from collections.abc import Iterator, Mapping

import numpy as np

from epiforecast.age_bands import required_band
from epiforecast.phrases import listed
from epiforecast.scenarios.base_scenario import NO_CHANGE
from epiforecast.scenarios.initial_state import InitialState, Mask
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.outcomes import Summary
from epiforecast.scenarios.schema import ScenarioFile
from epiforecast.signals import Outcome
from epiforecast.surveillance.panel import Floats

_RECENT_DAYS = 28
_SUSPECT_R = 4.0


def left_out(names: np.ndarray, reasons: np.ndarray, cases: Floats, counted: str) -> Iterator[str]:
    recent = np.nansum(cases[-_RECENT_DAYS:], axis=0)
    for reason in sorted(set(reasons) - {""}):
        share = recent[reasons == reason].sum() / max(recent.sum(), 1)
        yield (
            f"Scenarios and their Total leave out {listed(names[reasons == reason].tolist())} "
            f"({share:.1%} of the last four weeks' reported {counted}): {reason}."
        )


def uncertain_transmission(outbreak: InitialState, estimated: Mask) -> Iterator[str]:
    names = np.array(outbreak.locations)
    if not estimated.any():
        yield (
            f"There are too few {outbreak.fitted} to estimate transmission, so the scenarios use "
            "the prior value of R."
        )
    elif not estimated.all():
        yield (
            f"Scenarios use the average R of the other locations for "
            f"{listed(names[~estimated].tolist())}, where there are too few recent "
            f"{outbreak.fitted} to estimate R."
        )
    r = np.median(outbreak.effective_r, axis=1)
    suspect = estimated & (r > _SUSPECT_R)
    if suspect.any():
        yield (
            f"Scenarios start from an R as high as {r[suspect].max():.1f} in "
            f"{listed(names[suspect].tolist())}. Such growth often comes from a cluster or a surge "
            "in testing. Treat no_change as a worst case, and compare it with a scenario that uses "
            "set_r."
        )


def intervention_warnings(
    scenarios: ScenarioFile, outbreak: InitialState, mobility: Mobility, days: int
) -> Iterator[str]:
    for scenario in scenarios.scenarios:
        for one in scenario.interventions:
            first, last = one.period(outbreak.forecast_date)
            absent = [name for name in one.named_locations() if not outbreak.mask([name]).any()]
            faults = {
                "ended before the forecast date, so it changes nothing": (
                    last is not None and last < 0
                ),
                "began before the forecast date. Its full effect is applied from that date, "
                "although today's transmission may already include that effect": (
                    first < 0 and (last is None or last >= 0)
                ),
                "starts after the last projected day, so it changes nothing": first >= days,
                f"names {listed(absent)}, which the projection leaves out": bool(absent),
                "restricts travel, but no locations are coupled": (
                    one.kind == "travel" and not len(mobility.share)
                ),
            }
            for fault in (fault for fault, holds in faults.items() if holds):
                yield f"In scenario {scenario.name!r}, {one.label!r} {fault}."


def divided_groups(scenarios: ScenarioFile, outbreak: InitialState) -> Iterator[str]:
    if outbreak.ages is None:
        return
    bands = outbreak.ages.groups.bands
    named = dict.fromkeys(
        age for _, one in scenarios.every_intervention() for age in one.named_ages()
    )
    firsts, lasts = zip(*bands, strict=True)
    if dividing := [
        band.label
        for band in map(required_band, named)
        if band.first not in firsts or band.last not in lasts
    ]:
        yield (
            f"The ages {listed(dividing)} cover only a part of an age group of the model. The "
            "effect is applied to that whole group, in proportion to the part that is covered. To "
            "avoid this, set groups under [ages]."
        )


def postponed_waves(
    summaries: Mapping[str, Summary], scenarios: ScenarioFile, days: int, fitted: Outcome
) -> Iterator[str]:
    """Explains a restriction that adds cases, which would otherwise look like an error."""
    only_travel = {
        one.name for one in scenarios.scenarios if {i.kind for i in one.interventions} == {"travel"}
    }
    if names := [
        name
        for name, summary in summaries.items()
        if summary["cases_averted"][-1, 0] <= -1
        and summary["days_under_restriction"][-1, 0] > 0
        and name not in only_travel
    ]:
        yield (
            f"Despite restrictions, {listed(names)} would have more {fitted} than "
            f"{scenarios.base} in these {days} days. When a measure ends, the wave can return, and "
            "some people have lost their immunity by then. Compare the peaks as well."
        )


def travel_effects(scenarios: ScenarioFile, mobility: Mobility) -> Iterator[str]:
    kinds = {one.kind for _, one in scenarios.every_intervention()}
    if "travel" not in kinds or not len(mobility.share):
        return
    yield (
        "A travel restriction changes only the further spread between locations. Each location "
        "keeps the growth that its data shows, even if commuters caused a part of that growth."
    )
    if scenarios.base == NO_CHANGE and mobility.local_retention < 1:
        yield (
            "In no_change, the R of linked locations moves toward the average R. A strong travel "
            "restriction stops this movement, and can therefore show more cases. To compare "
            "without this effect, set local_retention = 1 under [scenarios]."
        )
