"""How scenarios use ages, once people by age and contacts are loaded."""

from typing import Annotated

from pydantic import AfterValidator, Field

from epiforecast.age_bands import check_cover_all_ages, required_band
from epiforecast.settings.section import Section

MOST_GROUPS = 21


def _check_groups(labels: tuple[str, ...]) -> tuple[str, ...]:
    check_cover_all_ages(map(required_band, labels))
    if not 2 <= len(labels) <= MOST_GROUPS:
        raise ValueError(f"give from 2 to {MOST_GROUPS} age groups.")
    return labels


def _check_risks(risks: dict[str, float]) -> dict[str, float]:
    check_cover_all_ages(map(required_band, risks))
    return risks


Risks = Annotated[dict[str, Annotated[float, Field(gt=0)]], AfterValidator(_check_risks)]


class AgeSettings(Section):
    enabled: bool = Field(
        True,
        description="Set to false to run the scenarios without age groups, even if ages are "
        "stored.",
    )
    groups: Annotated[tuple[str, ...], AfterValidator(_check_groups)] | None = Field(
        None,
        description="The age groups of the model. The default is the age groups of the cases, or "
        "else those of the contacts.",
        examples=[["0-4", "5-17", "18-49", "50-64", "65+"]],
    )
    hospital_risk: Risks | None = Field(
        None,
        description="The risk that a case is admitted to hospital, by age. It replaces the risks "
        "of the preset. Only the ratios matter, because the risks are scaled to the overall rate.",
        examples=[{"0-59": 1, "60-79": 5, "80+": 12}],
    )
    icu_risk: Risks | None = Field(
        None,
        description="The risk of intensive care by age, in the same form as hospital_risk.",
        examples=[{"0-59": 1, "60-79": 10, "80+": 20}],
    )
    death_risk: Risks | None = Field(
        None,
        description="The risk of death by age, in the same form as hospital_risk.",
        examples=[{"0-59": 1, "60-79": 25, "80+": 200}],
    )
