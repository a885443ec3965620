"""Which outcomes can be projected, given the fitted count and the known severity.

The scenario code calls every fitted count `cases`. Its true name is restored at the end.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import pandas as pd

from epiforecast.inference.observation import SEVERE
from epiforecast.phrases import listed
from epiforecast.scenarios.burden import DAILY
from epiforecast.scenarios.projection_tables import Projections
from epiforecast.scenarios.schema import Scenario, ScenarioFile
from epiforecast.signals import Outcome, Signal


@dataclass(frozen=True)
class ProjectedOutcomes:
    fitted: Outcome
    names: dict[str, str]  # from the engine's outcomes that are projected to their published names

    @classmethod
    def of(cls, fitted: Outcome, severe: Collection[str]) -> "ProjectedOutcomes":
        """`severe` are the severe outcomes whose share is known."""
        names = {name: name for name in DAILY if name in severe or name not in SEVERE}
        names["cases"] = fitted.value
        if fitted is Outcome.DEATHS:
            del names["cases"]
        return cls(fitted, names)

    @property
    def omissions(self) -> str:
        """What is not projected and why, or ""."""
        missing = [outcome for outcome in SEVERE if outcome not in self.names]
        if not missing:
            return ""
        said = f"Scenarios do not project {listed(Signal(name).words for name in missing)}"
        if self.fitted is Outcome.DEATHS:
            return f"{said}: the model is fitted to deaths, which come after a hospital stay."
        rates = listed(f"{SEVERE[name]}_rate" for name in missing)
        return (
            f"{said}: the preset has no reliable rate. To add them, load them as signals, or set "
            f"{rates} under [disease]."
        )

    def restrict(self, file: ScenarioFile) -> tuple[ScenarioFile, list[str]]:
        """Removes the parts that need an outcome that is not projected, and returns warnings."""
        kept, warnings = [], []
        for scenario in file.scenarios:
            if unknown := [name for name in _watched(scenario) if self.names.get(name) != name]:
                warnings.append(
                    f"Scenario {scenario.name!r} was skipped: its trigger watches {unknown[0]}, "
                    "which is not projected here."
                )
            else:
                kept.append(scenario)
        capacity = {o: None for o in file.capacity.given() if self.names.get(o) != o}
        sweeps = []
        for sweep in file.sweeps:
            lacks_capacity = any(sweep.rank_by.startswith(f"{o}_over_") for o in capacity)
            if self._published(sweep.rank_by) is None or lacks_capacity:
                warnings.append(
                    f"Sweep {sweep.name!r} was skipped: {sweep.rank_by} is not projected here."
                )
            elif any(scenario.name == sweep.scenario for scenario in kept):
                sweeps.append(sweep)
        update = {
            "scenarios": kept,
            "sweeps": sweeps,
            "capacity": file.capacity.model_copy(update=capacity),
        }
        return file.model_copy(update=update), warnings

    def publish(self, projections: Projections) -> Projections:
        """Gives the outcomes their true names, and removes those that are not projected."""
        if self.names == {name: name for name in DAILY}:
            return projections
        return replace(
            projections,
            results=self._renamed(projections.results, "outcome"),
            summary=self._renamed(projections.summary, "outcome"),
            ages=self._renamed(projections.ages, "outcome"),
            sweeps=self._renamed(self._renamed(projections.sweeps, "outcome"), "ranked_by"),
        )

    def _renamed(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        names = rows[column].astype("category").map(self._published, na_action="ignore")
        return rows.assign(**{column: names}).dropna(subset=column, ignore_index=True)

    def _published(self, outcome: str) -> str | None:
        """The published name of a daily outcome, or of a summary such as total_cases."""
        daily = next((name for name in DAILY if name in outcome), None)
        if daily is None:
            return outcome
        return outcome.replace(daily, self.names[daily]) if daily in self.names else None


def _watched(scenario: Scenario) -> list[str]:
    return [one.trigger.outcome for one in scenario.interventions if one.trigger]
