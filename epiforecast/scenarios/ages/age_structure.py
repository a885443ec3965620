"""The age structure of the model on the forecast date."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiforecast.scenarios.ages.age_groups import AgeGroups
from epiforecast.surveillance.panel import Floats

_LEAST_INTENSITY = 1e-6  # of the mean: a group with no contacts could not have its cases


@dataclass(frozen=True)
class AgeStructure:
    """Shares are (groups, locations), and add up to 1 in each location."""

    groups: AgeGroups
    by_setting: Mapping[str, Floats]  # intensities, (groups, groups)
    infected: Floats  # shares of today's infections
    counted: Floats  # shares of the fitted count
    exposure: Floats  # (groups, locations): past infections, in any unit
    risks: Mapping[str, Floats]  # by severe outcome, (groups,): relative, per counted event
    share_log_sd: Floats  # (groups, locations + 1): of `counted`; the last column is Total
    infected_log_sd: Floats  # the same for `infected`
    assumptions: Mapping[str, str]

    @cached_property
    def intensity(self) -> Floats:
        return total_intensity(self.by_setting)

    @cached_property
    def met(self) -> Floats:
        """(groups, locations): contacts with today's infectious, in units of the prevalence."""
        return self.intensity @ self.infected


def total_intensity(by_setting: Mapping[str, Floats]) -> Floats:
    total = np.sum(list(by_setting.values()), axis=0)
    return np.maximum(total, _LEAST_INTENSITY * total.mean())
