"""The relative risks of death and of needing a bed, by age."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from epiforecast.age_bands import Band, required_band
from epiforecast.inference.observation import SEVERE
from epiforecast.phrases import listed
from epiforecast.scenarios.ages.age_groups import AgeGroups
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.severe_outcomes import OWN_OUTCOME, SEVERE_WORDS
from epiforecast.settings.age_risks import AGE_RISKS
from epiforecast.settings.ages import AgeSettings
from epiforecast.surveillance.panel import Floats


@dataclass(frozen=True)
class Risks:
    """The risks for each severe outcome that is projected."""

    by_band: Mapping[str, Mapping[Band, float]]  # where any are known
    sources: Mapping[str, str | None]
    counted: str | None  # the outcome whose events are the fitted count

    @classmethod
    def of(cls, settings: AgeSettings, outbreak: InitialState) -> "Risks":
        preset, counted = AGE_RISKS.get(outbreak.disease.preset), OWN_OUTCOME.get(outbreak.fitted)
        names = [name for name in SEVERE if name in outbreak.severity or name == counted]
        by_band, sources = {}, dict[str, str | None].fromkeys(names)
        for name in names:
            if stated := getattr(settings, f"{SEVERE[name]}_risk"):
                by_band[name] = {required_band(label): risk for label, risk in stated.items()}
                sources[name] = "your settings"
            elif preset:
                sources[name], by_band[name] = preset[SEVERE[name]]
        return cls(by_band, sources, counted)

    def by_group(self, outcome: str | None, groups: AgeGroups) -> Floats:
        if outcome is None or outcome not in self.by_band:
            return np.ones(len(groups.bands))
        return groups.mean_of(self.by_band[outcome])

    def of_the_count(self, groups: AgeGroups) -> Floats:
        """An infection's relative chance of being counted. It is the same for all cases."""
        return self.by_group(self.counted, groups)

    @property
    def assumptions(self) -> dict[str, str]:
        sentences = [
            f"For {listed(SEVERE_WORDS[n] for n, its in self.sources.items() if its == source)}: "
            + (f"relative risks from {source}." if source else "equal at all ages.")
            for source in dict.fromkeys(self.sources.values())
        ]
        text = " ".join([*sentences, "The risks are scaled to match today's overall rates."])
        return {"Severity by age": text} if sentences else {}

    def warnings(self) -> Iterator[str]:
        if missing := [name for name, source in self.sources.items() if source is None]:
            outcomes = listed(SEVERE_WORDS[name] for name in missing)
            keys = listed(f"{SEVERE[name]}_risk" for name in missing)
            yield (
                f"The preset has no risks by age, so {outcomes} are equally likely at every age. "
                "This underestimates the benefit of protecting a group at high risk. "
                f"Set {keys} under [ages]."
            )
