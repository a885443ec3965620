"""The tables of a scenario file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import Annotated, Any, Literal, Self
from unicodedata import normalize

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from epiforecast.errors import InputError, did_you_mean
from epiforecast.phrases import listed
from epiforecast.scenarios.base_scenario import EXPECTED, NO_CHANGE
from epiforecast.scenarios.intervention_base import Intervention
from epiforecast.scenarios.interventions import KINDS, Distancing
from epiforecast.scenarios.outcomes import summary_outcomes
from epiforecast.scenarios.ranges import Share
from epiforecast.scenarios.timing import Name, StrictSection
from epiforecast.scenarios.vaccination import order_in_words
from epiforecast.settings.scenarios import MOST_DAYS
from epiforecast.settings.section import as_input_error, first_cause
from epiforecast.surveillance.panel import TOTAL, Floats

MOST_VARIANTS = 1000

# Wrong brackets are a common mistake, and pydantic's messages for them name Python types.
_SHAPE_REMEDIES = {
    "list_type": 'must be a list. Write [[double brackets]] for a heading, ["a"] for a value.',
    "model_type": "must be a table. Write it under a heading, or as { key = value }.",
    "dict_type": "must be a table. Write it under a [heading], or as { key = value }.",
    "missing": "is missing. Add it.",
}


def choices(word: Any, known: Sequence[str]) -> str:
    """A sentence with the nearest of the known words, or else a list of them."""
    shown = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    return did_you_mean(str(word), known) or (f" Choose from {shown}." if known else "")


def _as_intervention(given: Any) -> Intervention:
    kind = given.get("kind") if isinstance(given, dict) else None
    if kind is None:
        raise ValueError(f"kind is missing. Choose from {', '.join(KINDS)}.")
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"unknown kind {kind!r}.{choices(kind, list(KINDS))}")
    return KINDS[kind].model_validate(given)


def _choice_in_words(key: str, value: Any) -> str:
    if key in ("priority", "ages", "setting") and isinstance(value, list) and value:
        texts = list(map(str, value))
        value = order_in_words(texts) if key == "priority" else listed(texts)
    return f"{key} = {value}"


def _refuse_repeats(what: str, names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"two {what} are named {name!r}. Rename one.")


class Scenario(StrictSection):
    name: Name
    description: str = ""
    interventions: list[Annotated[Intervention, BeforeValidator(_as_intervention)]] = Field(
        [], alias="intervention"
    )

    @model_validator(mode="after")
    def _check_interventions(self) -> Self:
        if self.name == NO_CHANGE and self.interventions:
            raise ValueError(f"{NO_CHANGE} is what the others are compared with. Rename this one.")
        if self.name not in (NO_CHANGE, EXPECTED) and not self.interventions:
            raise ValueError(f"{self.name!r} changes nothing. Add a [[scenario.intervention]].")
        _refuse_repeats("interventions", [one.name for one in self.interventions if one.name])
        return self


class Capacity(StrictSection):
    per_100k: float | None = Field(None, ge=0)
    locations: dict[Name, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    note: str = ""

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        if self.per_100k is None and not self.locations:
            raise ValueError("no capacity is given. Add per_100k or locations.")
        return self

    def by_row(self, locations: Sequence[str], population: Floats) -> Floats:
        """For the locations and, if there are several, their Total. NaN where none is given."""
        only_one = self.locations.get(TOTAL, np.nan) if len(locations) == 1 else np.nan
        named = np.array([self.locations.get(normalize("NFC", n), only_one) for n in locations])
        if self.per_100k is not None:
            named = np.where(np.isnan(named), self.per_100k * population / 1e5, named)
        total = [self.locations.get(TOTAL, named.sum())] if len(locations) > 1 else []
        return np.append(named, total)


class Capacities(StrictSection):
    hospital_occupancy: Capacity | None = None
    icu_occupancy: Capacity | None = None
    cases: Capacity | None = None

    def given(self) -> dict[str, Capacity]:
        return {outcome: capacity for outcome, capacity in self if capacity}


class Sweep(StrictSection):
    name: Name
    scenario: Name
    intervention: Name | None = None
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(min_length=1)
    rank_by: str = "total_deaths"
    best: Literal["lowest", "highest"] | None = None
    location: Name = TOTAL

    @property
    def highest_first(self) -> bool:
        """A higher value is better for averted outcomes, and for the day of a peak or overflow."""
        return self.best == "highest" if self.best else self.rank_by.endswith(("_averted", "_day"))

    def variants(self, base: Scenario) -> Iterator[tuple[str, Scenario]]:
        """Each point of the grid, in words and as a scenario."""
        varied = self._varied(base)
        for values in product(*self.vary.values()):
            point = dict(zip(self.vary, values, strict=True))
            words = ", ".join(map(_choice_in_words, point, values))
            keys = varied.model_dump(exclude_unset=True)
            for key, value in point.items():
                table, _, inner = key.partition(".")
                nested = inner and isinstance(keys.get(table), dict)
                keys |= {table: keys[table] | {inner: value}} if nested else {key: value}
            try:
                changed = _as_intervention(keys)
            except ValidationError as error:
                raise as_input_error(error, f"with {words}") from None
            interventions = [changed if one is varied else one for one in base.interventions]
            yield words, base.model_copy(update={"interventions": interventions})

    def _varied(self, base: Scenario) -> Intervention:
        found = [one for one in base.interventions if self.intervention in (None, one.label)]
        if len(found) != 1:
            labels = [one.label for one in base.interventions]
            raise ValueError(
                f"intervention must name one intervention of {base.name!r}."
                f"{choices(self.intervention, labels)}"
            )
        return found[0]


class ScenarioFile(StrictSection):
    days: int | None = Field(None, ge=1, le=MOST_DAYS)
    base: Literal["no_change", "expected"] = "no_change"
    levels: dict[Name, Share] = Field(default_factory=dict)
    level_today: Name | None = None
    capacity: Capacities = Capacities()
    scenarios: list[Scenario] = Field([], alias="scenario")
    sweeps: list[Sweep] = Field([], alias="sweep")
    _origin: str = PrivateAttr("scenarios")
    _is_default: bool = PrivateAttr(False)  # the user has given no file

    @classmethod
    def explain(cls, error: ValidationError, origin: str, tables: Any) -> InputError:
        """The first error. It names the scenario instead of giving its number."""
        fault, words = error.errors()[0], list[str]()
        for part in fault["loc"]:
            if isinstance(part, int):
                tables = tables[part]
                name = tables.get("name") if isinstance(tables, dict) else None
                words[-1] += f" {name!r}" if name and isinstance(name, str) else f" {part + 1}"
            else:
                tables = tables.get(part) if isinstance(tables, dict) else None
                words.append(part)
        place = f"{origin}: {', '.join(words)}" if words else origin
        if fault["type"] in _SHAPE_REMEDIES:
            return InputError(f"{place} {_SHAPE_REMEDIES[fault['type']]}")
        return InputError(f"{place}: {first_cause(error)}")

    @property
    def level_multipliers(self) -> dict[str, float]:
        """Each distancing level's transmission, as a multiple of today's."""
        today = self.levels[self.level_today] if self.level_today else 0.0
        return {level: (1 - cut) / (1 - today) for level, cut in self.levels.items()}

    @property
    def has_own_expected(self) -> bool:
        """A file that is older than the base `expected` may use that name for a scenario."""
        return any(one.name == EXPECTED and one.interventions for one in self.scenarios)

    def variants(self, sweep: Sweep) -> list[tuple[str, Scenario]]:
        return list(sweep.variants(next(s for s in self.scenarios if s.name == sweep.scenario)))

    def every_intervention(self) -> Iterator[tuple[str, Intervention]]:
        """Yields each intervention with its place in the file, for messages."""
        places = [(f"scenario {one.name!r}", one) for one in self.scenarios]
        for sweep in self.sweeps:
            places += [(f"sweep {sweep.name!r} with {w}", s) for w, s in self.variants(sweep)]
        for place, scenario in places:
            for intervention in scenario.interventions:
                yield f"{place}, intervention {intervention.label!r}", intervention

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        _refuse_repeats("scenarios", [scenario.name for scenario in self.scenarios])
        _refuse_repeats("sweeps", [sweep.name for sweep in self.sweeps])
        if self.base == EXPECTED and self.has_own_expected:
            raise ValueError(
                f"{EXPECTED} is what the others are compared with. Rename that scenario."
            )
        for sweep in self.sweeps:
            try:
                self._check_sweep(sweep)
            except ValueError as error:
                raise ValueError(f"sweep {sweep.name!r}: {error}") from None
        used = [
            (p, one.level) for p, one in self.every_intervention() if isinstance(one, Distancing)
        ]
        for place, level in [("level_today", self.level_today), *used]:
            if level is not None and level not in self.levels:
                remedy = choices(level, list(self.levels)) or " Add it, with its cut."
                raise ValueError(f"{place}: [levels] has no {level!r}.{remedy}")
        if self.level_today and self.levels[self.level_today] > 0.95:
            raise ValueError("level_today leaves too little transmission. Lower its cut.")
        return self

    def _check_sweep(self, sweep: Sweep) -> None:
        names = [scenario.name for scenario in self.scenarios if scenario.interventions]
        if sweep.scenario not in names:
            raise ValueError(
                f"unknown scenario {sweep.scenario!r}.{choices(sweep.scenario, names)}"
            )
        outcomes = summary_outcomes(self.capacity.given())
        if sweep.rank_by not in outcomes:
            needs_capacity = "_over_capacity_" in sweep.rank_by
            remedy = " Give its [capacity]." if needs_capacity else choices(sweep.rank_by, outcomes)
            raise ValueError(f"cannot rank by {sweep.rank_by!r}.{remedy}")
        if (size := prod(map(len, sweep.vary.values()))) > MOST_VARIANTS:
            raise ValueError(f"its grid has {size:,} points. Use at most {MOST_VARIANTS:,}.")
        self.variants(sweep)
