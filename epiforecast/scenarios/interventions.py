"""What each kind of intervention does to a day of the outbreak."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self
from zlib import crc32

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from epiforecast.inference.even_draws import even_draws
from epiforecast.scenarios.initial_state import InitialState, Mask
from epiforecast.scenarios.metapopulation import Controls
from epiforecast.scenarios.ranges import (
    Range,
    Reproduction,
    ReproductionRange,
    Share,
    ShareRange,
    in_words,
)
from epiforecast.scenarios.timing import Eve, Name, Timing
from epiforecast.surveillance.panel import TOTAL, Floats

Effect = Callable[[Controls, Mask, Eve], None]
"""Called every day with that day's controls to change, where it is on, and the eve's outcomes."""


_MOST_ISOLATION = 0.9


@dataclass(frozen=True)
class Context:
    """What an intervention may need beyond its own keys."""

    outbreak: InitialState
    levels: Mapping[str, float]  # distancing level -> transmission, as a multiple of today's


class Intervention(Timing):
    name: Name | None = None
    kind: str

    @property
    def label(self) -> str:
        return self.name or self.kind

    @property
    def needs_population(self) -> bool:
        return bool(self.trigger and self.trigger.per_100k)

    def drawn(self, ends: Range, context: Context) -> Floats | float:
        """(1, draws), uniform. The same for all of one name, so that scenarios compare fairly."""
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
        """A fresh effect for one run; it may remember earlier days."""


def _scaling(control: str, factor: Floats | float) -> Effect:
    def act(controls: Controls, on: Mask, _: Eve) -> None:
        if on.any():
            setattr(controls, control, getattr(controls, control) * np.where(on, factor, 1.0))

    return act


def _percent(share: float) -> str:
    return f"{share * 100:.4g}%"


class Cut(Intervention):
    kind: Literal["cut"]
    strength: ShareRange

    def describe(self, context: Context) -> str:
        return f"Transmission cut by {in_words(self.strength, _percent)}"

    def effect(self, context: Context) -> Effect:
        return _scaling("contact", 1 - self.drawn(self.strength, context))


class Distancing(Intervention):
    kind: Literal["distancing"]
    level: Name

    def describe(self, context: Context) -> str:
        share = _percent(context.levels[self.level])
        return f"Distancing at {self.level}, assumed to bring transmission to {share} of today's"

    def effect(self, context: Context) -> Effect:
        return _scaling("contact", context.levels[self.level])


class Isolation(Intervention):
    kind: Literal["isolation"]
    strength: ShareRange

    @field_validator("strength")
    @classmethod
    def _check_strength(cls, ends: Range) -> Range:
        if ends[1] > _MOST_ISOLATION:
            raise ValueError(
                f"{ends[1]:g} is too strong for isolation. Give {_MOST_ISOLATION} or less."
            )
        return ends

    def describe(self, context: Context) -> str:
        days = context.outbreak.disease.infectious_days
        low, high = (days * (1 - strength) for strength in self.strength)
        shorter = in_words((low, high), "{:.3g}".format)
        return f"Infectious period shortened from {days:.3g} to {shorter} days"

    def effect(self, context: Context) -> Effect:
        return _scaling("recovery", 1 / (1 - self.drawn(self.strength, context)))


class Travel(Intervention):
    kind: Literal["travel"]
    strength: ShareRange

    def describe(self, context: Context) -> str:
        return f"Commuting in and out cut by {in_words(self.strength, _percent)}"

    def effect(self, context: Context) -> Effect:
        return _scaling("travel", 1 - self.drawn(self.strength, context))


class SetR(Intervention):
    kind: Literal["set_r"]
    r: ReproductionRange

    def describe(self, context: Context) -> str:
        return f"R set to {in_words(self.r, '{:g}'.format)} at the forecast date's immunity"

    def effect(self, context: Context) -> Effect:
        beta = context.outbreak.beta_for(self.drawn(self.r, context))

        def act(controls: Controls, on: Mask, _: Eve) -> None:
            controls.beta = np.where(on, beta, controls.beta)

        return act


class Gradual(Intervention):
    kind: Literal["gradual"]
    r_end: Reproduction
    eta: float = Field(ge=0, le=100)
    r_start: Reproduction | None = None

    def describe(self, context: Context) -> str:
        start = "the value in force" if self.r_start is None else f"{self.r_start:g}"
        return f"R moves from {start} towards {self.r_end:g} at a rate of {self.eta:g} a day"

    def effect(self, context: Context) -> Effect:
        outbreak = context.outbreak
        at_end = outbreak.beta_for(self.r_end)
        at_start = None if self.r_start is None else outbreak.beta_for(self.r_start)
        # Controls hold for a whole day, so each day gets the curve's mean over it.
        mean_of_day = -np.expm1(-self.eta) / self.eta if self.eta else 1.0
        days_on = np.zeros((1, 1))

        def act(controls: Controls, on: Mask, _: Eve) -> None:
            nonlocal days_on
            start = controls.beta if at_start is None else at_start
            adopted = 1 - mean_of_day * np.exp(-self.eta * days_on)
            controls.beta = np.where(on, start + (at_end - start) * adopted, controls.beta)
            days_on = (days_on + 1) * on

        return act


def _as_allocation(given: Any) -> Any:
    if isinstance(given, dict):
        weights = given.values()
        if all(type(w) in (int, float) and 0 <= w < np.inf for w in weights) and any(weights):
            return given
    elif given in ("population", "cases"):
        return given
    raise ValueError(
        f'{given!r} is not an allocation. Give "population", "cases" or weights of 0 or more, '
        'such as { "North" = 2, "South" = 1 }.'
    )


class Vaccination(Intervention):
    kind: Literal["vaccination"]
    doses_per_day: float = Field(ge=0, le=1e10)
    efficacy: ShareRange
    delay_days: int = Field(14, ge=0, le=365)
    coverage: Share = 1.0
    allocation: Annotated[
        Literal["population", "cases"] | dict[Name, float], BeforeValidator(_as_allocation)
    ] = "population"

    @model_validator(mode="after")
    def _check_allocation(self) -> Self:
        if self.locations and isinstance(self.allocation, dict):
            raise ValueError("the allocation's weights already choose places. Remove locations.")
        if isinstance(self.allocation, dict) and TOTAL in self.allocation:
            raise ValueError(f"{TOTAL} cannot have a weight in the allocation. Name locations.")
        return self

    @property
    def needs_population(self) -> bool:
        return True

    def named_locations(self) -> list[str]:
        weighted = self.allocation if isinstance(self.allocation, dict) else ()
        return [*super().named_locations(), *weighted]

    def describe(self, context: Context) -> str:
        rule = str(self.allocation)
        if isinstance(self.allocation, dict):
            weights = (f"{name} {weight:g}" for name, weight in self.allocation.items())
            rule = f"weight ({', '.join(weights)})"
        return (
            f"{self.doses_per_day:,.10g} doses a day, shared by {rule}, up to "
            f"{_percent(self.coverage)} of people; {in_words(self.efficacy, _percent)} of them "
            f"are immune after {self.delay_days} days"
        )

    def effect(self, context: Context) -> Effect:
        outbreak = context.outbreak
        people = outbreak.population[:, None]
        weights = people
        if isinstance(self.allocation, dict):
            weights = outbreak.by_location(self.allocation, otherwise=0.0)[:, None]
        covered, efficacy = np.zeros((1, 1)), self.drawn(self.efficacy, context)
        waiting: deque[Floats | float] = deque([1.0] * self.delay_days)

        def act(controls: Controls, on: Mask, eve: Eve) -> None:
            nonlocal covered
            claims = on * (eve["cases"].astype(float) if self.allocation == "cases" else weights)
            room = np.maximum(self.coverage - covered, 0) * people
            after = covered + _share_out(self.doses_per_day, claims, room) / people
            # Doses go to people not yet vaccinated, whatever their state. The share that no dose
            # protects is 1 - efficacy * coverage, and the susceptible fall in step with it.
            left, before = (np.maximum(1 - efficacy * c, 1e-12) for c in (after, covered))
            waiting.append(left / before)
            controls.unprotected = controls.unprotected * waiting.popleft()
            covered = after

        return act


def _share_out(doses: float, claims: Floats, room: Floats) -> Floats:
    """Doses in proportion to the claims; what a full location cannot take goes to the others."""
    full = np.zeros(np.broadcast_shapes(claims.shape, room.shape), dtype=bool)
    while True:
        open_claims = np.where(full, 0.0, claims)
        spare = doses - (room * full).sum(axis=0)
        given = spare * (open_claims / np.maximum(open_claims.sum(axis=0), 1e-300))
        if not (given > room).any():
            return np.where(full, room, given)
        full |= given > room


KINDS: dict[str, type[Intervention]] = {
    "cut": Cut,
    "set_r": SetR,
    "gradual": Gradual,
    "distancing": Distancing,
    "isolation": Isolation,
    "travel": Travel,
    "vaccination": Vaccination,
}
