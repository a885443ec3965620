"""What all kinds of intervention share, including their limits to ages and settings."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self
from zlib import crc32

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from epiforecast.age_bands import required_band, years_in
from epiforecast.inference.even_draws import even_draws
from epiforecast.phrases import listed
from epiforecast.scenarios.ages.age_groups import AgeGroups
from epiforecast.scenarios.controls import Controls
from epiforecast.scenarios.initial_state import InitialState, Mask
from epiforecast.scenarios.ranges import Range
from epiforecast.scenarios.timing import Name, PreviousDay, Timing
from epiforecast.surveillance.panel import Floats

Effect = Callable[[Controls, Mask, PreviousDay], None]
"""Called each day with the controls to change, where it is in force, and yesterday's outcomes."""


def _as_list(given: Any) -> list[Any]:
    if given == []:
        raise ValueError("the list is empty. Fill it, or remove the key.")
    return given if isinstance(given, list) else [given]


def _as_bands(given: Any) -> list[str]:
    return [required_band(one).label for one in _as_list(given)]


AgeBands = Annotated[list[str], BeforeValidator(_as_bands)]
ContactSettings = Annotated[
    list[Annotated[Name, AfterValidator(str.casefold)]], BeforeValidator(_as_list)
]


def years_of(labels: Sequence[str]) -> Mask:
    """Whether each year of age is in any of these bands."""
    return np.any(years_in([required_band(label) for label in labels]), axis=0)


def percent(share: float) -> str:
    return f"{share * 100:.4g}%"


@dataclass(frozen=True)
class Context:
    """What an intervention may need in addition to its keys."""

    outbreak: InitialState
    levels: Mapping[str, float]  # distancing level -> transmission, as a multiple of today's

    @property
    def groups(self) -> AgeGroups:
        """Only for an intervention that `needs_ages`. It is refused earlier if there are none."""
        assert self.outbreak.ages
        return self.outbreak.ages.groups


class Intervention(Timing):
    name: Name | None = None
    kind: str
    ages: AgeBands | None = None
    setting: ContactSettings | None = None
    takes: ClassVar[tuple[str, ...]] = ()  # which of `ages` and `setting` this kind accepts

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        for key in ("ages", "setting"):
            if getattr(self, key) and key not in self.takes:
                raise ValueError(
                    f'the kind {self.kind!r} takes no {key}. Remove that key, or use kind = "cut".'
                )
        return self

    @property
    def label(self) -> str:
        return self.name or self.kind

    @property
    def needs_population(self) -> bool:
        return bool(self.trigger and self.trigger.per_100k)

    @property
    def needs_ages(self) -> bool:
        return bool(self.ages or self.setting)

    def named_ages(self) -> list[str]:
        return self.ages or []

    def describe_ages(self) -> str:
        """The words that follow the description of the effect. They may be empty."""
        ages = f" for ages {listed(self.ages)}" if self.ages else ""
        return ages + (f" in the setting {listed(self.setting)}" if self.setting else "")

    def drawn(self, ends: Range, context: Context) -> Floats | float:
        """Uniform draws, (1, draws).

        Interventions with the same name get the same draws, so that scenarios are compared fairly.
        """
        low, high = ends
        if low == high:
            return low
        random = np.random.default_rng([context.outbreak.seed, 3, crc32(self.label.encode())])
        return low + (high - low) * even_draws(context.outbreak.beta.shape[1], random)[None]

    @abstractmethod
    def describe(self, context: Context) -> str:
        """The assumption in words."""

    @abstractmethod
    def effect(self, context: Context) -> Effect:
        """A new effect for one run. It may keep state from earlier days."""
