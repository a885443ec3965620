"""How a signal relates to infections: the share of them that it counts, and the delay."""

from dataclasses import dataclass, replace
from math import hypot

from epiforecast.settings.disease import DiseaseSettings
from epiforecast.signals import Outcome

_DELAY_SD_SHARE = 2 / 3  # of the mean delay from a confirmed case to a severe outcome

# The outcomes that follow a case, with the word that begins their settings.
SEVERE = {"deaths": "death", "hospital_occupancy": "hospital", "icu_occupancy": "icu"}


@dataclass(frozen=True)
class Observation:
    share: float | None  # None if unknown; immunity then cannot be estimated
    delay_days: float
    delay_sd_days: float
    stay_days: float = 1.0  # the mean days for which a person is counted: more than 1 in a census

    @classmethod
    def after_case(cls, severe: str, disease: DiseaseSettings) -> "Observation":
        """One of `SEVERE`, as a share of the confirmed cases and delayed from them."""
        share, delay = (getattr(disease, f"{SEVERE[severe]}_{k}") for k in ("rate", "delay_days"))
        stay = getattr(disease, f"{SEVERE[severe]}_stay_days", 1.0)
        return cls(share, delay, _DELAY_SD_SHARE * delay, stay)

    def slower(self, delay_factor: float, stay_factor: float) -> "Observation":
        return replace(
            self,
            delay_days=self.delay_days * delay_factor,
            delay_sd_days=self.delay_sd_days * delay_factor,
            stay_days=max(self.stay_days * stay_factor, 1.0),
        )

    @classmethod
    def of(cls, outcome: Outcome, disease: DiseaseSettings) -> "Observation":
        """A count, as a share of the infections and delayed from them."""
        later = {
            Outcome.CASES: cls(1.0, 0.0, 0.0),
            Outcome.ADMISSIONS: cls.after_case("hospital_occupancy", disease),
            Outcome.DEATHS: cls.after_case("deaths", disease),
            Outcome.OTHER: cls(None, 0.0, 0.0),
        }[outcome]
        return cls(
            share=disease.reporting_fraction * later.share if later.share else None,
            delay_days=disease.reporting_delay_days + later.delay_days,
            delay_sd_days=hypot(disease.reporting_delay_sd_days, later.delay_sd_days),
        )


def seen_through(outcome: Outcome, disease: DiseaseSettings) -> DiseaseSettings:
    """The disease's settings, with this outcome instead of the confirmed cases.

    Later outcomes become shares of this outcome, with delays counted from it. Earlier outcomes are
    unknown.
    """
    if outcome is Outcome.CASES:
        return disease
    seen = Observation.of(outcome, disease)
    values: dict[str, float | None] = {
        "reporting_fraction": seen.share or disease.reporting_fraction,
        "reporting_delay_days": seen.delay_days,
        "reporting_delay_sd_days": seen.delay_sd_days,
        **dict.fromkeys(("hospital_rate", "icu_rate", "death_rate")),
    }
    if outcome is Outcome.DEATHS:
        values |= {"death_rate": 1.0, "death_delay_days": 0.0}
    if outcome is Outcome.ADMISSIONS and disease.hospital_rate:
        for severe in SEVERE.values():
            rate, delay = (getattr(disease, f"{severe}_{key}") for key in ("rate", "delay_days"))
            values[f"{severe}_rate"] = rate and rate / disease.hospital_rate
            values[f"{severe}_delay_days"] = max(delay - disease.hospital_delay_days, 0)
    return disease.model_copy(update=values)
