"""Every edition of every signal, and the part of them that was known on a given date."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from epiforecast import ingest
from epiforecast.errors import InputError, did_you_mean
from epiforecast.phrases import quoted, quoted_list
from epiforecast.settings import Settings
from epiforecast.signals import CASES, Signal, Unit
from epiforecast.surveillance import Editions, KnownSignals, Panel


@dataclass(frozen=True)
class SignalData:
    signals: dict[str, Signal]
    reports: dict[str, pd.DataFrame]  # location, date, as_of, and a column of the signal's name
    targets: tuple[str, ...]
    populations: dict[str, dict[str, float]]  # by signal
    spellings: dict[str, dict[str, str]]  # by side signal: the first target's names for its places

    @classmethod
    def of(
        cls,
        reports: dict[str, pd.DataFrame],
        units: Mapping[str, Unit],
        populations: Mapping[str | None, Mapping[str, float]],
        aliases: Mapping[str, Sequence[str]],
        settings: Settings,
    ) -> "SignalData":
        """`reports` are in the order of loading. A unit in the settings replaces `units`.

        The key of `populations` is the signal whose file gave them, or None for a population table.
        """
        signals = {
            name: _signal(name, rows, units[name], settings) for name, rows in reports.items()
        }
        targets = targets_among(list(reports), settings)
        places = {
            name: sorted(map(str, rows["location"].unique())) for name, rows in reports.items()
        }
        spellings = {
            name: ingest.same_locations(locations, places.get(targets[0], []), aliases)
            for name, locations in places.items()
            if name not in targets
        }
        # A rate's population may be that of a sample or a catchment area, so it is not shared.
        sharing = [
            name
            for name in (targets[0], CASES.name)
            if name in signals and signals[name].unit.adds_up
        ]
        shared = ChainMap(*(dict(populations.get(name, {})) for name in sharing))
        people = {
            name: _populations(
                locations,
                spellings.get(name, {}),
                [populations.get(None, {}), populations.get(name, {}), shared],
            )
            for name, locations in places.items()
        }
        return cls(signals, reports, targets, people, spellings)

    def known_on(self, day: date) -> KnownSignals:
        """A side signal may use a later edition only if the first target has to use one too."""
        self._check_targets()
        refuse_future(day, self.last_date, "The forecast date")
        lead, *others = dict.fromkeys([*self.targets, *self.reports])
        editions, warnings = {lead: self._editions(lead, day)}, []
        is_in_hindsight = self._first_as_of[lead] > day
        for name in others:
            is_target = name in self.targets
            try:
                found = self._editions(name, day)
            except InputError:
                if is_target:
                    warnings.append(f"{quoted(name)} is not forecast: its data starts later.")
                continue
            if is_target or is_in_hindsight or self._first_as_of[name] <= day:
                editions[name] = found
            else:
                warnings.append(
                    f"{quoted(name)} is not used: its oldest edition was published after the "
                    f"forecast date, on {self._first_as_of[name]}."
                )
        targets = tuple(name for name in self.targets if name in editions)
        saw_revised_data = any(self._first_as_of[name] > day for name in targets)
        for name in (name for name in targets if editions[name].is_empty):
            raise InputError(
                f"The target {quoted(name)} has no values on {day}, as an edition withdrew them. "
                "Use `epiforecast retract` on that edition, or change forecast.targets."
            )
        return KnownSignals(editions, targets, saw_revised_data, tuple(warnings))

    def default_date(
        self, settings: Settings, newest_as_of: Mapping[str, date] | None = None
    ) -> date:
        """The date of the newest edition, ignoring dates on which the targets would be stale."""
        self._check_targets()
        newest_as_of = newest_as_of or {n: r["as_of"].max().date() for n, r in self.reports.items()}
        latest = max(newest_as_of[name] for name in self.targets)
        latest += timedelta(days=settings.repairs.stale_after_days)
        return max(as_of for as_of in newest_as_of.values() if as_of <= latest)

    def newest(self, name: str) -> Panel:
        """A signal's newest edition, with every row, in the source's own spelling."""
        rows = self.reports[name]
        day = max(rows["as_of"].max(), rows["date"].max() + timedelta(days=1)).date()
        return Editions.from_rows(rows, self.populations[name], day, self.signals[name]).known_on()

    def setting_warnings(self, settings: Settings) -> Iterator[str]:
        """Without these warnings, the settings under a misspelt name would be silently ignored."""
        if self.targets != settings.forecast.targets:
            yield (
                f"There are no cases, so the target is {quoted(self.targets[0])}, which was loaded "
                "first. Name the targets with forecast.targets in the settings."
            )
        for name in dict.fromkeys(one.signal for one in settings.alerts.thresholds):
            if name is not None and name not in self.targets:
                yield (
                    f"alerts.thresholds names {quoted(name)}, which is not a target, so it has no "
                    f"effect.{did_you_mean(name, self.targets)}"
                )
        periods = (*settings.repairs.exclude, *settings.repairs.keep)
        unsourced = [name for name, one in settings.signals.items() if not one.source]
        for name in dict.fromkeys([*unsourced, *(period.signal for period in periods)]):
            if name is not None and name not in self.signals:
                yield (
                    f"The settings name the signal {quoted(name)}, which is not in the data."
                    f"{did_you_mean(name, self.signals)}"
                )

    @cached_property
    def last_date(self) -> date:
        return max(rows["date"].max().date() for rows in self.reports.values())

    @cached_property
    def _first_as_of(self) -> dict[str, date]:
        return {name: rows["as_of"].min().date() for name, rows in self.reports.items()}

    def _editions(self, name: str, day: date) -> Editions:
        rows = self.reports[name]
        if spellings := self.spellings.get(name):
            rows = rows.assign(location=rows["location"].map(lambda own: spellings.get(own, own)))
        return Editions.from_rows(rows, self.populations[name], day, self.signals[name])

    def _check_targets(self) -> None:
        for name in self.targets:
            if name not in self.signals:
                remedy = did_you_mean(name, self.signals) or (
                    f" Load it with --signal, or choose from {quoted_list(self.signals)}."
                )
                raise InputError(f"forecast.targets: there is no signal {quoted(name)}.{remedy}")


def targets_among(names: Sequence[str], settings: Settings) -> tuple[str, ...]:
    """Those of the settings. If these state none and there are no cases, the first signal."""
    is_stated = "targets" in settings.forecast.model_fields_set
    return (
        settings.forecast.targets if is_stated or CASES.name in names or not names else (names[0],)
    )


def _populations(
    places: list[str], spellings: Mapping[str, str], ranked: list[Mapping[str, float]]
) -> dict[str, float]:
    """The first figure in `ranked` for each place, else the built-in one, under both spellings."""
    ranked = [*ranked, ingest.known_places(places)["population"].to_dict()]
    people: dict[str, float] = {}
    for place in places:
        names = (place, spellings.get(place, place))
        if figures := [given[name] for given in ranked for name in names if name in given]:
            people |= dict.fromkeys(names, figures[0])
    return people


def refuse_future(day: date, newest_data: date, called: str) -> None:
    """A mistyped year would otherwise remain the folder's newest date for ever."""
    if (day - date.today()).days > 1 and (day - newest_data).days > 8:
        raise InputError(
            f"{called} {day} is in the future, and the data ends on {newest_data}. Check the year."
        )


def _signal(name: str, rows: pd.DataFrame, unit: Unit, settings: Settings) -> Signal:
    own = settings.of_signal(name)
    signal = Signal(name, own.unit or unit, own.outcome)
    if signal.unit is Unit.COUNT and (rows[name] % 1 > 0).any():
        newest = rows.sort_values("as_of", kind="stable").drop_duplicates(
            ["location", "date"], keep="last"
        )
        if (newest[name] % 1 > 0).any():
            raise InputError(
                f"{quoted(name)} cannot be a count, as its newest edition has fractions. Load a "
                "corrected one with --unit count, or choose another unit."
            )
    return signal
