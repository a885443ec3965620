"""The signals that are known on a forecast date, and which of them best follows infections."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cache, partial

import numpy as np

from epiforecast.errors import InputError
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings.repairs import RepairSettings
from epiforecast.signals import IMPORTED, Outcome, Unit
from epiforecast.surveillance.editions import Editions
from epiforecast.surveillance.repair_signal import repair
from epiforecast.surveillance.repaired import Repaired

# To replace the target, a count must be current in this share of the target's locations, both by
# their number and by their size.
LEAST_COVERED_SHARE = 0.9
ENOUGH_DAYS = 42  # or as many as the target has
_NOT_OF_ILLNESS = re.compile(r"(?i)test(s|ed|ing)|dose|vaccin|sample|specimen|recover|discharg")


@dataclass(frozen=True)
class KnownSignals:
    """Side signals spell their locations as the first target does, and may have others too."""

    editions: dict[str, Editions]
    targets: tuple[str, ...]
    saw_revised_data: bool = False  # a target has no edition as old as the forecast date
    warnings: tuple[str, ...] = ()

    @property
    def lead(self) -> Editions:
        """The first target."""
        return self.editions[self.targets[0]]

    @property
    def forecast_date(self) -> date:
        return self.lead.forecast_date

    def best_count(self, settings: RepairSettings, chosen: str | None = None) -> Editions | None:
        """The count of new events for R_t and the calibration, in the targets' locations.

        Of the counts that are up to date in nearly all locations, this is the one with the shortest
        delay from infection. If there is none, it is the count that covers the most locations.
        """
        counts = self._counts()
        if chosen:
            return self._chosen(counts, chosen)
        counts = [one for one in counts if self._is_candidate(one)]
        counts.sort(key=self._rank)
        repaired_lead = cache(partial(repair, self.lead, settings))
        covered = []
        for count in counts:
            if count is self.lead:
                return count
            covered.append(_covered_share(repaired_lead(), repair(count, settings)))
            if covered[-1] >= LEAST_COVERED_SHARE:
                return count
        return counts[np.argmax(covered)] if any(covered) else None

    def _counts(self) -> list[Editions]:
        places = {place for name in self.targets for place in self.editions[name].locations}
        counts = (
            one if name in self.targets else one.within(places)
            for name, one in self.editions.items()
            if one.signal.unit is Unit.COUNT
        )
        return [one for one in counts if one]

    def _chosen(self, counts: list[Editions], name: str) -> Editions:
        by_name = {one.signal.name: one for one in counts}
        if name not in by_name:
            others = f"Choose from {quoted_list(by_name)}, or remove" if counts else "Remove"
            raise InputError(
                f"calibration.signal: {quoted(name)} is not a count that is available for the "
                f"target's locations on {self.forecast_date}. {others} the setting."
            )
        return by_name[name]

    def _is_candidate(self, count: Editions) -> bool:
        signal = count.signal
        if signal.name in self.targets or signal.outcome is not Outcome.OTHER:
            return True
        is_ruled_out = signal.stated_outcome or _NOT_OF_ILLNESS.search(signal.name)
        return signal.name != IMPORTED.name and not is_ruled_out

    def _rank(self, count: Editions) -> tuple[int, bool, bool, str]:
        """Deaths come late, but follow infections more reliably than an unknown side signal."""
        signal, is_target = count.signal, count.signal.name in self.targets
        order = {Outcome.CASES: 0, Outcome.ADMISSIONS: 1, Outcome.DEATHS: 3}
        place = order.get(signal.outcome, 2 if is_target else 4)
        return place, count is not self.lead, not is_target, signal.name


def _covered_share(lead: Repaired, other: Repaired) -> float:
    needed = min(ENOUGH_DAYS, np.isfinite(lead.values).sum(axis=0).max()) - 7
    is_usable = (np.array(other.status) == "ok") & (np.isfinite(other.values).sum(0) >= needed)
    usable = set(np.array(other.locations)[is_usable])
    is_covered = np.array([place in usable for place in lead.locations[lead.parts]])
    is_current = np.array(lead.status[lead.parts]) == "ok"
    # One location that is left out may hold most of the epidemic, or most of the people.
    recent = np.nansum(lead.values[-ENOUGH_DAYS:], axis=0)
    size = (recent if lead.signal.unit.adds_up else np.nan_to_num(lead.population))[lead.parts]
    weights = [weight for weight in (is_current, size * is_current) if weight.any()]
    return min((np.average(is_covered, weights=one) for one in weights), default=is_covered.mean())
