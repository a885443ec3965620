"""Vaccination: who gets each day's doses, and what the doses protect against."""

from collections import deque
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from epiforecast.age_bands import OLDEST, parse_band, required_band
from epiforecast.scenarios.controls import Controls
from epiforecast.scenarios.initial_state import Mask
from epiforecast.scenarios.intervention_base import (
    Context,
    Effect,
    Intervention,
    percent,
    years_of,
)
from epiforecast.scenarios.ranges import Share, ShareRange, in_words
from epiforecast.scenarios.timing import Name, PreviousDay
from epiforecast.surveillance.panel import TOTAL, Floats

_BY_AGE = {"oldest first": -1, "youngest first": 1}
BY_NO_ORDER = "all together"


def _as_priority(given: Any) -> str | list[str]:
    if isinstance(given, str) and (given in _BY_AGE or given == BY_NO_ORDER):
        return given
    bands = given if isinstance(given, list) else [given]
    if bands and all(isinstance(one, str) and parse_band(one) for one in bands):
        return [required_band(one).label for one in bands]
    raise ValueError(
        f'{given!r} is not an order. Give "oldest first", "youngest first", "all together", or '
        'age bands with the most urgent first, such as ["80+", "60-79"].'
    )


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
    severe_efficacy: ShareRange | None = None
    priority: Annotated[str | list[str], BeforeValidator(_as_priority)] = BY_NO_ORDER
    delay_days: int = Field(14, ge=0, le=365)
    coverage: Share = 1.0
    allocation: Annotated[
        Literal["population", "cases"] | dict[Name, float], BeforeValidator(_as_allocation)
    ] = "population"
    takes = ("ages",)

    @model_validator(mode="after")
    def _check_allocation(self) -> Self:
        if self.locations and isinstance(self.allocation, dict):
            raise ValueError("the allocation's weights already choose places. Remove locations.")
        if isinstance(self.allocation, dict) and TOTAL in self.allocation:
            raise ValueError(f"{TOTAL} cannot have a weight in the allocation. Name locations.")
        return self

    @model_validator(mode="after")
    def _check_protection(self) -> Self:
        if self.severe_efficacy and any(np.less(self.severe_efficacy, self.efficacy)):
            raise ValueError(
                "severe_efficacy is below efficacy. It includes those who are not infected at "
                "all, so it must be at least as high."
            )
        left = self._eligible
        for band in self.priority if isinstance(self.priority, list) else ():
            if not (left & years_of([band])).any():
                raise ValueError(
                    f"the priority {band} has nobody left: those ages come earlier in the order, "
                    "or are not among the ages. Remove it."
                )
            left = left & ~years_of([band])
        return self

    @property
    def _eligible(self) -> Mask:
        return years_of(self.ages) if self.ages else np.ones(OLDEST + 1, bool)

    @property
    def needs_ages(self) -> bool:
        return bool(self.ages) or self.priority != BY_NO_ORDER

    def named_ages(self) -> list[str]:
        return [*super().named_ages(), *(self.priority if isinstance(self.priority, list) else ())]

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
        order = "" if self.priority == BY_NO_ORDER else f", {order_in_words(self.priority)}"
        severe = self.severe_efficacy and in_words(self.severe_efficacy, percent)
        return (
            f"{self.doses_per_day:,.10g} doses a day{self.describe_ages()}{order}, shared by "
            f"{rule}, up to {percent(self.coverage)} of people; {in_words(self.efficacy, percent)} "
            f"of them are immune after {self.delay_days} days"
        ) + (f", and {severe} are protected from severe disease" if severe else "")

    def effect(self, context: Context) -> Effect:
        outbreak = context.outbreak
        people, in_groups = self._queues(context)
        weights = None
        if isinstance(self.allocation, dict):
            weights = outbreak.by_location(self.allocation, otherwise=0.0)[:, None]
        efficacies = [
            self.drawn(one, context) for one in (self.efficacy, self.severe_efficacy) if one
        ]
        covered = np.zeros((len(people), 1, 1))
        waiting = deque([np.zeros((1, 1))] * (self.delay_days + 1))

        def act(controls: Controls, on: Mask, yesterday: PreviousDay) -> None:
            nonlocal covered
            claims = yesterday["cases"].astype(float) if self.allocation == "cases" else weights
            doses: float | Floats = self.doses_per_day
            given = []
            for queue, share in zip(people, covered, strict=True):
                room = np.maximum(self.coverage - share, 0) * queue
                given.append(_share_out(doses, on * (queue if claims is None else claims), room))
                doses = np.maximum(doses - given[-1].sum(axis=0), 0)
            covered = covered + np.array(given) / people
            waiting.append(
                covered[0]
                if in_groups is None
                else (in_groups @ covered.swapaxes(0, 1)).swapaxes(0, 1)
            )
            # Doses go to people not yet vaccinated, whatever their state. The share that no dose
            # protects is 1 - efficacy * coverage, and the susceptible fall in proportion.
            before, after = waiting.popleft(), waiting[0]
            falls = [
                np.maximum(1 - one * after, 1e-12) / np.maximum(1 - one * before, 1e-12)
                for one in efficacies
            ]
            has_one_efficacy = len(falls) == 1 and controls.at_risk is controls.unprotected
            left = controls.unprotected = controls.unprotected * falls[0]
            controls.at_risk = left if has_one_efficacy else controls.at_risk * falls[-1]

        return act

    def _queues(self, context: Context) -> tuple[Floats, Floats | None]:
        """The people in each priority group (queues, locations, 1), the most urgent first.

        With ages, also returns each queue's share of each age group: (locations, groups, queues).
        """
        if not self.needs_ages:
            return context.outbreak.population[None, :, None], None
        groups, left, queues = context.groups, self._eligible, []
        order = self.priority
        if isinstance(order, str):
            order = groups.labels[:: _BY_AGE[order]] if order in _BY_AGE else []
        for band in (*order, "0+"):
            if (years := left & years_of([band])).any():
                queues.append(years)
            left = left & ~years
        shares = np.concatenate([groups.share_in(years) for years in queues], axis=-1)
        return (np.array(queues) @ groups.people)[..., None], shares.swapaxes(0, 1)


def order_in_words(priority: str | list[str]) -> str:
    if isinstance(priority, str):
        return priority
    return ", then ".join([f"{priority[0]} first", *priority[1:]])


def _share_out(doses: float | Floats, claims: Floats, room: Floats) -> Floats:
    """Divides doses in proportion to `claims`. A full location's doses go to the others."""
    full = np.zeros(np.broadcast_shapes(claims.shape, room.shape), dtype=bool)
    while True:
        open_claims = np.where(full, 0.0, claims)
        spare = doses - (room * full).sum(axis=0)
        given = spare * (open_claims / np.maximum(open_claims.sum(axis=0), 1e-300))
        if not (given > room).any():
            return np.where(full, room, given)
        full |= given > room
