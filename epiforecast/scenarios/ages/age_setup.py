"""From the tables of people, contacts and cases by age to the model's age structure."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiforecast.phrases import counted, listed
from epiforecast.scenarios.ages.age_data import AgeData, bands_of
from epiforecast.scenarios.ages.age_groups import AgeGroups, choose_bands, people_by_year
from epiforecast.scenarios.ages.age_structure import AgeStructure, total_intensity
from epiforecast.scenarios.ages.contacts import intensities, leading_shares, transposition_warning
from epiforecast.scenarios.ages.reported_shares import ReportedAges, current_tables
from epiforecast.scenarios.ages.risks import Risks
from epiforecast.scenarios.ages.state_by_age import divide_within
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.signals import CASES, Outcome
from epiforecast.surveillance.panel import Floats

EIGENVECTOR_LOG_SD = 0.5  # of a share that comes from the contacts alone
LOCAL_LOG_SD = 0.2  # of a location's share, if only the ages of all locations together are known
_PRIOR_PAST_EVENTS = 100
_FINAL_SIZE_ROUNDS = 40
_NO_AGES = (
    "No recent cases have ages, so infections are divided among the age groups by the contacts "
    "alone (their leading eigenvector). The true ages can be very different. If you have cases by "
    "age, load them."
)


def with_ages(
    outbreak: InitialState, fitted: str, data: AgeData, days: int
) -> tuple[InitialState, list[str]]:
    """Adds the age structure, and returns warnings. `fitted` names the calibrated signal.

    Only cases show the ages of infected people. Admissions and deaths mostly show who is frail.
    """
    of_cases = fitted if outbreak.fitted is Outcome.CASES else CASES.name
    tables, warnings = current_tables(data, [fitted, of_cases], outbreak.forecast_date)
    bands = choose_bands(data, next(map(bands_of, tables.values()), []))
    groups = AgeGroups(bands, people_by_year(data.people, outbreak.locations, outbreak.population))
    by_setting, risks = intensities(data.contacts, groups), Risks.of(data.settings, outbreak)
    intensity, immune = total_intensity(by_setting), outbreak.state[-1].mean(axis=-1)
    weights = outbreak.past_cases[-14:].sum(axis=0) + 1e-9
    weights /= weights.sum()

    def reported(name: str, expected: Floats) -> ReportedAges | None:
        if name not in tables:
            return None
        return ReportedAges.of(name, tables[name], groups, outbreak.locations, expected @ weights)

    exposure = _exposure_by_contacts(intensity, groups.sizes, immune)
    if cases := reported(of_cases, exposure):
        past = cases.unwaned(outbreak.rates["delta"]) + _PRIOR_PAST_EVENTS * exposure @ weights
        exposure = groups.sizes * (past / groups.sizes.sum(axis=1))[:, None]
    infected = leading_shares(
        intensity, groups.sizes - divide_within(immune, groups.sizes, exposure)
    )
    infected = cases.shares(infected, weights) if cases else infected

    count, shares, own_risk = cases, infected, risks.of_the_count(groups)
    if fitted != of_cases:
        shares = infected * own_risk[:, None] / (own_risk @ infected)
        if its := reported(fitted, shares):
            count, shares = its, its.shares(shares, weights)

    structure = AgeStructure(
        groups=groups,
        by_setting=by_setting,
        infected=infected,
        counted=shares,
        exposure=exposure,
        risks={name: risks.by_group(name, groups) / own_risk for name in outbreak.severity},
        share_log_sd=_share_log_sd(count, shares @ weights, days, len(weights)),
        infected_log_sd=_share_log_sd(cases, infected @ weights, days, len(weights)),
        assumptions={
            "Ages": _of_groups(data, groups),
            "Infections by age": " ".join(_of_shares(cases, count)),
            **risks.assumptions,
        },
    )
    if count and count.signal == fitted:
        warnings += count.unknown_age_warnings(outbreak.past_cases, outbreak.forecast_date)
    warnings += [_NO_AGES] * (cases is None)
    warnings += [*transposition_warning(data.contacts, groups), *risks.warnings()]
    return replace(outbreak, ages=structure), warnings


def _exposure_by_contacts(intensity: Floats, people: Floats, immune: Floats) -> Floats:
    """Each group's share of past exposure, from the final-size equation."""
    exposure, immune = leading_shares(intensity, people), np.maximum(immune, 1e-6 * people.sum(0))
    for _ in range(_FINAL_SIZE_ROUNDS):
        exposure = people * (intensity @ divide_within(immune, people, exposure))
        exposure /= exposure.sum(axis=0)
    return exposure


def _share_log_sd(count: ReportedAges | None, shares: Floats, days: int, locations: int) -> Floats:
    variance = np.full((len(shares), locations + 1), EIGENVECTOR_LOG_SD**2)
    if count:
        noise = count.noise(shares)
        variance[:] = count.change(days)[:, None] ** 2
        variance[:, :-1] += noise[:, :-1]
        variance[:, -1] += noise[:, -1]
    if locations > 1 and not (count and count.weeks.shape[-1] > 1):
        variance[:, :-1] += LOCAL_LOG_SD**2
    return np.sqrt(variance)


def _of_groups(data: AgeData, groups: AgeGroups) -> str:
    settings = f" ({listed(data.contact_settings)})" if data.contact_settings else ""
    is_local = data.people["location"].notna().any()
    who = "Each location has its own" if is_local else "All locations have the same"
    return (
        f"{counted(len(groups.bands), 'group')}: {listed(groups.labels, len(groups.bands))}. "
        f"{who} age distribution. The groups meet as in the table of contacts{settings}, which is "
        "adjusted so that contacts are reciprocal. People of all ages commute equally."
    )


def _of_shares(cases: ReportedAges | None, count: ReportedAges | None) -> Iterator[str]:
    if cases:
        yield (
            f"Infections are divided by age as in {cases.in_words}. Each group's susceptibility is "
            "set so that the model gives the same shares."
        )
    else:
        yield (
            "No recent cases have ages, so infections are divided by age as in the leading "
            "eigenvector of the contacts."
        )
    if count and count is not cases:
        yield f"The fitted count is divided as in {count.in_words}."
