"""Parameter values as users give them: fixed, changing in time, or one for each run."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epiforecast.errors import InputError
from epiforecast.models.expression import evaluate, names_in, number
from epiforecast.models.model import POPULATION, TIME, Model, unknown

Value = float | str | Mapping[Any, Any] | Callable[[float], float] | ArrayLike
"""A number; arithmetic in the day `t`; {first day: value}; a function of `t`; or a list, by run."""

BETA, R0, CONTACTS, PROBABILITY = "beta", "R0", "contacts", "probability"
_WAYS_TO_BETA = ((BETA,), (R0,), (CONTACTS, PROBABILITY))
# Given R0, beta starts at 1 and is then scaled to fit.
_STAND_INS: dict[tuple[str, ...], Any] = {
    (R0,): 1.0,
    (CONTACTS, PROBABILITY): f"{CONTACTS} * {PROBABILITY}",
}


@dataclass(frozen=True)
class _Steps:
    first_days: tuple[float, ...]
    values: tuple[Any, ...]


@dataclass(frozen=True)
class Parameters:
    """Checked definitions of all that a model's rates need, and how transmission was given."""

    definitions: dict[str, Any]
    way_to_beta: tuple[str, ...]

    @property
    def by_r0(self) -> bool:
        return R0 in self.way_to_beta

    @property
    def change_days(self) -> np.ndarray:
        """The days on which a value jumps."""
        steps = (each for each in self.definitions.values() if isinstance(each, _Steps))
        return np.unique([day for each in steps for day in each.first_days[1:]])

    @property
    def drifts(self) -> bool:
        """Whether a value also changes between those days."""
        return any(
            callable(piece) or (isinstance(piece, str) and TIME in names_in(piece))
            for piece in self._all_pieces()
        )

    @property
    def runs(self) -> int | None:
        """The size of the batch, if any value is given for each run."""
        sizes = {len(piece) for piece in self._all_pieces() if isinstance(piece, np.ndarray)}
        if len(sizes) > 1:
            raise InputError(
                f"The parameters' lists differ in length: {sorted(sizes)}. Match them."
            )
        return sizes.pop() if sizes else None

    def value(self, name: str, known: dict[str, Any]) -> Any:
        """A value that broadcasts to (times, runs). `known` holds t and N, and keeps results."""
        if name not in known:
            known[name] = self.evaluate(self.definitions[name], known)
        return known[name]

    def evaluate(self, definition: Any, known: dict[str, Any]) -> Any:
        days = known[TIME]
        if isinstance(definition, str):
            variables = {name: self.value(name, known) for name in names_in(definition)}
            return evaluate(definition, variables)
        if isinstance(definition, _Steps):
            result: Any = np.nan
            for day, piece in zip(definition.first_days, definition.values, strict=True):
                result = np.where(days >= day, self.evaluate(piece, known), result)
            return result
        if callable(definition):
            return np.vectorize(definition, otypes=[float])(days)
        return definition

    def _all_pieces(self) -> Iterator[Any]:
        return (piece for each in self.definitions.values() for piece in _pieces(each))


def define(model: Model, given: Mapping[str, Value]) -> Parameters:
    """Combines the given values with the model's defaults. Refuses a missing or misspelt name."""
    definitions = {
        name: _checked(name, value) for name, value in (model.defaults | dict(given)).items()
    }
    way = _way_to_beta(model, given) or _way_to_beta(model, model.defaults)
    if way in _STAND_INS:
        definitions[BETA] = _STAND_INS[way]
    needed = list(dict.fromkeys(_needs([*model.parameters, *way], definitions, ())))
    for name in given:
        if name not in needed:
            raise unknown("parameter", name, dict.fromkeys([*needed, *_beta_names(model)]))
    if missing := [name for name in needed if name not in definitions]:
        hint = " R0, or contacts and probability, may stand for beta."
        hint = hint if BETA in missing and _beta_names(model) else ""
        raise InputError(f"{model.name} needs a value for {', '.join(missing)}.{hint}")
    return Parameters({name: definitions[name] for name in needed}, way)


def check_defaults(model: Model) -> None:
    """Refuses a default that is malformed, or that nothing uses."""
    definitions = {name: _checked(name, value) for name, value in model.defaults.items()}
    _way_to_beta(model, model.defaults)
    used = dict.fromkeys(_needs([*model.parameters, *_beta_names(model)], definitions, ()))
    for name in definitions:
        if name not in used:
            raise unknown("parameter", name, used)


def _beta_names(model: Model) -> list[str]:
    """The names under which transmission can be given.

    There are none if the model uses those names for something else.
    """
    names = [name for way in _WAYS_TO_BETA for name in way]
    return names if set(names) & set(model.parameters) == {BETA} else []


def _way_to_beta(model: Model, values: Mapping[str, Value]) -> tuple[str, ...]:
    if not _beta_names(model):
        return ()
    # With beta = "R0 * gamma", R0 is an ordinary parameter.
    beta = _checked(BETA, values.get(BETA, 0))
    named = set(values) - set(_names_in_definition(beta))
    ways = [way for way in _WAYS_TO_BETA if named & set(way)]
    if len(ways) > 1:
        both = " and as ".join(" times ".join(way) for way in ways)
        raise InputError(f"transmission is given as {both}. Keep one.")
    return ways[0] if ways else ()


def _needs(names: list[str], definitions: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    for name in names:
        if name in path:
            raise InputError(f"{name} is defined by itself: {' -> '.join((*path, name))}.")
        yield name
        inner = _names_in_definition(definitions.get(name))
        yield from _needs(inner, definitions, (*path, name))


def _names_in_definition(definition: Any) -> list[str]:
    texts = (piece for piece in _pieces(definition) if isinstance(piece, str))
    return [name for text in texts for name in names_in(text) if name not in (TIME, POPULATION)]


def _pieces(definition: Any) -> tuple[Any, ...]:
    return definition.values if isinstance(definition, _Steps) else (definition,)


def _checked(name: str, value: Any) -> Any:
    try:
        return _steps(value) if isinstance(value, Mapping) else _piece(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _steps(value: Mapping[Any, Any]) -> _Steps:
    by_day = {number(str(day)): _piece(piece) for day, piece in value.items()}
    if len(by_day) < len(value):
        raise InputError("it has two values for one day. Keep one.")
    if min(by_day, default=None) != 0:
        raise InputError("its steps must start on day 0. Give a value for day 0.")
    days = tuple(sorted(by_day))
    return _Steps(days, tuple(by_day[day] for day in days))


def _piece(value: Any) -> Any:
    if isinstance(value, str):
        return value if names_in(value) else number(value)
    if callable(value):
        return value
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    values = np.asarray(value if np.iterable(value) else ())
    if values.dtype.kind not in "iuf" or values.ndim != 1 or not len(values):
        raise InputError(
            f"{value!r:.60} is not a value. Give a number, arithmetic in quotes, or a value for "
            "each first day."
        )
    return values.astype(float)
