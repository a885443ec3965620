"""What each kind of intervention does to a day of the outbreak."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from epiforecast.scenarios.controls import ContactChange, Controls
from epiforecast.scenarios.initial_state import Mask
from epiforecast.scenarios.intervention_base import Context, Effect, Intervention, percent, years_of
from epiforecast.scenarios.ranges import (
    Range,
    Reproduction,
    ReproductionRange,
    ShareRange,
    in_words,
)
from epiforecast.scenarios.timing import Name, PreviousDay
from epiforecast.scenarios.vaccination import Vaccination
from epiforecast.surveillance.panel import Floats

_MOST_ISOLATION = 0.9


def _scaling(control: str, factor: Floats | float) -> Effect:
    def act(controls: Controls, on: Mask, _: PreviousDay) -> None:
        if on.any():
            setattr(controls, control, getattr(controls, control) * np.where(on, factor, 1.0))

    return act


def _scaling_contacts(one: Intervention, factor: Floats | float, context: Context) -> Effect:
    if not one.needs_ages:
        return _scaling("contact", factor)
    groups, years = context.groups, years_of(one.ages or ["0+"])
    others = 1 - np.average(groups.share_in(years)[..., 0], axis=1, weights=groups.sizes)
    # A contact is changed, once, if either person is of these ages.
    pairs = (1 - np.outer(others, others)).astype(np.float32)

    def act(controls: Controls, on: Mask, _: PreviousDay) -> None:
        if on.any():
            change = ContactChange(np.where(on, factor, 1.0), pairs, one.setting)
            controls.contact_changes += (change,)

    return act


class Cut(Intervention):
    kind: Literal["cut"]
    strength: ShareRange
    takes = ("ages", "setting")

    def describe(self, context: Context) -> str:
        return f"Transmission cut by {in_words(self.strength, percent)}{self.describe_ages()}"

    def effect(self, context: Context) -> Effect:
        return _scaling_contacts(self, 1 - self.drawn(self.strength, context), context)


class Distancing(Intervention):
    kind: Literal["distancing"]
    level: Name
    takes = ("ages", "setting")

    def describe(self, context: Context) -> str:
        share = percent(context.levels[self.level])
        return (
            f"Distancing at {self.level}, assumed to bring transmission{self.describe_ages()} to "
            f"{share} of today's"
        )

    def effect(self, context: Context) -> Effect:
        return _scaling_contacts(self, context.levels[self.level], context)


class Isolation(Intervention):
    kind: Literal["isolation"]
    strength: ShareRange
    takes = ("ages",)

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
        return (
            f"Infectious period shortened from {days:.3g} to {shorter} days{self.describe_ages()}"
        )

    def effect(self, context: Context) -> Effect:
        reached = context.groups.share_in(years_of(self.ages)) if self.ages else 1.0
        return _scaling("recovery", 1 / (1 - self.drawn(self.strength, context) * reached))


class Travel(Intervention):
    kind: Literal["travel"]
    strength: ShareRange

    def describe(self, context: Context) -> str:
        return f"Commuting in and out cut by {in_words(self.strength, percent)}"

    def effect(self, context: Context) -> Effect:
        return _scaling("travel", 1 - self.drawn(self.strength, context))


class SetR(Intervention):
    kind: Literal["set_r"]
    r: ReproductionRange

    def describe(self, context: Context) -> str:
        return f"R set to {in_words(self.r, '{:g}'.format)} at the forecast date's immunity"

    def effect(self, context: Context) -> Effect:
        beta = context.outbreak.beta_for(self.drawn(self.r, context))

        def act(controls: Controls, on: Mask, _: PreviousDay) -> None:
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
        # Controls are constant within a day, so each day gets the curve's mean over that day.
        mean_of_day = -np.expm1(-self.eta) / self.eta if self.eta else 1.0
        days_on = np.zeros((1, 1))

        def act(controls: Controls, on: Mask, _: PreviousDay) -> None:
            nonlocal days_on
            start = controls.beta if at_start is None else at_start
            adopted = 1 - mean_of_day * np.exp(-self.eta * days_on)
            controls.beta = np.where(on, start + (at_end - start) * adopted, controls.beta)
            days_on = (days_on + 1) * on

        return act


KINDS: dict[str, type[Intervention]] = {
    "cut": Cut,
    "set_r": SetR,
    "gradual": Gradual,
    "distancing": Distancing,
    "isolation": Isolation,
    "travel": Travel,
    "vaccination": Vaccination,
}
