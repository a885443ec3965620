"""Divides the initial state among the age groups, without changing any total."""

from dataclasses import replace

import numpy as np

from epiforecast.inference.progression import Progression
from epiforecast.inference.severity import Severity
from epiforecast.scenarios.ages.age_structure import AgeStructure
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.surveillance.panel import Floats

_MOST_ROUNDS = 50
_LEAST_LEFT = 0.1  # of the share left in all groups: one that has cases cannot be all immune


def divided_by_age(outbreak: InitialState, ages: AgeStructure) -> InitialState:
    """The state, the past and the severity get an axis of groups, before that of locations."""
    people, infected = ages.groups.sizes[..., None], ages.infected[..., None]
    _, *stages, immune = outbreak.state
    immune = divide_within(immune, people, ages.exposure[..., None])
    all_stages = np.sum(stages, axis=0)
    now_infected = divide_within(all_stages, people - immune, infected)
    by_stage = [now_infected * stage / np.maximum(all_stages, 1e-300) for stage in stages]
    return replace(
        outbreak,
        state=np.array([people - immune - now_infected, *by_stage, immune]),
        recent_infections=outbreak.recent_infections[:, None] * infected,
        reporting_fraction=outbreak.reporting_fraction * ages.counted / ages.infected,
        past_cases=outbreak.past_cases[-1:, None] * ages.counted,
        severity={
            name: _by_age(severity, ages.counted[..., None], ages.risks[name][:, None, None])
            for name, severity in outbreak.severity.items()
        },
    )


def divide_within(total: Floats, room: Floats, weights: Floats) -> Floats:
    """Divides `total` along axis 0. A small total follows `weights`. No part exceeds `room`.

    Each person has a constant risk, so a part is room * (1 - exp(-x * weight / room)).
    """
    risk, x = weights / room, np.zeros(total.shape)
    for _ in range(_MOST_ROUNDS):
        taken = -np.expm1(-x * risk)
        lacking = total - (room * taken).sum(axis=0)
        if (lacking <= 1e-12 * total).all():
            break
        x = x + lacking / np.maximum((weights * (1 - taken)).sum(axis=0), 1e-300)
    least_left = _LEAST_LEFT * (1 - total / room.sum(axis=0))
    return capped(room * taken, room * (1 - least_left))


def capped(parts: Floats, limits: Floats) -> Floats:
    """Moves any excess over `limits` to the parts that have room. Sums along axis 0 are kept."""
    within = np.minimum(parts, limits)
    room = limits - within
    return within + room * (parts - within).sum(axis=0) / np.maximum(room.sum(axis=0), 1e-300)


def _by_age(severity: Severity, counted: Floats, risk: Floats) -> Severity:
    relative = risk / (counted * risk).sum(axis=0)
    whole, draws = severity.progression, severity.share.shape[-1]

    def rows(values: Floats) -> np.ndarray:
        return values.reshape(-1, *values.shape[2:-1], draws).astype(np.float32)

    progression = Progression(
        whole.onward,
        whole.leaving,
        rows(whole.waiting * counted[..., None]),
        rows(whole.arrived * counted * relative),
        rows(whole.present * counted * relative),
    )
    share = np.minimum(severity.share * relative, severity.highest).astype(np.float32)
    return replace(severity, share=share, progression=progression)
