"""A compartmental model as data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from epiforecast.errors import InputError, did_you_mean
from epiforecast.models.equations import TransitionTable
from epiforecast.models.expression import BUILT_IN_NAMES, names_in

TIME, POPULATION = "t", "N"
_RESERVED = (TIME, POPULATION, "day", "incidence", "run")


@dataclass(frozen=True)
class Transition:
    """People moving from `source` to `target`, each at `rate` a day.

    `rate` is a parameter or arithmetic on parameters, the day `t` and the population `N`.
    With `by`, it is an infection: the rate is multiplied by that compartment's share of `N`.
    Without a target, people leave the population. Without a source they are born: `rate` a day,
    or `rate` for each person in `by`.
    """

    source: str | None
    target: str | None
    rate: str
    by: str | None = None

    @property
    def is_infection(self) -> bool:
        return self.source is not None and self.by is not None

    def __str__(self) -> str:
        return f"{self.source or '(birth)'} -> {self.target or '(exit)'}"


@dataclass(frozen=True)
class Model:
    """Compartments and the transitions between them. Every solver runs this one description.

    `defaults` holds values for parameters that a run need not give.

    >>> sis = Model("sis", ["S", "I"], [
    ...     Transition("S", "I", "beta", by="I"),
    ...     Transition("I", "S", "gamma"),
    ... ])
    >>> sis.parameters
    ('beta', 'gamma')
    """

    name: str
    compartments: Sequence[str]
    transitions: Sequence[Transition]
    defaults: dict[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "compartments", tuple(self.compartments))
        object.__setattr__(self, "transitions", tuple(self.transitions))
        _check_compartments(self)
        for number, transition in enumerate(self.transitions, 1):
            try:
                _check_transition(transition, self.compartments)
            except InputError as error:
                raise InputError(f"transition {number} ({transition}): {error}") from None
        if not self.infections:
            raise InputError("no transition is an infection. Name who infects in one, with `by`.")

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that the rates use."""
        names = (name for transition in self.transitions for name in names_in(transition.rate))
        return tuple(name for name in dict.fromkeys(names) if name not in (TIME, POPULATION))

    @cached_property
    def table(self) -> TransitionTable:
        """The model's shape, as the equations and kernels need it."""
        index: dict[str | None, int] = {name: i for i, name in enumerate(self.compartments)}
        rows = (
            (index.get(t.source), index.get(t.target), index.get(t.by)) for t in self.transitions
        )
        return TransitionTable(len(self.compartments), tuple(rows))

    @cached_property
    def infections(self) -> list[int]:
        """Indices of the transitions that are infections."""
        return [row for row, each in enumerate(self.transitions) if each.is_infection]

    @cached_property
    def infectious(self) -> list[int]:
        """Indices of the compartments that infect."""
        return self._indices(self.transitions[row].by for row in self.infections)

    @cached_property
    def susceptible(self) -> list[int]:
        """Indices of the compartments that can be infected."""
        sources = self._indices(self.transitions[row].source for row in self.infections)
        return [index for index in sources if index not in self.infectious]

    @cached_property
    def infected(self) -> list[int]:
        """Indices of the compartments that infect, or that lead to one with no new infection."""
        found = set(self.infectious)
        for _ in self.compartments:
            found |= {
                source
                for source, target, by in self.table.rows
                if target in found and by is None and source is not None
            } - set(self.susceptible)
        return sorted(found)

    def _indices(self, names: Iterable[str | None]) -> list[int]:
        wanted = set(names)
        return [index for index, name in enumerate(self.compartments) if name in wanted]

    def __str__(self) -> str:
        lines = (f"  {t}: {t.rate}" + (f", by {t.by}" if t.by else "") for t in self.transitions)
        return "\n".join((f"{self.name}: {', '.join(self.compartments)}", *lines))


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name."""
    known = list(known)
    remedy = did_you_mean(str(name), known) or f" Choose from {', '.join(known)}."
    return InputError(f"unknown {kind} {name!r}.{remedy}")


def _check_compartments(model: Model) -> None:
    for name in model.compartments:
        if not name.isidentifier() or name in (*_RESERVED, *BUILT_IN_NAMES):
            raise InputError(
                f"a compartment cannot be called {name!r}. Use letters, digits and _, starting "
                f"with a letter, and none of {', '.join(_RESERVED)}."
            )
        if model.compartments.count(name) > 1:
            raise InputError(f"compartment {name!r} is listed twice. Remove one.")


def _check_transition(transition: Transition, compartments: Sequence[str]) -> None:
    for name in (transition.source, transition.target, transition.by):
        if name is not None and name not in compartments:
            raise unknown("compartment", name, compartments)
    if transition.source == transition.target:
        raise InputError("it moves nobody. Give it two different ends.")
    for name in names_in(transition.rate):
        if name in compartments:
            raise InputError(
                f"the rate uses the compartment {name}. Give the rate for one person, such as "
                '"gamma", and name who infects with `by`.'
            )
